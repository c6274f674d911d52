"""The levels of light in a scene, which make the picture independent of the file's units."""

import math
from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import LARGEST, Floats, Mask, brightest_channel, luminance
from hdrtm_cli.operators.natural.tuning import Tuning
from hdrtm_cli.scene.model import Scene

MID_GREY = math.log2(0.18)
BINS = 128  # of a histogram over the signal's range
NORM_SHARE = 0.5  # of the way from luminance to the largest channel
HEADROOM = 3  # stops above the highlights that are still told apart
FILE_FLOOR, FILE_CEILING = -12, 20  # stops from a stated white; the floor is under one 8-bit code
SAMPLE_PIXELS, SAMPLE_ROWS, SAMPLE_COLUMNS = 130_000, 128, 640


class Light(NamedTuple):
    """Levels of the norm N, as log₂."""

    floor: float
    highlights: float

    @property
    def top(self) -> float:
        """The largest signal."""
        return math.log2(1 + 2 ** (self.highlights - self.floor)) + HEADROOM

    def signal(self, rgb: Floats) -> Floats:
        """log₂(1 + N/f), in stops. It flattens toward black, which hides the noise there."""
        return kernels.log_light(rgb, 2**self.floor, self.top, NORM_SHARE)


def sample_of(scene: Scene) -> tuple[slice, slice]:
    """The rows and columns that are measured. Rows are whole unless they are very long."""
    height, width = scene.shape
    step = max(1, min(height * width // SAMPLE_PIXELS, height // SAMPLE_ROWS))
    sample = slice(step // 2, None, step), slice(None, None, max(1, width // SAMPLE_COLUMNS))
    if scene.valid is None or scene.valid[sample].sum() > 1000:
        return sample
    return slice(None), slice(None)


def measure_light(scene: Scene, tuning: Tuning) -> Light:
    sample = sample_of(scene)
    rgb = scene.rgb[sample]
    norm = (1 - NORM_SHARE) * luminance(rgb) + NORM_SHARE * brightest_channel(rgb)
    counted = (norm > 0) if scene.valid is None else (norm > 0) & scene.valid[sample]
    levels = np.sort(norm[counted])
    if not levels.size:
        return Light(0, 0)
    shadows, highlights = (quantile(levels, share) for share in (0.01, 0.9995))
    shallowest, deepest = (highlights * 2**-depth for depth in tuning.floor_depth)
    floor = min(tuning.floor_share * shadows, shallowest)
    floor += min(_noise_floor(norm, counted, tuning), 4 * shallowest)
    floor = min(max(floor, deepest), highlights)
    return Light(*(math.log2(max(one, 1 / LARGEST)) for one in (floor, highlights)))


def file_light(measured: Light, exposure: float) -> Light:
    """Where 1 is white, the floor is set by that, and not by what happens to be in the frame."""
    white = -exposure
    return Light(white + FILE_FLOOR, min(max(measured.highlights, white), white + FILE_CEILING))


def quantile(ordered: Floats, share: float) -> float:
    """A quantile that never rests on one or two stray pixels, even in a small picture.

    NumPy's own would also import numpy.ma, which takes as long as measuring a picture.
    """
    last, strays = len(ordered) - 1, min(2, len(ordered) // 8)
    return float(ordered[min(max(round(last * share), strays), last - strays)])


def histograms(places: Floats, *weights: Floats) -> list[Floats]:
    """Over [0, 1]. Each weight is shared by two bins, so nothing jumps as the light changes."""
    places = (BINS * places - 0.5).clip(0, BINS - 1.001)
    bins, onward = places.astype(np.intp), places - np.floor(places)
    uppers = (np.bincount(bins, one * onward, BINS) for one in weights)
    return [
        np.bincount(bins, one, BINS) - upper + np.roll(upper, 1)
        for one, upper in zip(weights, uppers, strict=True)
    ]


def _noise_floor(y: Floats, counted: Mask, tuning: Tuning) -> float:
    """A floor above the darkest fifth of the picture, if that holds little but noise.

    The sixth power makes a soft switch: texture fluctuates by a smaller share of its level than
    such noise does. Once on it stays level, so shrinking a noisy picture changes little.
    """
    local = (np.roll(y, 2, axis=1) + y + np.roll(y, -2, axis=1))[counted] / 3
    ordered = np.sort(local)
    fluctuations = np.sort(np.abs(y[counted] - local)[local <= ordered[len(ordered) // 5]])
    noise, level = float(fluctuations[len(fluctuations) // 2]), float(ordered[len(ordered) // 10])
    if level <= 0:
        return 0
    return tuning.noisy_floor * level * min(noise / level / tuning.noisy_share, 1) ** 6
