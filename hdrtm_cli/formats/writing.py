"""From display codes to a file's bytes: the one place that quantises."""

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.jpeg import writing as jpeg
from hdrtm_cli.formats.png import writing as png
from hdrtm_cli.formats.tiff import writing as tiff
from hdrtm_cli.threads import each_band

# The R2 low-discrepancy sequence's steps across and down, in 16 bits: noise with no coarse grain.
_DITHER_STEPS = 49471, 37345


def quantise(
    codes: Floats, bit_depth: int = 8, dither: bool = False, alpha: Floats | None = None
) -> Array:
    """Integer RGB or RGBA from codes in [0, 1]. Dither keeps 0 and 1, and is never random."""
    height, width = codes.shape[:2]
    pixels = np.empty((height, width, 3 if alpha is None else 4), f"uint{bit_depth}")
    white = 2**bit_depth - 1
    across = (np.arange(width) * _DITHER_STEPS[0]).astype(np.uint16)
    down = (np.arange(height) * _DITHER_STEPS[1]).astype(np.uint16)

    def convert(rows: slice) -> None:
        offset: Floats | float = 0.5
        if dither and bit_depth == 8:
            offset = (down[rows, None] + across) * np.float32(0.999 / 65536)
        for channel in range(3):
            pixels[rows, :, channel] = codes[rows, :, channel] * white + offset
        if alpha is not None:
            pixels[rows, :, 3] = alpha[rows] * white + 0.5

    each_band(convert, codes.shape)
    return pixels


def encode_picture(
    pixels: Array, settings: Settings, description: bytes, pixel_aspect: float = 1.0
) -> bytes:
    if settings.format == "jpg":
        return jpeg.encode(pixels, settings.quality, description, pixel_aspect)
    if settings.format == "tif":
        return tiff.encode(pixels, description, pixel_aspect)
    return png.encode(pixels, description, pixel_aspect, settings.png_compression == "small")
