"""EXIF, XMP and IPTC, from a source to the files that are made of it."""
