"""A file's EXIF, XMP, IPTC and header attributes, as plain values."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Attribute = str | int | float

LONGEST_BLOCK = 8 << 20
EXPOSURE_ATTRIBUTE = "hdrtm:exposure"  # a merged file's light value and scale


@dataclass(frozen=True)
class Metadata:
    """Each block as the source holds it, unchecked and without its container's wrapping."""

    exif: bytes = b""  # a TIFF structure, from its byte-order mark on
    xmp: bytes = b""  # an XML packet
    iptc: bytes = b""  # IIM datasets, bare or among Photoshop's resources
    more_xmp: tuple[bytes, ...] = ()  # a JPEG's further packets, and its Extended XMP
    # OpenEXR's attributes or Radiance's NAME=value lines, by their own names
    attributes: Mapping[str, Attribute] = field(default_factory=dict)
    faults: tuple[str, ...] = ()  # what could not be read; a warning each, if metadata is wanted

    def __bool__(self) -> bool:
        return bool(self.exif or self.xmp or self.iptc or self.attributes or self.faults)


NO_METADATA = Metadata()
