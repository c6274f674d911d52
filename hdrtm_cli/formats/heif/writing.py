"""Writing AVIF. imagecodecs gives libavif no metadata, so we add that to the file's items."""

import struct
from typing import NamedTuple

import imagecodecs
import numpy as np

from hdrtm_cli.bands import Rows, thread_count
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.encoders import Options, quantise, resolution
from hdrtm_cli.formats.isobmff import box, boxes, exif_payload, stamp_box
from hdrtm_cli.scene.highlights import LightLevels, pq_codes

PQ_BITS = 10
_SPEED = 9  # of 10; 8 took four times as long, for files 3% smaller
# The code points of ITU-T H.273.
_SRGB = {"primaries": 1, "transfer": 13, "matrix": 6}
_PQ = {"primaries": 9, "transfer": 16, "matrix": 9, "bitspersample": PQ_BITS}
_VERSION_0, _VERSION_2 = bytes(4), b"\2\0\0\0"
_LOCATIONS = _VERSION_0 + b"\x44\0"  # offsets and lengths of 4 bytes, and no base offset
_LOCATION = struct.Struct(">HHHII")  # the item, its file, its one extent, and where that lies
_PICTURE = 1


class _Item(NamedTuple):
    kind: bytes  # with its name and content type
    data: bytes


def encode(pixels: Rows, options: Options) -> bytes:
    return _encode(pixels, options, None)


def encode_pq(light: Rows, alpha: Rows | None, levels: LightLevels, options: Options) -> bytes:
    return _encode(quantise(pq_codes(light), PQ_BITS, alpha=alpha), options, levels)


def _encode(pixels: Rows, options: Options, levels: LightLevels | None) -> bytes:
    """A file of uint8 sRGB or, given its `levels`, of 10-bit PQ in Rec.2020; perhaps with alpha."""
    stamp, quality, _, pixel_aspect, metadata = options
    plain = imagecodecs.avif_encode(
        np.ascontiguousarray(pixels),
        min(quality, 99),  # 100 would also change the matrix, to one that few decoders know
        speed=_SPEED,
        pixelformat="yuv444" if quality >= 90 else "yuv420",
        numthreads=max(2, thread_count()),  # one thread gives other bytes than several
        **(_PQ if levels else _SRGB),
    )
    items = [
        _Item(b"ExifExif\0", exif_payload(metadata.exif)),
        _Item(b"mimeXMP\0application/rdf+xml\0", metadata.xmp),
    ]
    properties = []
    if pixel_aspect != 1:
        properties.append(box(b"pasp", struct.pack(">II", *resolution(pixel_aspect)[::-1])))
    if levels:
        properties.append(box(b"clli", struct.pack(">HH", *map(round, levels))))
    return _extended(bytes(plain), stamp, [item for item in items if item.data], properties)


def _extended(plain: bytes, stamp: bytes, items: list[_Item], properties: list[bytes]) -> bytes:
    top = _children(plain)
    meta = _children(top[b"meta"][4:])
    if not meta[b"iloc"].startswith(_LOCATIONS):
        raise FileError(
            Cause.UNSUPPORTED, "this version of libavif lays out its files in an unknown way"
        )
    extents = _LOCATION.iter_unpack(meta[b"iloc"][len(_LOCATIONS) + 2 :])
    pictures = {number: plain[start : start + size] for number, _, _, start, size in extents}
    added = dict(enumerate(items, max(pictures) + 1))
    # Metadata comes first, and alpha before colour, as a file that is still arriving needs them.
    contents = {number: item.data for number, item in added.items()}
    contents |= dict(reversed(pictures.items()))

    entries = meta[b"iinf"][6:]
    for number, item in added.items():
        entries += box(b"infe", _VERSION_2, struct.pack(">H2x", number), item.kind)
        describes = box(b"cdsc", struct.pack(">HHH", number, 1, _PICTURE))
        meta[b"iref"] = meta.get(b"iref", _VERSION_0) + describes
    meta[b"iinf"] = _VERSION_0 + len(contents).to_bytes(2) + entries
    meta[b"iprp"] = _with_properties(meta[b"iprp"], properties)

    def opening(start: int) -> bytes:
        locations = {}
        for number, data in contents.items():
            locations[number] = _LOCATION.pack(number, 0, 1, start, len(data))
            start += len(data)
        meta[b"iloc"] = (
            _LOCATIONS + len(contents).to_bytes(2) + b"".join(sorted(locations.values()))
        )
        described = box(b"meta", _VERSION_0, *(box(kind, body) for kind, body in meta.items()))
        return box(b"ftyp", top[b"ftyp"]) + described + stamp_box(stamp)

    return opening(len(opening(0)) + 8) + box(b"mdat", *contents.values())


def _with_properties(old: bytes, properties: list[bytes]) -> bytes:
    """The `iprp` box's content, with more properties for the first item in `ipma`."""
    parts = _children(old)
    first = 1 + len(list(boxes(parts[b"ipco"])))
    links = bytearray(parts[b"ipma"])
    count_at = 10  # after the version, the number of items, and the first one's
    end = count_at + 1 + links[count_at]
    links[end:end] = range(first, first + len(properties))
    links[count_at] += len(properties)
    return box(b"ipco", parts[b"ipco"], *properties) + box(b"ipma", bytes(links))


def _children(data: bytes) -> dict[bytes, bytes]:
    return {child.kind: data[child.body : child.end] for child in boxes(data)}
