"""From display codes to integers."""

import numpy as np

from hdrtm_cli.arrays import Array, Floats

# The R2 low-discrepancy sequence's steps across and down, in 16 bits: noise with no coarse grain.
_DITHER_STEPS = 49471, 37345


def quantise_band(
    codes: Floats, first_row: int, bit_depth: int, dither: bool, alpha: Floats | None
) -> Array:
    """Interleaved RGB or RGBA. Only 8 bits are dithered, by a pattern that keeps 0 and 1."""
    height, width = codes.shape[:2]
    dtype = np.uint8 if bit_depth == 8 else np.uint16
    pixels = np.empty((height, width, 3 if alpha is None else 4), dtype)
    white = 2**bit_depth - 1
    offset: Floats | float = 0.5
    if dither and bit_depth == 8:
        across = (np.arange(width) * _DITHER_STEPS[0]).astype(np.uint16)
        down = (np.arange(first_row, first_row + height) * _DITHER_STEPS[1]).astype(np.uint16)
        offset = (down[:, None] + across) * np.float32(0.999 / 65536)
    for channel in range(3):
        pixels[..., channel] = codes[..., channel] * white + offset
    if alpha is not None:
        pixels[..., 3] = alpha * white + 0.5
    return pixels
