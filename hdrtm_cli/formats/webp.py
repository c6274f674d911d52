"""WebP. It is always SDR, and Pillow decodes it."""

import imagecodecs
import numpy as np

from hdrtm_cli.bands import Rows
from hdrtm_cli.formats.bitmap import decode, inspect, metadata
from hdrtm_cli.formats.encoders import Options
from hdrtm_cli.formats.profiles import srgb_profile

__all__ = ["decode", "encode", "inspect", "metadata"]

_HAS_PROFILE, _HAS_ALPHA, _HAS_EXIF, _HAS_XMP = 0x20, 0x10, 0x08, 0x04
_RIFF_BYTES, _VP8X_BYTES = 12, 18
_LOSSLESS_ALPHA_BYTE = 12  # in the chunk; its bit is the same as in VP8X
_METHOD = 1  # of 6; the usual 4 took twice as long, for files 4% smaller and no more accurate


def encode(pixels: Rows, options: Options) -> bytes:
    """Quality 100 is lossless."""
    stamp, quality, _, _, metadata = options
    lossless = quality == 100
    # For lossless files the level is the effort.
    plain = imagecodecs.webp_encode(
        np.ascontiguousarray(pixels),
        25 if lossless else quality,
        lossless=lossless,
        method=None if lossless else _METHOD,
    )
    picture = bytes(plain[_RIFF_BYTES:])
    if picture.startswith(b"VP8X"):
        picture = picture[_VP8X_BYTES:]
    has_alpha = picture.startswith(b"ALPH") or (
        picture.startswith(b"VP8L") and bool(picture[_LOSSLESS_ALPHA_BYTE] & _HAS_ALPHA)
    )
    present = {_HAS_ALPHA: has_alpha, _HAS_EXIF: metadata.exif, _HAS_XMP: metadata.xmp}
    flags = _HAS_PROFILE + sum(flag for flag, content in present.items() if content)
    size = b"".join((side - 1).to_bytes(3, "little") for side in pixels.shape[1::-1])
    chunks = [
        _chunk(b"VP8X", flags.to_bytes(4, "little") + size),
        _chunk(b"ICCP", srgb_profile()),
        _chunk(b"hdtm", stamp),
        picture,
        _chunk(b"EXIF", metadata.exif),
        _chunk(b"XMP ", metadata.xmp),
    ]
    return _chunk(b"RIFF", b"".join([b"WEBP", *chunks]))


def _chunk(name: bytes, data: bytes) -> bytes:
    """A RIFF chunk, or no bytes if there is no data."""
    return data and b"".join([name, len(data).to_bytes(4, "little"), data, bytes(len(data) % 2)])
