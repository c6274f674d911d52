"""What the encoders of all formats share: their options, and quantisation."""

from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Array
from hdrtm_cli.bands import LazyRows, Rows
from hdrtm_cli.scene.model import NO_METADATA, Metadata


class Options(NamedTuple):
    stamp: bytes = b""
    quality: int = 92  # of lossy formats, each on its encoder's own scale
    small: bool = False  # a lossless format may spend more time on a smaller file
    pixel_aspect: float = 1.0  # width over height
    metadata: Metadata = NO_METADATA


def resolution(pixel_aspect: float, usual: int = 300) -> tuple[int, int]:
    """Pixels an inch across and down: near `usual`, in 16 bits, and in the ratio of the aspect."""
    if pixel_aspect == 1:
        return usual, usual
    aspect = min(max(pixel_aspect, 1e-3), 1e3)
    tried = sorted(range(1, min(2000, int(0xFFFF / aspect)) + 1), key=lambda n: abs(n - usual))
    across = min(tried, key=lambda n: round(abs(round(n * aspect) / n / aspect - 1), 6))
    return across, round(across * aspect)


# The R2 low-discrepancy sequence's steps across and down, in 16 bits: noise with no coarse grain.
_DITHER_STEPS = 49471, 37345


def quantise(
    codes: Rows, bit_depth: int = 8, dither: bool = False, alpha: Rows | None = None
) -> LazyRows:
    """Interleaved RGB or RGBA, made as the rows are asked for.

    Only 8 bits are dithered, by a pattern that leaves black and white as they are.
    """
    height, width = codes.shape[:2]
    white, dtype = 2**bit_depth - 1, np.uint8 if bit_depth == 8 else np.uint16
    across = (np.arange(width) * _DITHER_STEPS[0]).astype(np.uint16)
    down = (np.arange(height) * _DITHER_STEPS[1]).astype(np.uint16)

    def make(rows: slice) -> Array:
        band = codes[rows]
        if dither and bit_depth == 8:
            pixels = kernels.dither(band, down[rows], across)
        else:
            pixels = np.empty(band.shape, dtype)
            for channel in range(3):
                pixels[..., channel] = band[..., channel] * white + 0.5
        if alpha is None:
            return pixels
        return np.dstack([pixels, (alpha[rows] * white + 0.5).astype(dtype)])

    return LazyRows((height, width, 3 if alpha is None else 4), dtype, make)
