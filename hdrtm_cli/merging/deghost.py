"""Where a frame may be believed. All of it works on cells of a few pixels."""

from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels.merging_reference import grey
from hdrtm_cli.arrays import Floats
from hdrtm_cli.merging.planes import (
    blurred,
    connected,
    dilated,
    doubled,
    eroded,
    filled,
    halved,
    median,
    ramp,
)

_CAMERA_ERROR = 0.045  # of a value: what one curve cannot undo of a camera's processing
_SURE, _SUSPECT = 3.5, 1.75  # misses, in tolerances


class Cells(NamedTuple):
    """Means over each cell, of the merge so far and of the frame to be added."""

    merged: Floats  # 3 planes, cut off at the brightest light that both can show
    frame: Floats  # 3 planes, likewise
    gained: Floats  # 3 planes of the frame's rise over the merge, times how blown that is
    variance: Floats  # of one pixel's difference
    blown: Floats  # the square of how blown the merge is; gained / blown fits the rise
    scatter: Floats  # the size of one pixel's difference in grey


def noise_scale(cells: Cells) -> float:
    """How many times noisier the camera is than we supposed, judged on the darker half."""
    level, scatter, variance = (
        one[::3, ::3] for one in (cells.frame[1], cells.scatter, cells.variance)
    )
    compared = scatter > 0
    if not compared.any():
        return 1.0
    compared &= level <= median(level[compared])
    ratio = median(scatter[compared] / np.sqrt(variance[compared]))
    return float(np.clip(ratio / 0.5, 0.6, 8))


def deviations(cells: Cells, noise: float, shorter: bool) -> Floats:
    """How far the two disagree, in units of what noise and the camera explain."""
    ours, theirs = grey(cells.merged), grey(cells.frame)
    larger = np.maximum(cells.merged, cells.frame)
    brightest, colour = larger.max(axis=0), np.ptp(larger, axis=0)
    # Frames never line up exactly, nor are they equally sharp.
    edges = np.minimum(_range(ours), _range(theirs))
    # A camera treats strong colours differently at each exposure.
    # It also bends the darkest codes, in which a shorter frame holds the mid-tones.
    explained = (
        cells.variance * (noise**2 / 2 + 2 * shorter) + (0.06 * edges) ** 2 + (0.04 * colour) ** 2
    )
    peaks = cells.merged.max(axis=0), cells.frame.max(axis=0)
    in_peak = (peaks[0] - peaks[1]) ** 2 / (2 * explained + (2 * _CAMERA_ERROR * brightest) ** 2)
    # Near clipping it washes them out, so there the longer exposure's weak channels prove little.
    washed = ramp(brightest / max(float(brightest.max()), 1e-30), 0.5, 0.9)
    washed *= (ours > theirs) == shorter
    explained += (0.3 * washed * brightest) ** 2
    in_grey = (ours - theirs) ** 2 / (explained + (_CAMERA_ERROR * np.maximum(ours, theirs)) ** 2)
    in_colour = ((cells.merged - cells.frame) ** 2).max(axis=0) / 4
    in_colour /= explained + (_CAMERA_ERROR * brightest) ** 2
    found = np.sqrt(np.maximum(np.maximum(in_grey, in_colour), in_peak))
    # A change of light, or a curve that varies across the picture, widens the tolerance.
    compared = found[::3, ::3][found[::3, ::3] > 1e-3]
    usual = median(compared)
    return found / min(max(1, usual / 0.6), 3)


def weights(missed: Floats) -> Floats:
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


def feathered(trusted: Floats) -> Floats:
    """With a wider and softer rim, which hides the change of grain and colour."""
    if trusted.min() == 1:
        return trusted
    wide = doubled(blurred(eroded(halved(trusted)), 8), trusted.shape)
    return trusted * ramp(wide, 0.2, 1)


def highlights(cells: Cells, missed: Floats, trusted: Floats, covered: Floats) -> Floats:
    """Four planes: how far a shorter frame may replace clipped light, and else how far it rises.

    Clipped light has no other source, so the frame gives way only where it is plainly wrong, or
    absent. There the highlight rises as those around it did, or it would be a grey patch.
    """
    wrong = ramp(missed, _SUSPECT, _SURE)
    # The blurred rim of a subject passes for a highlight, so a broad one gets a wide berth.
    wrong = np.maximum(blurred(dilated(wrong)), blurred(dilated(eroded(wrong, 2), 6), 6))
    accepted = (1 - wrong * np.minimum(4 * (1 - trusted), 1)) * blurred(eroded(covered))
    rise = np.zeros_like(cells.gained)
    if (cells.blown * (1 - accepted) > 0.01).any():
        known = np.minimum(2 * cells.blown, 1) * ramp(accepted, 0.9, 1)
        # In stops, or one lamp would light up every highlight near it.
        unit = float(cells.merged.max())
        logs = np.log1p(np.maximum(cells.gained, 0) / (np.maximum(cells.blown, 1e-6) * unit))
        rise = unit * np.expm1(filled(logs, known)) * connected(known, cells.blown)
    return np.concatenate([accepted[None], rise])


def _range(planes: Floats) -> Floats:
    return dilated(planes) - eroded(planes)
