"""Writing a JPEG's metadata segments: pixel aspect, stamp, EXIF, XMP, IPTC and ICC profile."""

import struct

from hdrtm_cli.formats.encoders import resolution
from hdrtm_cli.formats.jpeg.segments import APP0, APP1, APP2, XMP, XMP_EXTENSION, segment
from hdrtm_cli.formats.profiles import srgb_profile
from hdrtm_cli.scene.model import Metadata

_APP13, _COMMENT = 0xED, 0xFE
_LONGEST_PAYLOAD = 65400  # of one segment, after any of the signatures


def jfif(pixel_aspect: float = 1.0) -> bytes:
    return segment(APP0, b"JFIF\0\1\1\1" + struct.pack(">HH2x", *resolution(pixel_aspect)))


def labels(stamp: bytes, pixel_aspect: float, metadata: Metadata) -> bytes:
    parts = [jfif(pixel_aspect)]
    if stamp:
        parts.append(segment(_COMMENT, stamp))
    if metadata.exif:
        parts.append(segment(APP1, b"Exif\0\0" + metadata.exif))
    if metadata.xmp:
        parts.append(xmp_segments(metadata.xmp))
    parts.append(segment(APP2, b"ICC_PROFILE\0\1\1" + srgb_profile()))
    if metadata.iptc:
        from hdrtm_cli.formats.metadata.iptc import as_resource

        pieces = _pieces(as_resource(metadata.iptc))
        parts += (segment(_APP13, b"Photoshop 3.0\0" + piece) for _, piece in pieces)
    return b"".join(parts)


def xmp_segments(packet: bytes) -> bytes:
    """The longest properties of a long packet go to Extended XMP (XMP, part 3)."""
    if len(packet) <= _LONGEST_PAYLOAD:
        return segment(APP1, XMP + packet)
    from hashlib import md5

    from hdrtm_cli.formats.metadata import xmp

    standard = xmp.parse(packet, limited=False)
    extended = standard.take_longest(_LONGEST_PAYLOAD - 200).pack(wrapped=False)
    digest = md5(extended, usedforsecurity=False).hexdigest().upper()
    standard.set("xmpNote:HasExtendedXMP", digest)
    opening = XMP_EXTENSION + digest.encode() + len(extended).to_bytes(4)
    further = (segment(APP1, opening + at.to_bytes(4) + piece) for at, piece in _pieces(extended))
    return b"".join([segment(APP1, XMP + standard.pack()), *further])


def _pieces(data: bytes) -> list[tuple[int, bytes]]:
    return [(at, data[at : at + _LONGEST_PAYLOAD]) for at in range(0, len(data), _LONGEST_PAYLOAD)]
