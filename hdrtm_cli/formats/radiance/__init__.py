"""Radiance pictures (.hdr, .pic, .rgbe, .xyze). Pillow does not read them."""
