"""Deghosting: where a frame disagrees with the merge so far, and which of the two to show there.

Each connected region that moved is shown from one source, so that a subject is whole or absent.
That is the merge, unless it is clipped or nearly black there. A cell is a square of a few pixels.
"""

from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels.reference.merging import grey
from hdrtm_cli.arrays import Array, Floats, smoothstep
from hdrtm_cli.merging.planes import (
    blur,
    dilate,
    erode,
    fill_gaps,
    flood_fill,
    label_regions,
    median,
)
from hdrtm_cli.resample import double, halve

_CAMERA_ERROR = 0.045  # the relative error that one response curve leaves in a camera's JPEGs
_STRONG, _WEAK = 3.5, 1.75  # the hysteresis thresholds on `deviations`
_PLAIN = 0.06  # the standard deviation of log light in a highlight that has no detail
_OUTLINE = 0.3  # a step in log light that is an edge, and not texture
_CLIPPED = 0.25  # the value of `Cells.blown` above which a cell counts as clipped


class Cells(NamedTuple):
    """Means over each cell, of the merge so far and of the frame to be added."""

    merged: Floats  # 3 planes, cut off at the brightest light that both can show
    frame: Floats  # 3 planes, likewise
    gained: Floats  # 3 planes: the frame's excess over the merge, weighted by the merge's clipping
    variance: Floats  # of one pixel's difference
    blown: (
        Floats  # that weight squared, so that gained / blown is a least-squares fit of the excess
    )
    scatter: Floats  # the absolute difference of one pixel's grey values


def noise_scale(cells: Cells) -> float:
    """The ratio of the measured noise to the sensor model's, over the darker half of the cells."""
    level, scatter, variance = (
        plane[::3, ::3] for plane in (cells.frame[1], cells.scatter, cells.variance)
    )
    compared = scatter > 0
    if not compared.any():
        return 1.0
    compared &= level <= median(level[compared])
    ratio = median(scatter[compared] / np.sqrt(variance[compared]))
    return float(np.clip(ratio / 0.5, 0.6, 8))


def deviations(cells: Cells, noise: float, shorter: bool) -> Floats:
    """The frame's difference from the merge, in units of what noise and the camera explain."""
    merged, frame = grey(cells.merged), grey(cells.frame)
    larger = np.maximum(cells.merged, cells.frame)
    brightest, colour = larger.max(axis=0), np.ptp(larger, axis=0)
    # Frames never line up exactly, nor are they equally sharp.
    edges = np.minimum(_range(merged), _range(frame))
    # A camera treats strong colours differently at each exposure.
    # It also distorts the darkest code values, in which a shorter frame holds the mid-tones.
    tolerance = (
        cells.variance * (noise**2 / 2 + 2 * shorter) + (0.06 * edges) ** 2 + (0.04 * colour) ** 2
    )
    peaks = cells.merged.max(axis=0), cells.frame.max(axis=0)
    in_peak = (peaks[0] - peaks[1]) ** 2 / (2 * tolerance + (2 * _CAMERA_ERROR * brightest) ** 2)
    # It desaturates colours near clipping, so the longer exposure's weak channels are unreliable.
    washed = smoothstep(brightest / max(float(brightest.max()), 1e-30), 0.5, 0.9)
    washed *= (merged > frame) == shorter
    tolerance += (0.3 * washed * brightest) ** 2
    in_grey = (merged - frame) ** 2 / (tolerance + (_CAMERA_ERROR * np.maximum(merged, frame)) ** 2)
    in_colour = ((cells.merged - cells.frame) ** 2).max(axis=0) / 4
    in_colour /= tolerance + (_CAMERA_ERROR * brightest) ** 2
    deviation = np.sqrt(np.maximum(np.maximum(in_grey, in_colour), in_peak))
    # A change of light, or a curve that varies across the picture, widens the tolerance.
    compared = deviation[::3, ::3][deviation[::3, ::3] > 1e-3]
    usual = median(compared)
    return deviation / min(max(1, usual / 0.6), 3)


def find_motion(deviation: Floats) -> Array:
    """True on what moved. Strong deviations grow into the weak ones around them."""
    spread = blur(np.minimum(deviation, 3 * _STRONG))
    moving = spread > _STRONG
    if not moving.any():
        return moving
    weak = dilate(spread > _WEAK)
    for _ in range(12):
        moving = dilate(moving) & weak
    # A subject has parts that happen to match what is behind it: close those holes.
    return erode(dilate(moving, 6), 4)


