"""A local Laplacian filter on a bilateral grid: the broad detail of a base layer."""

import copy
import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats
from hdrtm_cli.layers.working import Places, Shape

CELLS = 48  # along the side of a square picture
MOST_CELLS = 4 * CELLS  # along any side
LEVEL_STEP = 0.6  # stops
SCALES = 1, 2, 4, 8  # the Gaussians' σ, in cells
# Of each band from the finest Gaussian on. The widest would deepen a vignette or a dim corner.
WEIGHTS = 1, 1, 0.96, 0.9, 0.87, 0.86, 0.86


class BroadDetail:
    """The modelling of faces, furniture and clouds: what a base B varies by between its edges.

    S. Paris, S. Hasinoff and J. Kautz, "Local Laplacian Filters", SIGGRAPH 2011. With G₀ the
    identity and G₁, G₂, ... ever wider Gaussians, the detail is

        Σₗ (Gₗ − Gₗ₊₁) φ(B − g), at g = (Gₗ B + Gₗ₊₁ B)/2,  where φ(d) = d / √(1 + (d/σ)²)

    so a difference well under σ is all detail, at any scale, and a strong edge gives only σ.

    We depart from the paper in using no pyramid. B is gathered into local histograms on a coarse
    grid of places and levels, the filter is evaluated there for every level, and each pixel reads
    the grid at its own level. So the cost is fixed, and edges are sharp at any size. And g
    lies between the two scales' means, not at the finer one's, which leaves less of a halo.
    """

    def __init__(
        self,
        base: Floats,
        top: float,
        histogram: Floats,
        sigma: float,
        full_shape: Shape,
        wrap_across: bool,
    ) -> None:
        """`base` is in stops, from 0 to `top`, and may be smaller than `full_shape`.

        `histogram` holds its shares in even bins. It stands for the widest Gaussian, so that a
        sequence can keep a flash in one corner from changing the rest of the picture.
        """
        height, width = base.shape
        cell = max(math.sqrt(base.size) / CELLS, 1)
        rows, columns = (min(max(round(side / cell), 1), MOST_CELLS) for side in base.shape)
        levels = LEVEL_STEP * np.arange(math.ceil(top / LEVEL_STEP) + 2, dtype=np.float32)

        grid = np.zeros((rows, columns, len(levels), 2), np.float32)
        down = (np.arange(height) * rows // height).astype(np.int32)
        across = (np.arange(width) * columns // width).astype(np.int32)
        kernels.splat(base, base, down, across, 0, 1 / LEVEL_STEP, grid)
        grid /= grid[..., 1].sum(axis=2)[..., None, None]
        sums, shares = grid[..., 0], grid[..., 1]

        def remap(distance: Floats) -> Floats:
            return distance / np.hypot(1, distance / sigma)

        # φ is expanded to first order about each level, or smooth skies would show the levels.
        value, ahead, behind = (remap(levels[:, None] - levels + step) for step in (0, 0.1, -0.1))
        remapped = shares @ value + (sums - shares * levels) @ ((ahead - behind) / 0.2)
        stack = np.dstack([remapped, sums.sum(axis=2)])
        blurred = [_blurred(stack, scale, wrap_across) for scale in SCALES]
        centres = (np.arange(len(histogram)) + 0.5) * top / len(histogram)
        whole = np.append(histogram @ remap(centres[:, None] - levels), histogram @ centres)
        widest, difference = blurred[-1], whole.astype(np.float32) - blurred[-1]
        blurred += [widest + share * difference for share in (0.25, 0.5, 0.75, 1)]
        detail = -blurred[0][..., :-1]
        for weight, (finer, coarser) in zip(WEIGHTS, pairwise(blurred), strict=True):
            level = (finer[..., -1:] + coarser[..., -1:]) / 2
            detail += weight * _at_level(finer - coarser, level.clip(0, top) / LEVEL_STEP)

        # One more cell all round lets every pixel lie between four.
        detail = np.pad(detail, ((1, 1), (0, 0), (0, 0)), "edge")
        self._grid = np.pad(detail, ((0, 0), (1, 1), (0, 0)), "wrap" if wrap_across else "edge")
        self._down, self._across = map(Places.among, full_shape, (rows, columns))

    def changed(self, change: Callable[[Floats, Floats], Floats]) -> "BroadDetail":
        """A copy whose grid is change(bases, grid). The grid's last axis runs over those bases."""
        other, bases = copy.copy(self), LEVEL_STEP * np.arange(self._grid.shape[2])
        other._grid = np.ascontiguousarray(change(bases, self._grid), np.float32)
        return other

    def rows(self, rows: slice, base: Floats) -> Floats:
        """The detail of those rows of the full size, given their base."""
        down = self._down.part(rows)
        return kernels.slice_grid(self._grid, base, *down, *self._across, 0, 1 / LEVEL_STEP)


def _blurred(stack: Floats, sigma: float, wrap_across: bool) -> Floats:
    rows, columns = stack.shape[:2]
    across = _gaussian(columns, sigma, wrap_across) @ stack
    return (_gaussian(rows, sigma, False) @ across.transpose(1, 0, 2)).transpose(1, 0, 2)


def _gaussian(size: int, sigma: float, wrap: bool) -> Floats:
    distance = np.abs(np.arange(size)[:, None] - np.arange(size))
    if wrap:
        distance = np.minimum(distance, size - distance)
    # Cut short of float32's subnormal numbers, which are very slow.
    weights = np.exp(-0.5 * (distance / sigma) ** 2) * (distance < 5 * sigma)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _at_level(stack: Floats, place: Floats) -> Floats:
    below = place.astype(np.intp)
    lower, upper = (np.take_along_axis(stack, below + step, axis=2) for step in (0, 1))
    return lower + (place - np.floor(place)) * (upper - lower)
