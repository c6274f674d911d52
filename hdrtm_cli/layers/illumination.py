"""The illumination of a base layer, estimated from local histograms on a bilateral grid."""

import math
from collections.abc import Callable

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats, smoothstep
from hdrtm_cli.layers.working import LayerRows, Places, Shape
from hdrtm_cli.resample import resize

CELLS = 48  # along the side of a square picture
MOST_CELLS = 4 * CELLS  # along any side
MOST_CELL_PIXELS = 8  # along a cell's side
LEVEL_STEP = 0.5  # stops
SIZE_SIGMAS = 0.8, 2  # cells: the neighbourhoods in which a thing is small or large
LARGE_SHARE = (
    0.25  # of a neighbourhood; a window's corner still fills this much, and so has no glow
)
SHAPE_SIGMAS = 1, 3, 9  # cells: the neighbourhoods whose shading is kept
SHAPE_STOPS = 1.35  # the σ of differences in level that are shading, and not an edge


class LocalHistograms:
    """The levels of a base layer B around each cell of a coarse grid.

    A function of place and level is evaluated on the grid, as rows × columns × levels, and each
    pixel reads it at its own level. So the cost is fixed, and edges are sharp at any size
    (J. Chen, S. Paris and F. Durand, "Real-time Edge-Aware Image Processing with the Bilateral
    Grid", SIGGRAPH 2007).
    """

    def __init__(self, base: Floats, top: float, wrap_across: bool) -> None:
        """`base` is in stops, from 0 to `top`."""
        cell = max(math.sqrt(base.size) / CELLS, 1)
        rows, columns = (min(max(round(side / cell), 1), MOST_CELLS) for side in base.shape)
        self.levels = LEVEL_STEP * np.arange(math.ceil(top / LEVEL_STEP) + 2, dtype=np.float32)
        self._wrap = wrap_across

        grid = np.zeros((rows, columns, len(self.levels), 2), np.float32)
        # Cells of unequal size would leave a ripple in a smooth gradient.
        side = min(math.ceil(cell), MOST_CELL_PIXELS)
        base = resize(base, (rows * side, columns * side), wrap_across=wrap_across)
        down, across = (np.arange(pixels, dtype=np.int32) // side for pixels in base.shape)
        kernels.splat(base, base, down, across, 0, 1 / LEVEL_STEP, grid)
        grid /= grid[..., 1].sum(axis=2)[..., None, None]
        shares = grid[..., 1]
        offsets = (grid[..., 0] / np.maximum(shares, 1e-9) - self.levels) / LEVEL_STEP
        self._moments = np.dstack([shares, shares * offsets, shares * offsets * offsets])

    def surroundings(self, brighter: float, darker: float) -> Floats:
        """For each cell and level s, the level s′ whose gain a pixel there should take.

        A small thing takes the level of its surroundings, and a large one keeps its own. With F(l)
        the share of the neighbourhood above level l, and r(F) falling from 1 at F = 0 to 0 at
        LARGE_SHARE, a pixel moves across the levels that few of its neighbours reach:

            s′ = s − ∫ r(F(l)) dl over l < s  +  ∫ r(1 − F(l)) dl over l > s

        The integrals are softly limited to `brighter` and `darker` stops. Each side of a long edge
        fills half the neighbourhood, so it does not move, and there is no halo. This is a soft rank
        filter, as in M. Kass and J. Solomon, "Smoothed Local Histogram Filters", SIGGRAPH 2010.
        """
        above = self._mean_of(lambda d: _step(d + LEVEL_STEP / 2))
        shares = [self._blur(above, sigma) for sigma in SIZE_SIGMAS]
        rare_above, rare_below = (
            LEVEL_STEP * np.mean([smoothstep(share, *ends) for share in shares], axis=0)
            for ends in ((LARGE_SHARE, 0), (1 - LARGE_SHARE, 1))
        )
        excess = rare_above.cumsum(axis=2) - rare_above
        deficit = rare_below[..., ::-1].cumsum(axis=2)[..., ::-1]
        return self.levels - _limit(excess, brighter) + _limit(deficit, darker)

    def shading(self, levels: Floats) -> Floats:
        """The mid-scale detail of faces, furniture and clouds, for a pixel at each of those levels.

        It is the mean of d·exp(−d²/2σ²) over its differences d from its neighbours, so a strong
        edge adds nothing (the unnormalised bilateral filter of M. Aubry et al., "Fast Local
        Laplacian Filters", ACM TOG 33(5), 2014).
        """
        detail = self._mean_of(lambda d: d * np.exp(-0.5 * np.minimum((d / SHAPE_STOPS) ** 2, 50)))
        detail = np.mean([self._blur(detail, sigma) for sigma in SHAPE_SIGMAS], axis=0)
        return _at_levels(detail, levels)

    def rising(self, values: Floats) -> Floats:
        """The values, made to rise with the level by moving those that few pixels there have."""
        raised = np.maximum.accumulate(values, axis=2)
        lowered = np.minimum.accumulate(values[..., ::-1], axis=2)[..., ::-1]
        above = self._blur(self._mean_of(lambda d: _step(d * 2)), SIZE_SIGMAS[0])
        return raised + smoothstep(above, LARGE_SHARE, 1 - LARGE_SHARE) * (lowered - raised)

    def reader(self, values: Floats, shape: Shape) -> LayerRows:
        """A function that reads `values` at some rows of a picture of that shape, given their B."""
        down, across = map(Places.among, shape, values.shape[:2])
        # One more cell all round lets every pixel lie between four.
        grid = np.pad(values.astype(np.float32), ((1, 1), (0, 0), (0, 0)), "edge")
        grid = np.pad(grid, ((0, 0), (1, 1), (0, 0)), "wrap" if self._wrap else "edge")
        return lambda rows, base: kernels.slice_grid(
            grid, base, *down.part(rows), *across, 0, 1 / LEVEL_STEP
        )

    def _mean_of(self, function: Callable[[Floats], Floats]) -> Floats:
        """The mean of function(s − B) in each cell, for each level s.

        Each bin counts at its pixels' mean, by a parabola, or smooth skies would show the bins.
        """
        distances = self.levels - self.levels[:, None]
        below, centre, above = (function(distances + LEVEL_STEP * step) for step in (0.5, 0, -0.5))
        terms = np.vstack([centre, above - below, 2 * (above + below - 2 * centre)])
        return self._moments @ terms

    def _blur(self, grid: Floats, sigma: float) -> Floats:
        rows, columns = grid.shape[:2]
        across = _gaussian(columns, sigma, self._wrap) @ grid
        return (_gaussian(rows, sigma, False) @ across.reshape(rows, -1)).reshape(grid.shape)


def _step(distances: Floats) -> Floats:
    """1 for a neighbour that is well above a level, and 0 for one well below it."""
    return 0.5 - 0.5 * np.tanh(distances / LEVEL_STEP)


def _limit(stops: Floats, most: float) -> Floats | float:
    return most * np.tanh(stops / most) if most else 0


def _gaussian(size: int, sigma: float, wrap: bool) -> Floats:
    distance = np.abs(np.arange(size)[:, None] - np.arange(size))
    if wrap:
        distance = np.minimum(distance, size - distance)
    # Cut short of float32's subnormal numbers, which are very slow.
    weights = np.exp(-0.5 * (distance / sigma) ** 2) * (distance < 5 * sigma)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _at_levels(grid: Floats, levels: Floats) -> Floats:
    rows, columns, depth = grid.shape
    place = (levels / LEVEL_STEP).clip(0, depth - 1.001)
    below = place.astype(np.intp) + depth * np.arange(rows * columns).reshape(rows, columns, 1)
    lower, upper = grid.take(below), grid.take(below + 1)
    return lower + (place - np.floor(place)) * (upper - lower)
