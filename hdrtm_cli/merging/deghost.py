"""Deghosting: per-cell weights that drop a frame where it disagrees with the merge so far.

A cell is a square of a few pixels.
"""

from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels.reference.merging import grey
from hdrtm_cli.arrays import Floats, smoothstep
from hdrtm_cli.merging.planes import blur, dilate, erode, fill_gaps, flood_fill, median
from hdrtm_cli.resample import double, halve

_CAMERA_ERROR = 0.045  # the relative error that one response curve leaves in a camera's JPEGs
_STRONG, _WEAK = 3.5, 1.75  # the hysteresis thresholds on `deviations`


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


def weights(deviation: Floats) -> Floats:
    """0 on what moved and 1 elsewhere. Strong deviations grow into the weak ones around them."""
    spread = blur(np.minimum(deviation, 3 * _STRONG))
    weak = dilate(spread > _WEAK)
    moving = spread > _STRONG
    if not moving.any():
        return np.ones_like(deviation)
    for _ in range(12):
        moving = dilate(moving) & weak
    # A subject has parts that happen to match what is behind it: close those holes.
    moving = erode(dilate(moving, 6), 4)
    return 1 - blur(moving.astype(np.float32), 3)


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
    # A moving subject's blurred edge can pass for a highlight, so large areas get a wide margin.
    wrong = np.maximum(blur(dilate(wrong)), blur(dilate(erode(wrong, 2), 6), 6))
    accepted = (1 - wrong * np.minimum(4 * (1 - weight), 1)) * blur(erode(covered))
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