def clipped_regions(
    cells: Cells, deviation: Floats, moving: Array, unsteady: Array | None
) -> Array:
    """The moving regions to take whole from a shorter frame, since the merge is clipped there.

    Against clipped light, only the dark parts of the frame's subject can be seen to differ.
    Dropping those would leave its bright parts floating. So the subject is shown, unless the
    highlight around it is as plain as a sky: then it has no bright part, and can be painted out.

    A subject of the reference's own is never given up. It lies in the `unsteady` cells, where a
    longer frame differed too. Without such a frame, it may lie in any that are not clipped.
    """
    clipped, differing = cells.blown > _CLIPPED, moving & (deviation > _STRONG)
    if not (clipped & differing).any():
        return np.zeros_like(moving)
    excess = grey(cells.gained).clip(0) / np.maximum(cells.blown, _CLIPPED)
    logs = np.log1p(excess / cells.merged.max())
    highlight = erode(clipped & (deviation < _WEAK), 2)
    # A margin, and the outlines of its bright parts, join the pieces of one subject.
    near = dilate(moving, 3)
    if unsteady is not None:
        pieces = label_regions(near)
        near &= (_region_means(unsteady[differing], pieces, differing) < 0.1)[pieces]
    labels = label_regions(near | dilate(highlight & (_range(logs) > _OUTLINE), 2))
    surround, differing = near & highlight, near & differing
    mean, mean_square = (
        _region_means(logs[surround] ** power, labels, surround) for power in (1, 2)
    )
    detailed = mean_square - mean**2 > _PLAIN**2
    clipped_share = _region_means(clipped[differing], labels, differing)
    return (detailed & (clipped_share > (0.6 if unsteady is None else 0.1)))[labels] & near


def dark_regions(cells: Cells, moving: Array, black: float, gain: float) -> Array:
    """The moving regions to take whole from a longer frame, since the merge is nearly `black`.

    The higher the frame's `gain` in exposure, the more the merge's noise would stand out beside
    it. The frame must be dim there too, so that a silhouette against a lit background stays.
    """
    if not moving.any():
        return moving
    labels = label_regions(moving)
    merged, frame = grey(cells.merged[:, moving]), grey(cells.frame[:, moving])
    crushed = merged < black * min(gain / 6, 2)
    cut_off = 0.9 * cells.frame.max()
    lit = np.maximum(merged, frame) > min(4 * black, cut_off)
    crushed_share, lit_share, clipped_share = (
        _region_means(values, labels, moving) for values in (crushed, lit, frame > cut_off)
    )
    return ((crushed_share > 0.1) & (lit_share < 0.4) & (clipped_share < 0.2))[labels]


def _region_means(values: Array, labels: Array, counted: Array) -> Floats:
    """For each label, the mean of `values`, which are those of the `counted` cells; else 0."""
    own, size = labels[counted], int(labels.max()) + 1
    return np.bincount(own, values, size) / np.maximum(np.bincount(own, minlength=size), 1)


def weights(moving: Array) -> Floats:
    """0 on what moved and 1 elsewhere, with a soft edge."""
    weight = 1 - moving.astype(np.float32)
    return blur(weight, 3) if moving.any() else weight


def feather(weight: Floats) -> Floats:
    """The weights with a wider and softer edge, which hides the change of grain and colour."""
    if weight.min() == 1:
        return weight
    wide = double(blur(erode(halve(weight)), 8), weight.shape)
    return weight * smoothstep(wide, 0.2, 1)


def highlights(cells: Cells, deviation: Floats, weight: Floats, covered: Floats) -> Floats:
    """Four planes: a shorter frame's weight in clipped areas, and the RGB light to add without it.

    Clipped light has no other source, so the frame is dropped only where it is plainly wrong or
    absent. There the light gained in nearby highlights is interpolated, to avoid a grey patch.
    """
    wrong = smoothstep(deviation, _WEAK, _STRONG)
    # A subject's bright parts and blurred edges can pass for the highlight behind it. So whatever
    # is more than a thin line, as misalignment leaves, gets a wide margin.
    hiding = blur(wrong * (cells.blown > 0.01), 4) > 0.3
    subjects = np.maximum(erode(wrong, 2), hiding)
    wrong = np.maximum(blur(dilate(wrong)), blur(dilate(subjects, 6), 6))
    near_motion = dilate(np.minimum(4 * (1 - weight), 1), 2)
    accepted = (1 - wrong * near_motion) * blur(erode(covered))
    rise = np.zeros_like(cells.gained)
    if (cells.blown * (1 - accepted) > 0.01).any():
        known = np.minimum(2 * cells.blown, 1) * smoothstep(accepted, 0.9, 1)
        # Interpolate logs, or one lamp would brighten every highlight near it.
        unit = float(cells.merged.max())
        logs = np.log1p(np.maximum(cells.gained, 0) / (np.maximum(cells.blown, 1e-6) * unit))
        rise = unit * np.expm1(fill_gaps(logs, known)) * flood_fill(known, cells.blown)
    return np.concatenate([accepted[None], rise])


def _range(planes: Floats) -> Floats:
    return dilate(planes) - erode(planes)
