"""The normalised Laplacian pyramid distance."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from hdrtm_cli.arrays import Floats, luminance
from hdrtm_cli.errors import Cause, FileError

SCENE_RANGE, DISPLAY_RANGE = (5, 10_000), (5, 300)  # cd/m²; conventions, not measurements

_LOWPASS = np.array([0.05, 0.25, 0.4, 0.25, 0.05])
_POOLING = 0.01 * np.array(
    [[4, 4, 5, 4, 4], [4, 3, 4, 3, 4], [5, 4, 5, 4, 5], [4, 3, 4, 3, 4], [4, 4, 5, 4, 4]]
)


def nlpd(radiance: Floats, codes: Floats) -> float:
    """(mean of e_k^0.6)^(1/0.6), where e_k is the RMS difference of the pyramids at level k.

    V. Laparra, A. Berardino, J. Ballé and E. Simoncelli, "Perceptually Optimized Image Rendering",
    JOSA A 34(9), 2017. Lower is better.
    """
    levels = min(codes.shape[:2]).bit_length() - 3
    if levels < 1:
        raise FileError(Cause.UNSUITABLE, "too small for NLPD, which needs 8 pixels a side")
    y = luminance(radiance.astype(np.float64))
    scene = np.interp(y - y.min(), (0, float(np.ptp(y)) or 1.0), SCENE_RANGE)
    display = np.interp(luminance(codes.astype(np.float64) ** 2.2), (0, 1), DISPLAY_RANGE)
    pairs = zip(_pyramid(scene, levels), _pyramid(display, levels), strict=True)
    errors = np.array([np.sqrt(np.mean((hdr - ldr) ** 2)) for hdr, ldr in pairs])
    return float(np.mean(errors**0.6) ** (1 / 0.6))


def _pyramid(light: Floats, levels: int) -> Iterator[Floats]:
    x = light ** (1 / 2.6)
    for _ in range(levels - 1):
        smaller = _filter(x, _LOWPASS)[::2, ::2]
        spread = np.zeros((2 * len(smaller) + 4, 2 * smaller.shape[1] + 4))
        spread[::2, ::2] = np.pad(smaller, 1, "edge")
        band = x - _filter(spread, 2 * _LOWPASS)[2 : 2 + len(x), 2 : 2 + x.shape[1]]
        yield band / (0.17 + ndimage.correlate(np.abs(band), _POOLING, mode="nearest"))
        x = smaller
    yield x / (4.86 + x)


def _filter(values: Floats, taps: Floats) -> Floats:
    down = ndimage.correlate1d(values, taps, axis=0, mode="nearest")
    return ndimage.correlate1d(down, taps, axis=1, mode="nearest")
