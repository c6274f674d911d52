"""Histogram matching, to compare two exposures without knowing the camera response.

Every response keeps the order of brightness, so equal quantiles of two frames' histograms show the
same light (Grossberg and Nayar 2003). A "tone" here is an 8-bit sRGB code value.
"""

from collections.abc import Callable

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.merging.planes import median
from hdrtm_cli.scene.colour import srgb_decode, srgb_encode

BLACK, WHITE = 6, 248  # tones beyond these count as underexposed or clipped
FOG = 48  # the highest black level that scanned film may have
_SAMPLES = 40_000
_SHARES = (np.arange(2048) + 0.5) / 2048


def as_tones(codes: Array, curve: Callable[[Floats], Floats]) -> Array:
    """Code values under the transfer `curve`, re-encoded as 8-bit sRGB."""
    light = curve(np.linspace(0, 1, np.iinfo(codes.dtype).max + 1))
    table = np.rint(255 * srgb_encode(light)).astype(np.uint8)
    return np.ascontiguousarray(codes if np.array_equal(table, np.arange(256)) else table[codes])


def _subsample(tones: Array) -> Array:
    """Evenly spread pixels, enough for a histogram, as 3 × N."""
    step = max(1, round((tones.shape[0] * tones.shape[1] / _SAMPLES) ** 0.5))
    return tones[::step, ::step].reshape(-1, 3).T


def quantiles(tones: Array, shares: Floats = _SHARES) -> Floats:
    """3 × len(shares), with each tone's pixels spread evenly over its step."""
    return np.array(
        [
            np.interp(shares, _cumulative(channel), np.arange(257) - 0.5)
            for channel in _subsample(tones)
        ]
    )


def brightness(tones: Array) -> float:
    """The mean tone, which rises with the exposure."""
    return float(_subsample(tones).mean())


def stops_apart(first: Array, second: Array) -> float | None:
    """About how much brighter `second` is; None if no light is well exposed in both."""
    pair = np.array([quantiles(first), quantiles(second)])
    usable = (pair.min(axis=0) > 2 * BLACK) & (pair.max(axis=0) < WHITE)
    clear = usable & (pair.max(axis=0) > FOG)
    usable = clear if clear.mean() >= 0.002 else usable
    if usable.mean() < 0.002:
        return None
    logs = np.log2(srgb_decode(pair[:, usable] / 255))
    return median(logs[1] - logs[0])


def match_histograms(first: Array, second: Array) -> tuple[Floats, Floats]:
    """A grey plane of each, on one scale of about log light, flat where either is black or white.

    Each tone goes to the geometric mean of itself and its match in the other frame.
    """
    planes = [np.zeros(tones.shape[:2], np.float32) for tones in (first, second)]
    for channel, samples in enumerate(zip(_subsample(first), _subsample(second), strict=True)):
        cdfs = [_cumulative(values) for values in samples]
        low = max(cdf[BLACK] for cdf in cdfs)
        high = max(low, min(cdf[WHITE] for cdf in cdfs))
        for plane, tones, own in zip(planes, (first, second), cdfs, strict=True):
            ranks = ((own[:-1] + own[1:]) / 2).clip(low, high)
            logs = sum(np.log(np.interp(ranks, cdf, np.arange(257)) + 16) for cdf in cdfs)
            plane += np.asarray(logs / 6, np.float32).take(tones[..., channel])
    return planes[0], planes[1]


def _cumulative(samples: Array) -> Floats:
    """The cumulative histogram at the 257 bin edges, made strictly increasing."""
    counts = np.bincount(samples, minlength=256) + 1e-6
    return np.concatenate([[0], counts.cumsum() / counts.sum()])
