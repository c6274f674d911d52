"""The tone-mapped image quality index."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from hdrtm_cli.arrays import Floats, check_same_size, luminance
from hdrtm_cli.bands import each_band
from hdrtm_cli.errors import Cause, FileError

SCALE_WEIGHTS = {16: 0.0448, 8: 0.2856, 4: 0.3001, 2: 0.2363, 1: 0.1333}  # by cycles a degree
SHORTEST_SIDE = 161

_WINDOW = np.exp(-0.5 * (np.arange(-5, 6) / 1.5) ** 2)
_WINDOW /= _WINDOW.sum()


class Quality(NamedTuple):
    tmqi: float
    fidelity: float
    naturalness: float


def tmqi_and_maps(radiance: Floats, codes: Floats) -> tuple[Quality, list[Floats]]:
    """The scores of display codes in [0, 1] against linear RGB, and each scale's local fidelity.

        Q = 0.8012·S^0.3046 + 0.1988·N^0.7088

    H. Yeganeh and Z. Wang, "Objective Quality Assessment of Tone-Mapped Images", IEEE Trans. Image
    Processing 22(2), 2013. A scale whose mean fidelity is negative counts as 0.
    """
    check_same_size(radiance, codes)
    if min(codes.shape[:2]) < SHORTEST_SIDE:
        raise FileError(
            Cause.UNSUITABLE, f"too small for TMQI, which needs {SHORTEST_SIDE} pixels a side"
        )
    x = luminance(radiance.astype(np.float64))
    y = 255 * luminance(codes.astype(np.float64))
    natural = naturalness(y)

    x -= x.min()
    if x.max() > 0:
        gain = (2**32 - 1) / x.max()
        x *= np.floor(gain + 0.5) or gain
    maps, fidelity = [], 1.0
    for frequency, weight in SCALE_WEIGHTS.items():
        maps.append(_local_fidelity(x, y, frequency))
        fidelity *= max(float(maps[-1].mean()), 0) ** weight
        x, y = _halve(x), _halve(y)
    return Quality(0.8012 * fidelity**0.3046 + 0.1988 * natural**0.7088, fidelity, natural), maps


def _local_fidelity(x: Floats, y: Floats, frequency: int) -> Floats:
    """(2·px·py + 0.01)/(px² + py² + 0.01)·(σxy + 10)/(σx·σy + 10); p is how visible σ is."""
    sensitivity = 260 * (0.0192 + 0.114 * frequency) * math.exp(-((0.114 * frequency) ** 1.1))
    threshold = 128 / (1.4 * sensitivity)

    def compare(rows: slice) -> Floats:
        a, b = x[rows.start : rows.stop + 10], y[rows.start : rows.stop + 10]
        mean_a, mean_b = _window_mean(a), _window_mean(b)
        sigma_a = np.sqrt(np.maximum(_window_mean(a * a) - mean_a**2, 0))
        sigma_b = np.sqrt(np.maximum(_window_mean(b * b) - mean_b**2, 0))
        covariance = _window_mean(a * b) - mean_a * mean_b
        p_a, p_b = (special.ndtr(3 * (sigma / threshold - 1)) for sigma in (sigma_a, sigma_b))
        strength = (2 * p_a * p_b + 0.01) / (p_a**2 + p_b**2 + 0.01)
        return strength * (covariance + 10) / (sigma_a * sigma_b + 10)

    return np.concatenate(each_band(compare, (len(x) - 10, x.shape[1])))


def _window_mean(values: Floats) -> Floats:
    down = ndimage.correlate1d(values, _WINDOW, axis=0)[5:-5]
    return ndimage.correlate1d(down, _WINDOW, axis=1)[:, 5:-5]


def _halve(values: Floats) -> Floats:
    even = np.pad(values, [(0, size % 2) for size in values.shape], "edge")
    return (even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]) / 4


def naturalness(y: Floats) -> float:
    """Statistical naturalness N: the likelihood of the mean and of the 11 × 11 block contrast."""
    padded = np.pad(y, [(0, -size % 11) for size in y.shape])
    blocks = padded.reshape(len(padded) // 11, 11, -1, 11)
    contrast = min(float(blocks.std(axis=(1, 3), ddof=1).mean()) / 64.29, 1)
    # The Beta(4.4, 10.1) density over its value at the mode, 0.272.
    contrast_term = (contrast / 0.272) ** 3.4 * ((1 - contrast) / (1 - 0.272)) ** 9.1
    return math.exp(-0.5 * ((float(y.mean()) - 115.94) / 27.99) ** 2) * contrast_term
