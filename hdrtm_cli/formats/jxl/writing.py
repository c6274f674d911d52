"""Writing JPEG XL. libjxl makes the codestream, and we the container (ISO 18181-2)."""

import imagecodecs
import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.formats.boxes import boxes
from hdrtm_cli.formats.boxing import box, exif_payload, stamp_box
from hdrtm_cli.formats.jxl.retagging import XYB_NITS, as_pq
from hdrtm_cli.rows import LazyRows, Rows
from hdrtm_cli.scene.highlights import WHITE_NITS
from hdrtm_cli.scene.metadata import Metadata
from hdrtm_cli.threads import thread_count

_EFFORT = 4  # of 10
_OPENING = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl \0\0\0\0jxl ")


def encode(pixels: Rows, quality: int, stamp: bytes, metadata: Metadata) -> bytes:
    """A file of uint8 or uint16 sRGB, perhaps with alpha. Quality 100 is lossless."""
    return _contained(*_compress(pixels, quality), stamp, metadata)


def encode_pq(
    linear: Rows, alpha: Rows | None, peak: float, quality: int, stamp: bytes, metadata: Metadata
) -> bytes:
    """A file that decodes to PQ in Rec.2020, from linear Rec.709 whose white is 1."""

    def make(rows: slice) -> Array:
        light = linear[rows] * (WHITE_NITS / XYB_NITS)
        return (light if alpha is None else np.dstack([light, alpha[rows]])).astype(np.float16)

    shape = (*linear.shape[:2], 3 if alpha is None else 4)
    level, codestream = _compress(LazyRows(shape, np.float16, make), min(quality, 99))
    return _contained(level, as_pq(codestream, max(peak, WHITE_NITS)), stamp, metadata)


def _compress(pixels: Rows, quality: int) -> tuple[bytes, bytes]:
    """The box that states the codestream's level, if it needs one; and the codestream."""
    plain = imagecodecs.jpegxl_encode(
        np.ascontiguousarray(pixels),
        quality,
        lossless=quality == 100,
        effort=_EFFORT,
        photometric="rgb",
        usecontainer=True,
        numthreads=thread_count(),
    )
    data, level, pieces = bytes(plain), b"", []
    for one in boxes(data):
        if one.kind == b"jxll":
            level = data[one.start : one.end]
        elif one.kind in (b"jxlc", b"jxlp"):  # the whole, or numbered pieces
            pieces.append(data[one.body + 4 * (one.kind == b"jxlp") : one.end])
    return level, b"".join(pieces)


def _contained(level: bytes, codestream: bytes, stamp: bytes, metadata: Metadata) -> bytes:
    blocks = {b"Exif": exif_payload(metadata.exif), b"xml ": metadata.xmp, b"jxlc": codestream}
    filled = (box(kind, data) for kind, data in blocks.items() if data)
    return b"".join([_OPENING, level, stamp_box(stamp), *filled])
