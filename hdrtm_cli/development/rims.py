"""Green and magenta rims on the dark side of strong edges, in a merge of finished frames.

A lens's purple fringe and a JPEG's coarse colour both spill from a highlight onto what lies beside
it. One frame hides that in its clipped or black parts, and a merge shows it. A true edge pixel is a
mixture of the two sides, so its chromaticity lies on the line between theirs. We remove its
departure from that line, but only along the green–magenta axis, and only beside brighter light.
"""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats, luminance, smoothstep
from hdrtm_cli.bands import each, each_band
from hdrtm_cli.merging.planes import blur, dilate, erode
from hdrtm_cli.resample import double, halve

_CELLS_ACROSS = 1500  # at most, along the longer side; a rim is up to about two cells wide
_STOPS_BELOW_PEAK = 1.0, 2.0  # between which a pixel comes to count as the dark side
_LARGEST_RIM = 0.25  # in chromaticity; a larger departure is a colour of the scene's own
_TO_GREEN = np.array([[-0.5], [1], [-0.5]], np.float32)


def remove_rims(rgb: Floats) -> None:
    """In place. Luminance stays as it is."""
    _, height, width = rgb.shape
    side = max(2, -(-max(height, width) // _CELLS_ACROSS))
    cells = np.empty((3, -(-height // side), -(-width // side)), np.float32)
    each(lambda plane: kernels.average_blocks(rgb[plane], side, cells[plane]), range(3))
    levels = cells.sum(axis=0)
    floor = max(float(levels.max()) * 1e-8, 1e-12)
    levels += floor
    stops = np.log2(levels)
    flatness = 1 / (0.25 + dilate(stops) - erode(stops))
    chromaticity, relative = cells / levels, levels / levels.max()

    def side_colour(weights: Floats) -> Floats:
        means = blur(halve(chromaticity * weights), 3) / blur(halve(weights), 3)
        return double(means, levels.shape).reshape(3, -1)

    bright, dark = each(side_colour, [flatness * relative**2, flatness**2 / relative])
    peaks = blur(dilate(levels, 2))
    cell_of_column = np.arange(width) // side

    def correct(rows: slice) -> None:
        cell_of_row = np.arange(rows.start, rows.stop) // side
        band = rgb[:, rows].reshape(3, -1)
        totals = band.sum(axis=0) + floor
        below_peak = peaks[cell_of_row].take(cell_of_column, axis=1).ravel() / totals
        places = np.flatnonzero(below_peak > 2 ** _STOPS_BELOW_PEAK[0])
        cell = cell_of_row[places // width] * levels.shape[1] + cell_of_column[places % width]
        colours = band.take(places, axis=1)
        own = colours / totals[places]
        departure = _off_line(own, dark.take(cell, axis=1), bright.take(cell, axis=1))
        share = smoothstep(np.log2(below_peak[places]), *_STOPS_BELOW_PEAK)
        share /= 1 + (np.square(departure).sum(axis=0) / _LARGEST_RIM**2) ** 2
        mended = np.maximum(own - _TO_GREEN * (share * departure[1]), own / 2)
        mended *= luminance(colours.T) / (luminance(mended.T) + 1e-9)
        for plane, values in zip(band, mended, strict=True):
            plane[places] = values

    each_band(correct, (height, width))


def _off_line(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """The vector to each point from the nearest place between its start and its end."""
    line, offset = ends - starts, points - starts
    along = (offset * line).sum(axis=0) / (np.square(line).sum(axis=0) + 1e-5)
    return offset - along.clip(0, 1) * line
