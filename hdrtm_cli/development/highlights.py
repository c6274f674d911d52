"""Rebuilding clipped highlights. Green clips first, which white balance would turn magenta."""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.bands import each, slices
from hdrtm_cli.development.model import tiler
from hdrtm_cli.merging.planes import dilate

_BAND_ROWS = 48


def rebuild_highlights(rgb: Floats, clipped: Array, pattern: Array, reduction: int = 1) -> None:
    """In place. `clipped` has the sensor's layout, and `rgb` is `reduction` times smaller."""
    if pattern.size == 1:
        return
    _, height, width = clipped.shape
    masks = [tiler((pattern == colour).astype(np.uint8), width) for colour in range(3)]
    # A channel is in doubt wherever a clipped sample went into it.
    reach = 0 if len(clipped) == 3 else max(1 if pattern.shape[1] == 2 else 2, reduction // 2)

    def rebuild(rows: slice) -> None:
        start, stop = rows.start * reduction, rows.stop * reduction
        around = slice(max(start - reach, 0), min(stop + reach, height))
        if not clipped[:, around].any():
            return
        by_colour = np.array([(clipped[:, around] * mask(around)).max(axis=0) for mask in masks])
        down = (np.arange(start, stop, reduction) + reduction // 2).clip(max=height - 1)
        doubt = dilate(by_colour, reach).take(down - around.start, axis=1)
        if reduction > 1:
            doubt = doubt.take(np.arange(0, width, reduction) + reduction // 2, 2, mode="clip")
        kernels.rebuild_clipped(rgb, doubt, rows)

    each(rebuild, slices(rgb.shape[1], _BAND_ROWS))
