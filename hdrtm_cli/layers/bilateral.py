"""The joint bilateral filter, on a grid."""

import math

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import each, each_band, slices

MOST_CELLS_A_LEVEL = 500_000


def joint_bilateral(
    values: Floats,
    guide: Floats,
    guide_range: tuple[float, float],
    sigma_space: float,
    sigma_range: float,
    wrap_across: bool = False,
) -> Floats:
    """Smooth `values`, but not across the edges of `guide`.

    S. Paris and F. Durand, "A Fast Approximation of the Bilateral Filter Using a Signal Processing
    Approach", ECCV 2006. With G the guide's place in its range, each value and a count of 1 go to
    the cell nearest (y/σs, x/σs, G/σr). Both grids are blurred by (e^−½, 1, e^−½) along each axis,
    and their quotient is read back trilinearly.

    σs is kept to a pixel or more, and large enough to bound the grid. In a panorama it is adjusted
    so that a whole number of cells goes round.
    """
    height, width = guide.shape
    sigma_space = max(sigma_space, 1, math.sqrt(guide.size / MOST_CELLS_A_LEVEL))
    ring = max(1, round(width / sigma_space))
    down = np.arange(height) / sigma_space
    across = np.arange(width) * ring / width if wrap_across else np.arange(width) / sigma_space
    low, high = guide_range
    scale = 1 / (max(high - low, 1e-6) * sigma_range)

    columns = ring if wrap_across else int(across[-1]) + 2
    shape = int(down[-1]) + 2, columns, math.ceil(1 / sigma_range) + 2, 2
    grid = np.zeros(shape, np.float32)
    row_cells, column_cells = (down + 0.5).astype(np.int32), (across + 0.5).astype(np.int32)
    column_cells %= columns

    def splat(cells: slice) -> None:  # a thread owns whole rows of cells
        rows = slice(*np.searchsorted(row_cells, [cells.start, cells.stop]))
        kernels.splat(values[rows], guide[rows], row_cells[rows], column_cells, low, scale, grid)

    each(splat, slices(len(grid), 8))
    for axis in range(3):
        grid = _blur(grid, axis, wrap_across and axis == 1)
    means = grid[..., 0] / np.maximum(grid[..., 1], 1e-6)
    if wrap_across:
        means = np.concatenate([means, means[:, :1]], axis=1)

    filtered = np.empty_like(guide)
    above, below_share = down.astype(np.int32), (down % 1).astype(np.float32)
    left, right_share = across.astype(np.int32), (across % 1).astype(np.float32)

    def read_back(rows: slice) -> None:
        filtered[rows] = kernels.slice_grid(
            means, guide[rows], above[rows], below_share[rows], left, right_share, low, scale
        )

    each_band(read_back, guide.shape)
    return filtered


def _blur(grid: Floats, axis: int, wrap: bool) -> Floats:
    blurred = grid.copy()
    target, side = np.moveaxis(blurred, axis, 0), np.moveaxis(grid * math.exp(-0.5), axis, 0)
    target[1:] += side[:-1]
    target[:-1] += side[1:]
    if wrap:
        target[0] += side[-1]
        target[-1] += side[0]
    return blurred
