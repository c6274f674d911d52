"""The metadata that links a gain map to its image: Ultra HDR XMP, ISO 21496-1 and the MPF index."""

import struct
from xml.etree.ElementTree import SubElement

from hdrtm_cli.formats.gain_maps.records import SLOPE_PROPERTY
from hdrtm_cli.formats.jpeg.labels import xmp_segments
from hdrtm_cli.formats.jpeg.segments import APP2, ISO, MPF, segment
from hdrtm_cli.formats.metadata import xmp
from hdrtm_cli.formats.metadata.xmp import full_name

# The signature; then the least version that a reader needs, and the writer's.
_ISO = ISO + bytes(4)
_BASE_COLOURS = 0x40
_DENOMINATOR = 1 << 16
_PRIMARY_IMAGE = 0x030000
_VERSION_TAG, _COUNT_TAG, _ENTRIES_TAG, _LONG, _BYTES = 0xB000, 0xB001, 0xB002, 4, 7


def announce_map(packet: bytes, map_bytes: int) -> bytes:
    """The image's XMP, extended with the directory of both images. Phones read only one packet."""
    properties = xmp.parse(packet, limited=False) if packet else xmp.Xmp()
    properties.set("hdrgm:Version", "1.0")
    items = SubElement(properties.set("Container:Directory"), full_name("rdf:Seq"))
    for fields in ({"Semantic": "Primary"}, {"Semantic": "GainMap", "Length": str(map_bytes)}):
        item = SubElement(items, full_name("rdf:li"), {full_name("rdf:parseType"): "Resource"})
        named = {
            full_name(f"Item:{n}"): text for n, text in (fields | {"Mime": "image/jpeg"}).items()
        }
        SubElement(item, full_name("Container:Item"), named)
    return properties.pack()


def describe_map(low: float, high: float, offset: float, headroom: float, slope: float) -> bytes:
    """The gain map's segments. A display with `headroom` stops above white applies it in full."""
    numbers = {  # in the ISO block's order
        "HDRCapacityMin": 0,
        "HDRCapacityMax": headroom,
        "GainMapMin": low,
        "GainMapMax": high,
        "Gamma": 1,
        "OffsetSDR": offset,
        "OffsetHDR": offset,
    }
    properties = xmp.Xmp()
    properties.set("hdrgm:Version", "1.0")
    properties.set("hdrgm:BaseRenditionIsHDR", "False")
    for name, number in numbers.items():
        properties.set(f"hdrgm:{name}", f"{number:.8f}")
    if slope != 1:
        properties.set(SLOPE_PROPERTY, str(slope))
    fractions = (
        struct.pack(">iI", round(x * _DENOMINATOR), _DENOMINATOR) for x in numbers.values()
    )
    iso = b"".join([_ISO, bytes([_BASE_COLOURS]), *fractions])
    return xmp_segments(properties.pack()) + segment(APP2, iso)


def join(opening: bytes, picture: bytes, gain_map: bytes) -> bytes:
    """The whole file. The index of both pictures (CIPA DC-007) follows the `opening` segments."""

    def index(primary_size: int, map_offset: int) -> bytes:
        directory = [
            struct.pack(">4sIH", b"MM\0*", 8, 3),
            struct.pack(">HHI4s", _VERSION_TAG, _BYTES, 4, b"0100"),
            struct.pack(">HHII", _COUNT_TAG, _LONG, 1, 2),
            struct.pack(">HHII4x", _ENTRIES_TAG, _BYTES, 32, 50),
            struct.pack(">III4x", _PRIMARY_IMAGE, primary_size, 0),
            struct.pack(">III4x", 0, len(gain_map), map_offset),
        ]
        return segment(APP2, MPF + b"".join(directory))

    opening += segment(APP2, _ISO)
    size = len(opening) + len(index(0, 0)) + len(picture)
    # Offsets count from the byte-order mark that follows the signature.
    origin = len(opening) + 4 + len(MPF)
    return b"".join([opening, index(size, size - origin), picture, gain_map])
