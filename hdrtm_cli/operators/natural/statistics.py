"""What the tone curve needs to know of a scene: a few levels, and the histogram of its base."""

import math
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel
from hdrtm_cli.operators.natural.layering import Layering
from hdrtm_cli.operators.natural.light import BINS, histograms, quantile, sample_of

REACH = 0.012  # the share of the picture's side over which texture is sought
TEXTURED = 0.03  # the step, in stops, at which a pixel counts by half
PLAIN_WEIGHT = 0.004  # of a pixel with no texture at all
MEAN_BLUR = 1.0  # stops
# Quantiles. A mean over several cannot leap a gap in the histogram.
BLACK, PEAK = 0.004, 0.999
SHADOWS, KEY = np.linspace(0.02, 0.12, 6), np.linspace(0.25, 0.75, 11)
BRIGHT, HIGHLIGHTS = np.linspace(0.83, 0.89, 7), np.linspace(0.965, 0.99, 6)


class SceneStatistics(NamedTuple):
    """Levels are log₂(N + f), in the scene's units, and rise from `black` to `peak`."""

    black: float
    shadows: float
    key: float  # the middle of what has texture, so a backdrop may be as white or black as it is
    bright: float
    highlights: float
    peak: float
    peak_channel: float  # the same quantile of the largest channel
    texture: float  # the usual step from a pixel to a near one, in stops
    histogram: Floats  # the textured base's share in each bin, up to the largest signal
    mean_broad: Floats  # the mean broad detail of the pixels near each edge of those bins

    @classmethod
    def of(cls, numbers: list[float]) -> "SceneStatistics":
        tables = np.array(numbers[-2 * BINS - 1 :])
        shares = np.maximum(tables[:BINS], 1e-9)  # a sequence may have extrapolated them
        return cls._make([*numbers[: -len(tables)], shares / shares.sum(), tables[BINS:]])


def measure_statistics(layering: Layering) -> list[float]:
    """The numbers that `SceneStatistics.of` takes."""
    light = layering.light
    signal, base, broad, weights, steps = _sample(layering)
    shares, counts, totals = histograms(base / light.top, weights, np.ones_like(base), broad)
    shares = shares.clip(1e-9) / shares.clip(1e-9).sum()
    below, edges = np.append(0, shares.cumsum()), np.linspace(0, light.top, BINS + 1)
    shadows, key = (np.interp(one, below, edges).mean() for one in (SHADOWS, KEY))
    signal = np.sort(signal)
    # A smooth sky needs room too, so the upper levels count every pixel if that puts them higher.
    bright, highlights = (
        max(np.interp(some, below, edges).mean(), np.mean([quantile(signal, one) for one in some]))
        for some in (BRIGHT, HIGHLIGHTS)
    )
    levels = quantile(signal, BLACK), shadows, key, bright, highlights, quantile(signal, PEAK)
    largest = np.sort(brightest_channel(layering.scene.rgb[sample_of(layering.scene)]), axis=None)
    peak_channel = math.log2(quantile(largest, PEAK) + 2**light.floor)
    texture = float(steps @ weights / weights.sum())
    bell = np.exp(-0.5 * ((edges[:, None] - (edges[1:] + edges[:-1]) / 2) / MEAN_BLUR) ** 2)
    # Sparse levels weigh more than their share, or the mid-tones would speak for a window.
    evened = bell / (counts + base.size / 1e4) ** 0.85
    mean_broad = evened @ totals / (evened @ counts + 1e-3)
    return [*(light.floor + one for one in levels), peak_channel, texture, *shares, *mean_broad]


def _sample(layering: Layering) -> list[Floats]:
    """The signal, the base, the broad detail, the weight and the texture of some lit pixels."""
    scene = layering.scene
    rows, columns = sample_of(scene)
    whole, fine = layering.signal_and_fine(rows)
    smooth = whole - fine
    signal, base, broad = (
        one[:, columns] for one in (whole, smooth, layering.broad.rows(rows, smooth))
    )
    side = math.sqrt(math.prod(scene.shape)) / (columns.step or 1)
    far = max(1, round(REACH * side))
    step, near_step = (np.abs(signal - np.roll(signal, x, axis=1)) for x in (far, -(-far // 3)))
    energy = np.minimum(step, np.roll(step, -far, axis=1)) ** 2  # an edge steps on one side only
    above_noise = base.clip(0, 1) ** 2
    weights = PLAIN_WEIGHT + above_noise * energy / (energy + TEXTURED**2)
    counted = signal > 0 if scene.valid is None else (signal > 0) & scene.valid[rows, columns]
    planes = signal, base, broad, weights, np.minimum(near_step, 1.5)
    if counted.all() or not counted.any():
        return [plane.ravel() for plane in planes]
    return [plane[counted] for plane in planes]
