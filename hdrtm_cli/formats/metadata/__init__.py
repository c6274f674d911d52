"""Reading EXIF, XMP and IPTC from a source, and copying them to its outputs."""
