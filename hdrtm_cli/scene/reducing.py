"""Filling a picture band by band, with optional shrinking by block averages."""

import math
from collections.abc import Callable

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import LARGEST, Floats, new_rgb
from hdrtm_cli.errors import HdrtmError
from hdrtm_cli.threads import bands, slices


class NeedsFullSize(HdrtmError):
    """The picture has bad values, which must be repaired before anything is averaged."""


class Canvas:
    """A linear picture, kept `reduction` times smaller than it is painted."""

    def __init__(self, height: int, width: int, reduction: int = 1) -> None:
        self.shape, self.reduction = (height, width), reduction
        self.rgb = new_rgb(math.ceil(height / reduction), math.ceil(width / reduction))

    @property
    def bands(self) -> list[slice]:
        """Runs of rows that split no block."""
        step = math.ceil(bands(self.shape)[0].stop / self.reduction) * self.reduction
        return slices(self.shape[0], step)

    def paint(self, rows: slice, painter: Callable[[Floats], object], check: bool = False) -> None:
        """Let `painter` fill these full-size rows. With `check`, raise NeedsFullSize if need be."""
        if self.reduction == 1:
            painter(self.rgb[rows])
            return
        band = new_rgb(rows.stop - rows.start, self.shape[1])
        painter(band)
        if check and not (band.min() >= 0 and band.max() <= LARGEST):
            raise NeedsFullSize
        for channel in range(3):
            self.put(rows, band[..., channel], self.rgb[..., channel])

    def put(self, rows: slice, values: Floats, plane: Floats) -> None:
        """Average full-size rows of one channel into a plane of the canvas's size."""
        where = slice(rows.start // self.reduction, math.ceil(rows.stop / self.reduction))
        kernels.average_blocks(np.ascontiguousarray(values), self.reduction, plane[where])
