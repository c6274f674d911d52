"""From layers to display tones: the base's curve, the detail's gain, and the finish.

The curve and the gain both steer, part of the way and within bounds, toward the brightness and the
local contrast of ordinary photographs: the statistics that TMQI's naturalness term rewards.
"""

import math

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.layers.split import Layers
from hdrtm_cli.operators.natural.light import HEADROOM, SAMPLE_PIXELS, SPAN, Light, sample_rows
from hdrtm_cli.scene.model import Scene

# Tones are display codes from 0 to 1; slopes and gains are tones a stop.
BINS = 128
HISTOGRAM_BLUR, HISTOGRAM_POWER = 0.6, 1 / 3  # the blur is in stops
STEEPEST = 0.22
BASE_WHITE = 0.96  # leaves the brightest things room for detail and colour
BRIGHTNESS_STEER, MOST_BIAS = 0.9, 2.0

COARSE_WEIGHT = 0.65
STRONGEST_DETAIL = 0.45
SHADOW_POWER = 0.75
LEAST_GAIN, GAIN_STEER = 0.1, 1.25
FULL_GAIN_RANGE = 5  # stops; a flatter scene gets less
BLOCK, MEASURED_PIXELS = 11, 1e6

KNEE, PIVOT = 0.84, 0.46
FINISH_REACH = 4.0


def fit_curve(scene: Scene, layers: Layers, light: Light, settings: Settings) -> Floats:
    """Tones for S from 0 to its top: a straight line blended with a softened equalisation.

    Pixels near the floor count for little, so a black background neither claims tones nor lifts the
    picture.
    """
    rows = sample_rows(scene)
    sample = layers.part(rows)
    weights = (1 - np.exp2(-SPAN * sample.S)) ** 2
    if scene.valid is not None:
        weights *= scene.valid[rows]
    bins = (sample.B2 * (BINS / light.top)).clip(0, BINS - 1).astype(np.intp)
    shares = np.bincount(bins.ravel(), weights.ravel(), BINS) + 1e-12
    shares /= shares.sum()

    width = light.top * SPAN / BINS
    stops = (np.arange(BINS) + 0.5) * width
    blur = np.exp(-0.5 * ((stops[:, None] - stops) / HISTOGRAM_BLUR) ** 2)
    equalised = (blur * shares).sum(axis=1) ** HISTOGRAM_POWER
    straight = 1 / (1 + np.exp(2 * (stops - (BINS * width - HEADROOM))))
    rises = settings.equalise * equalised / equalised.sum()
    rises += (1 - settings.equalise) * straight / straight.sum()
    for _ in range(5):  # what the cap takes from some bins, the others may have
        rises = np.minimum(rises * (BASE_WHITE / rises.sum()), STEEPEST * width)
    curve = np.append(0, rises.cumsum())

    wanted = settings.brightness
    mean = float((shares * (curve[:-1] + rises / 2)).sum().clip(0.01, 0.99))
    bias = (wanted / (1 - wanted) * (1 - mean) / mean) ** BRIGHTNESS_STEER
    bias = min(max(bias, 1 / MOST_BIAS), MOST_BIAS)
    return bias * curve / (1 + (bias - 1) * curve)


def fit_gain(
    scene: Scene, layers: Layers, light: Light, curve: Floats, settings: Settings
) -> float:
    """The detail's gain, from the contrast that the least gain gives to 11 × 11 blocks.

    It is never less than the curve's mean slope, or detail would look flatter than the shapes that
    carry it. A large picture is sampled as if it had a megapixel, the size it is seen at.
    """
    step = max(1, round(math.sqrt(layers.S.size / MEASURED_PIXELS)))
    rows, columns = (np.arange(0, size, step) for size in scene.shape)
    tall, wide = min(BLOCK, len(rows)), min(BLOCK, len(columns))
    strips = rows[: len(rows) // tall * tall].reshape(-1, tall)
    strips = strips[:: max(1, len(rows) * len(columns) // (2 * SAMPLE_PIXELS))]
    where = strips.ravel(), slice(0, len(columns) // wide * wide * step, step)

    sample = layers.part(where)
    tones = shoulder(merge(sample, light, curve, LEAST_GAIN).clip(0), KNEE)
    blocks = len(strips), tall, -1, wide
    deviations = tones.reshape(blocks).std(axis=(1, 3))
    if scene.valid is not None:
        deviations = deviations[scene.valid[where].reshape(blocks).any(axis=(1, 3))]
    contrast = 255 * float(deviations.sum()) / max(deviations.size, 1)
    gain = LEAST_GAIN * max(settings.local_contrast / (contrast + 1e-3), 1) ** GAIN_STEER
    depth = min((light.highlights - light.shadows) / FULL_GAIN_RANGE, 1)
    slopes = np.gradient(curve, light.top * SPAN / BINS).astype(np.float32)
    slope = float(kernels.look_up(sample.B2 / light.top, slopes).mean())
    gain = min(gain, settings.most_gain * depth**2)
    return min(max(gain, slope, LEAST_GAIN), settings.most_gain)


def merge(layers: Layers, light: Light, curve: Floats, gain: float) -> Floats:
    """curve(base) + gain·detail. Strong detail is limited, and the shadows get less."""
    base = kernels.look_up(layers.B2 / light.top, curve)
    detail = SPAN * (layers.D1 + COARSE_WEIGHT * layers.D2)
    shaped = STRONGEST_DETAIL * np.tanh(detail * (gain / STRONGEST_DETAIL))
    return base + shaped * np.exp(SHADOW_POWER * np.log((base + 0.02) / (PIVOT + 0.02)))


def finishing_curve(settings: Settings) -> Floats:
    """For tones from 0 to FINISH_REACH: the user's contrast and exposure, then a shoulder."""
    tones = np.linspace(0, FINISH_REACH, 8192, dtype=np.float32)
    graded = PIVOT * (tones / PIVOT) ** settings.contrast * 2 ** (settings.exposure / 2.2)
    return shoulder(graded, KNEE)


def shoulder(tones: Floats, knee: Floats | float) -> Floats:
    """Unchanged up to the knee, then bending smoothly toward 1."""
    room = 1 - knee
    return np.minimum(tones, knee) + room * np.tanh(np.maximum(tones - knee, 0) / room)
