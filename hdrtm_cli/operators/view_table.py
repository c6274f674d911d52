"""A view transform baked into a 3D table, which is many times quicker than ACES 2.0 itself.

No table of a useful size is within one code value everywhere, since views have creases where they
compress the gamut. So cells where the view bends sharply are marked, and their pixels, like those
outside the table, go through the exact transform.
"""

import math
from collections.abc import Callable

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import each, slices

Transform = Callable[[Floats], Floats]  # from linear RGB, along the last axis, to code values

SIZE = 81
_OFFSET, _TOP = 2.0**-7, 128.0  # nodes are evenly spaced in log(1 + light/offset), up to the top
_STEPS = (SIZE - 1) / math.log2(1 + _TOP / _OFFSET)
_SHARPEST_BEND = 2.5 / 255  # second differences; the error is then under 0.7 of a code value


def bake(exact: Transform) -> Floats:
    """SIZE × SIZE × SIZE × 4: the code values at each node, and 1 if its cell is marked."""
    nodes = (_OFFSET * (2 ** (np.arange(SIZE) / _STEPS) - 1)).astype(np.float32)
    table = np.empty((SIZE, SIZE, SIZE, 4), np.float32)

    def fill(reds: slice) -> None:
        grid = np.meshgrid(nodes[reds], nodes, nodes, indexing="ij")
        table[reds, :, :, :3] = exact(np.stack(grid, axis=3))

    each(fill, slices(SIZE, 9))
    planes = np.moveaxis(table[..., :3], 3, 0).copy()
    bend = np.zeros((SIZE, SIZE, SIZE), np.float32)
    for axis in range(3):
        inner = np.abs(np.diff(planes, 2, axis + 1)).max(axis=0)
        bend += inner.take(np.arange(-1, SIZE - 1), axis, mode="clip")
    marked = bend > _SHARPEST_BEND
    for axis in range(3):  # a cell is marked if any of its corners is
        marked |= marked.take(np.arange(1, SIZE + 1), axis, mode="clip")
    table[..., 3] = marked
    return table


def apply(table: Floats, exact: Transform, band: Floats) -> Floats:
    codes = np.empty(band.shape, np.float32)
    y, x = np.divmod(
        np.flatnonzero(kernels.look_up_cube(band, table, _OFFSET, _STEPS, codes)), band.shape[1]
    )
    if len(y):
        codes[y, x] = exact(band[y, x])
    return codes
