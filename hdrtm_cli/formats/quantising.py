"""From display codes to integers."""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Array, Floats

# The R2 low-discrepancy sequence's steps across and down, in 16 bits: noise with no coarse grain.
_DITHER_STEPS = 49471, 37345


def quantise_band(
    codes: Floats, first_row: int, bit_depth: int, dither: bool, alpha: Floats | None
) -> Array:
    """Interleaved RGB or RGBA. Only 8 bits are dithered, by a pattern that keeps 0 and 1."""
    height, width = codes.shape[:2]
    white = 2**bit_depth - 1
    if dither and bit_depth == 8:
        across = (np.arange(width) * _DITHER_STEPS[0]).astype(np.uint16)
        down = (np.arange(first_row, first_row + height) * _DITHER_STEPS[1]).astype(np.uint16)
        pixels = kernels.dither(codes, down, across)
    else:
        pixels = np.empty((height, width, 3), np.uint8 if bit_depth == 8 else np.uint16)
        for channel in range(3):
            pixels[..., channel] = codes[..., channel] * white + 0.5
    if alpha is None:
        return pixels
    return np.dstack([pixels, (alpha * white + 0.5).astype(pixels.dtype)])
