"""Radiance pictures (.hdr, .pic, .rgbe, .xyze). Neither imageio nor Pillow reads them."""
