"""Demosaicing floats of any range.

Green follows the smoother direction (Hamilton and Adams, US 5,629,734) on a Bayer sensor and is
averaged on others; red and blue are green plus an averaged difference. Departing from them, it
works on asinh of the light, where a bright edge does not ring into the dark beside it.
"""

import numpy as np

from hdrtm_cli.arrays import Array, Floats, Mask, new_rgb
from hdrtm_cli.bands import each_band

_GREEN, _MARGIN = 1, 6


def demosaic(mosaic: Floats, pattern: Array, balance: Floats) -> Floats:
    """`pattern` holds 0, 1 and 2 for red, green and blue. The result is not balanced."""
    height, width = mosaic.shape
    probe = np.abs(mosaic[:: height // 64 + 1, :: width // 64 + 1])
    # Linear below this level, so that noise averages out without bias.
    knee = max(float(np.percentile(probe, 25)), float(probe.max()) * 1e-9, 1e-12)
    gains = (balance / knee).astype(np.float32)
    greens = pattern == _GREEN
    bayer = greens.tolist() in ([[True, False], [False, True]], [[False, True], [True, False]])
    across = _mirrored(-_MARGIN, width + _MARGIN, width)
    rgb = new_rgb(height, width)

    def develop(rows: slice) -> None:
        down = _mirrored(rows.start - _MARGIN, rows.stop + _MARGIN, height)
        colours = pattern.astype(np.uint8)[down % len(pattern)][:, across % pattern.shape[1]]
        levels = np.arcsinh(mosaic[down][:, across] * gains[colours])
        guess = _along_edges(levels) if bayer else _spread(levels, colours == _GREEN, 1)
        green = np.where(colours == _GREEN, levels, guess)
        for channel in range(3):
            plane, known = green, colours == channel
            if channel != _GREEN:
                difference = _spread(levels - green, known, 1 if bayer else 2)
                plane = np.where(known, levels, green + difference)
            plane = plane[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN].clip(0, levels.max())
            rgb[rows, :, channel] = np.sinh(plane) / gains[channel]

    each_band(develop, mosaic.shape)
    return rgb


def _mirrored(start: int, stop: int, size: int) -> Array:
    return (size - 1 - np.abs(size - 1 - np.abs(np.arange(start, stop)))).clip(0, size - 1)


def _along_edges(levels: Floats) -> Floats:
    """Green at the red and blue sites of a Bayer mosaic."""
    guesses, roughness = [], []
    for axis in (0, 1):
        before, after = np.roll(levels, 1, axis), np.roll(levels, -1, axis)
        bend = 2 * levels - np.roll(levels, 2, axis) - np.roll(levels, -2, axis)
        guesses.append((before + after) / 2 + bend / 4)
        roughness.append((np.abs(before - after) + np.abs(bend)) ** 2 + 1e-8)
    return (guesses[0] * roughness[1] + guesses[1] * roughness[0]) / (roughness[0] + roughness[1])


def _spread(values: Floats, known: Mask, reach: int) -> Floats:
    """The binomially weighted mean of the known values within `reach`."""
    sums = np.stack([values * known, known.astype(np.float32)])
    for axis in (1, 2) * reach:
        sums = np.roll(sums, 1, axis) + 2 * sums + np.roll(sums, -1, axis)
    return sums[0] / np.maximum(sums[1], 1)
