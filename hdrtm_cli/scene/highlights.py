"""Placing a scene on an HDR display's scale, where the SDR image's white is 1."""

import math
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel, luminance
from hdrtm_cli.bands import LazyRows, Rows, each_band
from hdrtm_cli.scene.colour import PQ, REC2020, srgb_decode, to_rec709
from hdrtm_cli.scene.curves import WHITE_NITS, from_linear

PEAK_NITS = 1000
PEAK = PEAK_NITS / WHITE_NITS

_TO_2020 = np.linalg.inv(to_rec709(REC2020)).astype(np.float32)
_BRIGHTEST = 2.0**60
_KNEE = 0.25  # a light mid-tone, below which nothing changes
_FADE = 2  # stops, over which the highlights take over
_STEP, _STEPS = 0.5, 28  # of the gains' table, in stops above the knee
_SAMPLED_ROWS, _SAMPLED_COLUMNS = 128, 2048
_SAMPLED_PIXELS = 1 << 19  # for the peak


class HdrScene(NamedTuple):
    """A scene, and the statistics that place it on an HDR display."""

    rgb: Floats
    scale: float  # the factor that makes the median pixel as bright as in the SDR image
    peak: float  # the stops above white of the brightest 0.01%, once scaled
    knee: float  # the level, in stops, at which the gains start
    gains: Floats  # in stops, for levels _STEP apart

    @classmethod
    def of(cls, rgb: Floats, statistics: list[float]) -> "HdrScene":
        """From `measure_highlights`, whose numbers a sequence may have smoothed."""
        scale, peak, knee, *gains = statistics
        rising = np.maximum.accumulate(np.clip(gains, 0, math.log2(PEAK)))
        return cls(rgb, 2.0 ** min(max(scale, -126), 126), scale + peak, knee, rising)


class HdrImage(NamedTuple):
    """What a gain map leads to."""

    rgb: Rows
    scale: float  # the factor that puts the SDR image's white at 1
    peak: float  # in stops above that white


class LightLevels(NamedTuple):
    """MaxCLL and MaxFALL, in cd/m², measured on each pixel's brightest channel."""

    peak: float
    mean: float


def light_levels(light: Rows) -> LightLevels:
    """The light levels of linear Rec.709 whose white is 1, after conversion to Rec.2020."""

    def measure(rows: slice) -> tuple[float, float]:
        nits = WHITE_NITS * brightest_channel(_in_rec2020(light[rows]))
        return float(nits.max()), float(nits.sum())

    peaks, sums = zip(*each_band(measure, light.shape), strict=True)
    return LightLevels(max(peaks), sum(sums) / (light.shape[0] * light.shape[1]))


def pq_codes(light: Rows) -> Rows:
    """PQ code values in Rec.2020, from linear Rec.709 whose white is 1."""
    return LazyRows(light.shape, np.float32, lambda rows: from_linear(_in_rec2020(light[rows]), PQ))


def _in_rec2020(rgb: Floats) -> Floats:
    return np.dstack([r * rgb[..., 0] + g * rgb[..., 1] + b * rgb[..., 2] for r, g, b in _TO_2020])


def measure_highlights(codes: Rows, rgb: Floats) -> list[float]:
    """The scale, the scene's own peak, the knee and the gains, all as log₂."""
    height, width = codes.shape[:2]
    rows = np.unique(np.linspace(0, height - 1, _SAMPLED_ROWS).astype(int))
    step = -(-width // _SAMPLED_COLUMNS)
    shown = luminance(srgb_decode(np.concatenate([codes[y : y + 1][:, ::step] for y in rows])))
    seen = luminance(rgb[rows, ::step])
    lit = (shown > 0) & (seen > 0)
    scale = np.median(np.log2(shown[lit]) - np.log2(seen[lit])) if lit.any() else 0
    scale = float(np.clip(scale, -126, 126))
    step = max(1, math.isqrt(height * width // _SAMPLED_PIXELS))
    peak = float(np.percentile(brightest_channel(rgb[::step, ::step]), 99.99))
    table = _gain_table(shown.ravel(), scaled(seen, 2.0**scale).ravel())
    return [scale, math.log2(peak) if peak else -scale, *table]


def scaled(values: Floats, scale: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.minimum(values * np.float32(scale), _BRIGHTEST)


def with_highlights(codes: Rows, gains: Rows) -> Rows:
    """The picture in linear light, multiplied by its gains."""
    return LazyRows(codes.shape, np.float32, lambda rows: srgb_decode(codes[rows]) * gains[rows])


def highlight_gains(scene: HdrScene) -> Rows:
    """H × W × 1 factors that give back what the tone curve took from the highlights.

    A pixel of scaled scene luminance x is multiplied by T(x)/S(x). S is the picture's geometric
    mean over such pixels, and T = x/√(1 + x²/peak²) is the scene, rolled off toward the peak.
    The gain is 1 up to the mid-tones, and never falls as x rises, so the picture keeps its colours
    and local detail, and gains no halo.
    """
    levels, gains = scene.knee + _STEP * np.arange(_STEPS), 2**scene.gains

    def make(band: slice) -> Floats:
        stops = np.log2(np.maximum(scaled(luminance(scene.rgb[band]), scene.scale), _KNEE))
        return np.interp(stops, levels, gains).astype(np.float32)[..., None]

    return LazyRows((*scene.rgb.shape[:2], 1), np.float32, make)


def _gain_table(shown: Floats, seen: Floats) -> list[float]:
    """The knee, and then the gain at each level from there up, all in stops."""
    knee = max(_KNEE, float(np.median(shown)))
    above = _STEP * np.arange(_STEPS)
    levels = np.log2(knee) + above
    bright = (seen >= knee) & (shown > 0)
    places = np.minimum(np.log2(seen[bright] / knee) / _STEP + 0.5, _STEPS - 1).astype(int)
    taken = _rolled_off(seen[bright]) - np.log2(shown[bright])
    # Gaussian smoothing fills in sparse levels. A prior of one white pixel covers empty ones.
    gaussian = np.exp(-0.5 * ((above[:, None] - above) / _STEP) ** 2)
    sums = gaussian @ np.bincount(places, taken, _STEPS) + _rolled_off(2**levels)
    means = sums / (gaussian @ np.bincount(places, minlength=_STEPS) + 1)
    share = np.clip(above / _FADE, 0, 1)
    stops = np.clip(means, 0, np.log2(PEAK)) * share * share * (3 - 2 * share)
    return [levels[0], *np.maximum.accumulate(stops)]


def _rolled_off(seen: Floats) -> Floats:
    """T, in stops."""
    return np.log2(seen / np.hypot(1, seen / PEAK))
