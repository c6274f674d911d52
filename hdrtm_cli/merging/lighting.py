"""Whether two frames show their view under the same light.

If they do, their code values are related by one rising function, whatever the camera's response.
A flash adds more light to some parts than to others, so that no such function fits. Nor does one
fit where LED lamps flicker while a fast shutter crosses the sensor, but then the residual is a
wave down the sensor's rows.
"""

from enum import Enum, auto
from itertools import product

import numpy as np

from hdrtm_cli.arrays import Array, Floats, brightest_channel
from hdrtm_cli.merging.align import in_pixels, transform_points
from hdrtm_cli.merging.planes import binned_medians, blur, dilate, median, sample_bilinear

# In log₂ of code values. Real brackets reach 0.026, and real flash frames start at 0.065.
_OTHER_LIGHT = 0.05
# The share of the view that must be well exposed in both frames. One moving subject can fill less.
_LEAST_OVERLAP, _LEAST_BANDED = 0.5, 0.15
_FAINT_BANDS = 0.015  # in log₂ of code values, which is about 0.04 stop
_FEWEST_BANDS = 1.6  # cycles across the picture; a flash's fall-off can pass for one


class Lighting(Enum):
    SAME = auto()
    DIFFERENT = auto()
    FIRST_BANDED = auto()
    SECOND_BANDED = auto()


def compare_lighting(first: Array, second: Array, movement: Floats) -> Lighting:
    """For two 8-bit sRGB thumbnails, the first being the brighter.

    The light differs if it does so over most of the view. The residual's 30th percentile is used,
    so that a moving subject or a patch of sunlight does not count.
    """
    height, width = first.shape[:2]
    if min(height, width) < 16:
        return Lighting.SAME
    x, y = transform_points(
        in_pixels(movement, first.shape),
        np.arange(0, width, 2)[None],
        np.arange(0, height, 2)[:, None],
    )
    grey, other_grey = (blur(tones @ np.full(3, 1 / 3, np.float32), 2) for tones in (first, second))
    peak, other_peak = (dilate(brightest_channel(tones)) for tones in (first, second))
    grey, peak = grey[::2, ::2], peak[::2, ::2]
    other_grey, other_peak = sample_bilinear(other_grey, x, y), sample_bilinear(other_peak, x, y)
    usable = (x > 0) & (x < width - 1) & (y > 0) & (y < height - 1)
    usable &= (np.minimum(grey, other_grey) > 20) & (np.maximum(peak, other_peak) < 245)
    if usable.mean() < _LEAST_BANDED:
        return Lighting.SAME
    logs = np.log2(grey + 8), np.log2(other_grey + 8)
    # Test both directions: a frame in which the flash evens out a wall is predicted by any other.
    residuals = [
        _residual(given[usable], predicted[usable]) for given, predicted in (logs, logs[::-1])
    ]
    worse = max(np.percentile(abs(residual), 30) for residual in residuals)
    if worse < _FAINT_BANDS / 2:
        return Lighting.SAME
    # A portrait picture has the sensor's rows as its columns.
    for residual, (axis, lines) in product(residuals, enumerate(np.nonzero(usable))):
        wave = _find_bands(residual, lines)
        if wave is not None:
            ours, theirs = (_contrast_in_step(plane, usable, wave, axis) for plane in logs)
            return Lighting.FIRST_BANDED if ours > 2 * theirs else Lighting.SECOND_BANDED
    differs = worse > _OTHER_LIGHT and usable.mean() >= _LEAST_OVERLAP
    return Lighting.DIFFERENT if differs else Lighting.SAME


def _residual(given: Floats, predicted: Floats) -> Floats:
    """What the median tone mapping from `given` leaves unexplained."""
    ratio, bins = predicted - given, (16 * (given - 4)).clip(0).astype(np.intp)
    return ratio - binned_medians(ratio, bins)[bins]


def _find_bands(residual: Floats, lines: Array) -> Floats | None:
    """Each line's median residual, if that explains much of the residual and is periodic."""
    counts = np.bincount(lines)
    measured = counts >= max(counts.max() / 8, 3)
    wave = binned_medians(residual, lines) * measured
    if median(abs(wave[measured])) < _FAINT_BANDS:
        return None
    if median(abs(residual - wave[lines])) > 0.65 * median(abs(residual)):
        return None
    power = abs(np.fft.rfft(wave, 8 * len(wave))) ** 2
    cycles = power.argmax() / 8 * measured.mean()
    purity = 2 * power.max() / (measured.sum() * (wave**2).sum())  # 1 for a sine
    return wave if cycles >= _FEWEST_BANDS and purity > 0.5 else None


def _contrast_in_step(plane: Floats, usable: Array, wave: Floats, axis: int) -> float:
    """How strongly the plane itself brightens and darkens from line to line as `wave` does."""
    plane, usable = (np.moveaxis(array, axis, 0)[: len(wave)] for array in (plane, usable))
    compared = np.logical_and(usable[1:], usable[:-1])
    lines = np.nonzero(compared)[0]
    slopes = binned_medians(np.diff(plane, axis=0)[compared], lines)
    return abs(float(slopes[lines] @ np.diff(wave)[lines]))
