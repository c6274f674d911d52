"""Rebuilding clipped highlights. Green clips first, which white balance would turn magenta."""

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.bands import each_band
from hdrtm_cli.development.model import tiler
from hdrtm_cli.merging.planes import dilate


def rebuild_highlights(rgb: Floats, clipped: Array, pattern: Array, reduction: int = 1) -> None:
    """In place. `clipped` has the sensor's layout, and `rgb` is `reduction` times smaller.

    A clipped channel is raised to the mean of the other two. As a second one clips, the colour is
    unknown, and fades to a neutral as bright as the brightest channel.
    """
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
        doubt = dilate(by_colour, reach)[:, down - around.start]
        if reduction > 1:
            doubt = doubt.take(np.arange(0, width, reduction) + reduction // 2, 2, mode="clip")
        places = np.flatnonzero(doubt.max(axis=0) > 0)
        planes = [plane[rows].reshape(-1) for plane in rgb]
        rebuilt = _rebuilt(
            np.array([plane.take(places) for plane in planes]),
            doubt.reshape(3, -1).take(places, axis=1) * np.float32(1 / 255),
        )
        for plane, values in zip(planes, rebuilt, strict=True):
            plane[places] = values

    each_band(rebuild, rgb.shape[1:])


def _rebuilt(colours: Floats, clipped: Floats) -> Floats:
    others = (colours.sum(axis=0) - colours) / 2
    raised = colours + clipped * np.maximum(others - colours, 0)
    second = clipped.sum(axis=0) - clipped.max(axis=0) - clipped.min(axis=0)
    return raised + second * (raised.max(axis=0) - raised)
