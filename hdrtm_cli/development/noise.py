"""Measuring noise, and smoothing its colour before anything is clipped at black.

White balance and the colour matrix amplify the noise of red and blue most. Clipping that at 0 would
leave them a positive mean, and turn a grey shadow purple.
"""

from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Array, Floats, smoothstep
from hdrtm_cli.bands import each, each_band
from hdrtm_cli.merging.planes import blur, median
from hdrtm_cli.resample import resize

_BLOCK, _BLOCKS = 8, 40  # the side of a measured block, and the most along a picture's side
_CELLS = 6, 4  # colour is averaged over cells of so many pixels, and those over so many cells
# In noise deviations: the largest change of colour that is taken for noise, and the levels between
# which smoothing fades out. Noise does not reach black from there, and the look sees to the rest.
_LARGEST_CHANGE, _FADE = 3.0, (4.0, 12.0)


class Noise(NamedTuple):
    """A sample at the level x has the variance floor² + shot·(x − dark), and never under floor²."""

    floor: float = 0.0
    dark: float = 0.0  # the level of the shadows, in which the floor was measured
    shot: float = 0.0

    def deviation(self, level: Floats) -> Floats:
        return np.sqrt(self.floor**2 + self.shot * np.maximum(level - self.dark, 0))


def measure_noise(plane: Array, black: float, span: float) -> Noise:
    """From the diagonal detail in blocks of one colour's samples (Donoho and Johnstone 1994).

    In noise that detail holds a block's whole variance, while texture and edges are mostly coarser.
    Blocks that have those are left out, and where they are all that the shadows have, the noise is
    too weak to matter and counts as 0.
    """
    if min(plane.shape) < _BLOCK:
        return Noise()
    down, across = (max(_BLOCK // 2, side // _BLOCKS) for side in plane.shape)
    blocks = np.lib.stride_tricks.sliding_window_view(plane, (_BLOCK, _BLOCK))[::down, ::across]
    blocks = (blocks.reshape(-1, _BLOCK, _BLOCK).astype(np.float64) - black) / span
    levels = blocks.mean(axis=(1, 2))
    variances = (np.diff(np.diff(blocks, axis=1), axis=2) ** 2).mean(axis=(1, 2)) / 4
    is_plain = blocks.var(axis=(1, 2)) <= 1.5 * variances + 1e-18
    darker = is_plain & (levels <= np.sort(levels)[len(levels) // 4])
    if np.count_nonzero(darker) < len(levels) / 100:
        return Noise()
    floor, dark = median(variances[darker]), median(levels[darker])
    brighter = is_plain & (levels > 2 * abs(dark)) & (variances > 0)  # clipping leaves no noise
    shot = median((variances[brighter] - floor) / (levels[brighter] - dark))
    # Shot noise is part of the floor, which keeps a texture in the highlights from passing for it.
    return Noise(floor**0.5, dark, min(max(shot, 0), floor / max(dark, 1e-9)))


def smooth_colour_noise(
    rgb: Floats, noise: Noise, gain: float, cell_sides: tuple[int, ...] = _CELLS
) -> None:
    """In place. `gain` is on the noise of the noisiest channel. Brightness stays as it is."""
    if not (cell_sides and noise.floor > 1e-12):
        return
    (_, height, width), side = rgb.shape, cell_sides[0]
    cells = np.empty((3, -(-height // side), -(-width // side)), np.float32)
    each(lambda plane: kernels.average_blocks(rgb[plane], side, cells[plane]), range(3))
    level = (cells[0] + 6 * cells[1] + cells[2]) / 8  # green is the least noisy
    deviation = gain * noise.deviation(level)
    threshold = _LARGEST_CHANGE * deviation * (1 - smoothstep(level / deviation, *_FADE))
    if not threshold.any():
        return
    # A cell holds (side / 2)² red samples, whose mean is still noisy enough to leave blotches.
    smooth_colour_noise(cells, noise, gain / (side / 2), cell_sides[1:])
    # As shares of the level, and with dark cells counting most, so that a bright colour does not
    # flood the shadow beside it.
    pedestal = _LARGEST_CHANGE * gain * noise.floor  # or the noise would choose the weights
    darkness = pedestal / (np.maximum(level, 0) + pedestal)
    weights = darkness**2 + 1e-12
    shares = blur((cells[::2] - cells[1]) * (darkness * weights / pedestal)) / blur(weights)
    guides = *shares, threshold
    wide = np.array(
        [resize(guide, (len(guide), guide.shape[1] * side))[:, :width] for guide in guides]
    )
    each_band(lambda rows: kernels.smooth_colour(rgb, wide, side, pedestal, rows), (height, width))
