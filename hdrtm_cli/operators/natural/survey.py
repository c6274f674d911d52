"""What the tone curve needs to know of a scene: a few levels, and the histogram of its base."""

import math
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.operators.natural.layering import Layering
from hdrtm_cli.operators.natural.light import ranked, sample_of

BINS = 128
NEAR, FAR = 0.004, 0.012  # shares of the picture's side, over which texture is sized and sought
STRONGEST_GRAIN = 1.5
TEXTURED = 0.03  # the step, in stops, at which a pixel counts by half
PLAIN_WEIGHT = 0.004  # of a pixel with no texture at all
# Quantiles. A mean over several cannot leap a gap in the histogram.
BLACK, PEAK = 0.004, 0.999
SHADOWS, KEY = np.linspace(0.01, 0.05, 5), np.linspace(0.25, 0.75, 11)
BRIGHT = np.linspace(0.83, 0.89, 7)


class Survey(NamedTuple):
    """Levels are log₂(N + f), in the scene's units."""

    black: float
    shadows: float
    key: float  # the middle of what has texture, so a backdrop may be as white or black as it is
    bright: float
    peak: float
    texture: float  # the usual step from a pixel to a near one, in stops
    shares: Floats  # of the textured base in each bin, up to the largest signal

    @classmethod
    def of(cls, numbers: list[float]) -> "Survey":
        black, shadows, key, bright, peak, texture, *shares = numbers
        positive = np.maximum(shares, 1e-9)  # a sequence may have extrapolated them
        return cls(black, shadows, key, bright, peak, texture, positive / positive.sum())


def take_survey(layering: Layering) -> list[float]:
    """The numbers that `Survey.of` takes."""
    light = layering.light
    signal, detail, weights, grain = _sample(layering)
    shares = _histogram((signal - detail) * np.float32(BINS / light.top), weights)
    below, edges = np.append(0, shares.cumsum()), np.linspace(0, light.top, BINS + 1)
    shadows, key, bright = (np.interp(one, below, edges).mean() for one in (SHADOWS, KEY, BRIGHT))
    signal = np.sort(signal)
    bright = max(bright, np.mean([ranked(signal, one) for one in BRIGHT]))
    levels = ranked(signal, BLACK), shadows, key, bright, ranked(signal, PEAK)
    texture = float((grain * weights).sum() / weights.sum())
    return [*(light.floor + one for one in levels), texture, *shares]


def _sample(layering: Layering) -> list[Floats]:
    """The signal, the detail, the weight and the step to a neighbour, of some lit pixels."""
    scene = layering.scene
    rows, columns = sample_of(scene)
    signal, detail = (one[:, columns] for one in layering.signal_and_detail(rows))
    side = math.sqrt(math.prod(scene.shape)) / (columns.step or 1)
    near, far = (max(1, round(share * side)) for share in (NEAR, FAR))
    grain, step = (np.abs(signal - np.roll(signal, reach, axis=1)) for reach in (near, far))
    energy = np.minimum(step, np.roll(step, -far, axis=1)) ** 2  # an edge steps on one side only
    above_noise = (signal - detail).clip(0, 1) ** 2
    weights = PLAIN_WEIGHT + above_noise * energy / (energy + TEXTURED**2)
    counted = signal > 0 if scene.valid is None else (signal > 0) & scene.valid[rows, columns]
    planes = signal, detail, weights, np.minimum(grain, STRONGEST_GRAIN)
    if counted.all() or not counted.any():
        return [plane.ravel() for plane in planes]
    return [plane[counted] for plane in planes]


def _histogram(places: Floats, weights: Floats) -> Floats:
    """Each weight is shared between two bins, so that nothing jumps as the light changes."""
    places = (places - 0.5).clip(0, BINS - 1.001)
    bins = places.astype(np.intp)
    upper = np.bincount(bins, weights * (places - np.floor(places)), BINS)
    shares = (np.bincount(bins, weights, BINS) - upper + np.roll(upper, 1)).clip(1e-9)
    return shares / shares.sum()
