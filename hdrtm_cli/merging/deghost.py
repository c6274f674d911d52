"""Where a frame may be believed. All of it works on cells of a few pixels."""

from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.merging.planes import blurred, dilated, eroded, filled, ramp

_CAMERA_ERROR = 0.06  # of a value: what one curve cannot undo of a camera's processing
_SURE, _SUSPECT = 3.5, 1.75  # misses, in tolerances


class Cells(NamedTuple):
    """Means over each cell, of the merge so far and of the frame to be added."""

    merged: Floats  # 3 planes, cut off at the brightest light that both can show
    frame: Floats  # 3 planes, likewise
    uncut: Floats  # 3 planes of the frame
    variance: Floats  # of one pixel's difference
    clipped: Floats  # the share of the merge that is only a lower bound


def misses(cells: Cells) -> Floats:
    """How far the two disagree, in units of what noise and the camera explain."""
    larger = np.maximum(cells.merged, cells.frame)
    level = (larger + larger.max(axis=0)) / 2
    # Frames never line up exactly, nor are they equally sharp.
    edges = np.minimum(_range(cells.merged), _range(cells.frame))
    tolerance = np.sqrt(cells.variance + (_CAMERA_ERROR * level) ** 2 + (0.06 * edges) ** 2)
    found = (abs(cells.merged - cells.frame) / tolerance).max(axis=0)
    # A noisier camera than we suppose, or a change of light, widens the tolerance.
    compared = found[::2, ::2][found[::2, ::2] > 1e-3]
    usual = float(np.median(compared)) if compared.size else 0
    return found / min(max(1, usual / 0.5), 3)


def trust(missed: Floats) -> Floats:
    """1 away from what moved, 0 on it. A sure miss condemns the doubtful region around it."""
    spread = blurred(np.minimum(missed, 3 * _SURE))
    suspect = dilated(spread > _SUSPECT)
    moving = spread > _SURE
    if not moving.any():
        return np.ones_like(missed)
    for _ in range(12):
        moving = dilated(moving) & suspect
    # A subject has parts that happen to match what is behind it: close those holes.
    moving = eroded(dilated(moving, 6), 4)
    return 1 - blurred(moving.astype(np.float32), 3)


def highlights(cells: Cells, missed: Floats, trusted: Floats, covered: Floats) -> Floats:
    """Four planes: how far a shorter frame may replace clipped light, and what does otherwise.

    Clipped light has no other source, so the frame gives way only where it is plainly wrong, or
    absent. There the highlight is continued from the parts around, or it would be a grey patch.
    """
    wrong = blurred(dilated(ramp(missed, _SUSPECT, _SURE)))
    accepted = np.maximum(trusted, 1 - wrong) * covered
    if not (cells.clipped * (1 - accepted)).any():
        return np.concatenate([accepted[None], np.zeros_like(cells.uncut)])
    known = ramp(cells.clipped, 0.8, 1) * ramp(accepted, 0.9, 1)
    return np.concatenate([accepted[None], filled(cells.uncut, known)])


def _range(planes: Floats) -> Floats:
    return dilated(planes) - eroded(planes)
