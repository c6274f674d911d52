"""Writing JPEG XL: libjxl encodes the codestream, and we build the container (ISO 18181-2)."""

import imagecodecs
import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.bands import LazyRows, Rows, thread_count
from hdrtm_cli.formats.encoders import Options
from hdrtm_cli.formats.isobmff import box, boxes, exif_payload, stamp_box
from hdrtm_cli.formats.jxl.retagging import XYB_NITS, as_pq, as_srgb
from hdrtm_cli.scene.colour import srgb_decode
from hdrtm_cli.scene.curves import WHITE_NITS
from hdrtm_cli.scene.highlights import LightLevels

_EFFORT = 3  # of 10; lossy files at 4 took a quarter longer, and were no smaller
_LOSSLESS_EFFORT = 4
_OPENING = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl \0\0\0\0jxl ")


def encode(pixels: Rows, options: Options) -> bytes:
    """Quality 100 is lossless."""
    if pixels.dtype == np.uint8:
        return _contained(*_compress(pixels, options.quality), options)
    given = pixels
    if options.quality < 100:  # the binding tags 16-bit input as linear, which affects lossy coding
        light = np.rint(65535 * srgb_decode(np.linspace(0, 1, 65536))).astype(np.uint16)

        def linearise(rows: slice) -> Array:
            band = pixels[rows]
            return np.dstack([light[band[..., :3]], band[..., 3:]])

        given = LazyRows(pixels.shape, np.uint16, linearise)
    level, codestream = _compress(given, options.quality)
    return _contained(level, as_srgb(codestream), options)


def encode_pq(linear: Rows, alpha: Rows | None, levels: LightLevels, options: Options) -> bytes:
    """The file holds absolute light, and is tagged to be decoded to PQ in Rec.2020."""

    def make(rows: slice) -> Array:
        light = linear[rows] * (WHITE_NITS / XYB_NITS)
        return (light if alpha is None else np.dstack([light, alpha[rows]])).astype(np.float16)

    shape = (*linear.shape[:2], 3 if alpha is None else 4)
    level, codestream = _compress(LazyRows(shape, np.float16, make), min(options.quality, 99))
    return _contained(level, as_pq(codestream, max(levels.peak, WHITE_NITS)), options)


def _compress(pixels: Rows, quality: int) -> tuple[bytes, bytes]:
    """The box that states the codestream's level, if it needs one; and the codestream."""
    plain = imagecodecs.jpegxl_encode(
        np.ascontiguousarray(pixels),
        quality,
        lossless=quality == 100,
        effort=_LOSSLESS_EFFORT if quality == 100 else _EFFORT,
        photometric="rgb",
        usecontainer=True,
        numthreads=thread_count(),
    )
    data, level, pieces = bytes(plain), b"", []
    for child in boxes(data):
        if child.kind == b"jxll":
            level = data[child.start : child.end]
        elif child.kind == b"jxlc":  # the whole codestream
            pieces.append(data[child.body : child.end])
        elif child.kind == b"jxlp":  # a piece of it, after its number
            pieces.append(data[child.body + 4 : child.end])
    return level, b"".join(pieces)


def _contained(level: bytes, codestream: bytes, options: Options) -> bytes:
    metadata = options.metadata
    blocks = {b"Exif": exif_payload(metadata.exif), b"xml ": metadata.xmp, b"jxlc": codestream}
    filled = (box(kind, data) for kind, data in blocks.items() if data)
    return b"".join([_OPENING, level, stamp_box(options.stamp), *filled])
