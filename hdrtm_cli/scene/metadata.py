"""What a file says of its picture, as plain values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Metadata:
    """Each block as the source holds it, unchecked and without its container's wrapping."""

    exif: bytes = b""  # a TIFF structure, from its byte-order mark on
    xmp: bytes = b""  # an XML packet
    iptc: bytes = b""  # IIM datasets
