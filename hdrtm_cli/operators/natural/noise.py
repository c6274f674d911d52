"""Measuring the noise in the shadows, and deciding how much of it to take out."""

import math

import numpy as np

from hdrtm_cli._kernels.contracts import Denoising
from hdrtm_cli.arrays import Floats, luminance, smoothstep

PATCH, PATCHES = 6, 24  # pixels along a patch's side, and patches along the picture's
VISIBLE = 0.001, 0.002  # noise in the display's linear light: from none removed to all
FULL_LIFT = 0.8  # stops, from which luminance noise is reduced in full
THRESHOLDS = 2.0, 3.0  # times the noise in colour and in luminance: what is less is noise
LUMINANCE_SHARE = 0.6  # of luminance noise that is removed; without the rest, skin looks waxy


def measure_noise(rgb: Floats, least: float) -> tuple[float, float]:
    """The σ of colour noise and of luminance noise in the darkest third, as log₂, above `least`.

    Colour is compared three pixels apart, since demosaicing and JPEG smear it. Luminance is
    measured where it is smoothest, by the second difference along both axes, which edges along
    either leave at 0 (J. Immerkær, "Fast Noise Variance Estimation", CVIU 64(2), 1996).
    """
    if min(rgb.shape[:2]) < PATCH:
        return least, least
    down, across = (
        np.linspace(0, side - PATCH, PATCHES).round().astype(int)[:, None] + np.arange(PATCH)
        for side in rgb.shape[:2]
    )
    patches = rgb[down[:, None, :, None], across[None, :, None, :]].reshape(-1, PATCH, PATCH, 3)
    levels = luminance(patches).mean(axis=(1, 2), dtype=np.float64)
    lit = np.argsort(levels)[np.count_nonzero(levels <= 0) :]
    if not lit.size:
        return least, least
    dark = patches[lit[: 1 + lit.size // 3]].astype(np.float64)
    y = luminance(dark)

    pairs = dark[:, :-3, :-3] + dark[:, 3:, 3:]
    expected = pairs * (y[:, 3:, 3:] / (luminance(pairs) + 1e-300))[..., None]
    chroma = 2 * np.sort(((dark[:, 3:, 3:] - expected) ** 2).sum(axis=3), axis=None)
    grain = np.sort((np.diff(np.diff(y, 2, axis=1), 2, axis=2) ** 2).mean(axis=(1, 2))) / 36
    variances = chroma[chroma.size // 2], grain[grain.size // 3]
    first, second = (math.log2(math.sqrt(variance) + 2.0**least) for variance in variances)
    return first, second


def choose_denoising(
    chroma: float, grain: float, gain: float, lift: float, amount: float
) -> Denoising | None:
    """For noise at those levels, or None if it cannot show.

    The shadows gain so many stops on their way to the display. `lift` of those are more than a
    plain exposure would give them; without any, their grain is the picture's own, and it stays.
    """
    shares = np.interp(np.exp2(np.add((chroma, grain), gain)), VISIBLE, (0, 1))
    shares[1] *= smoothstep(lift, 0, FULL_LIFT)
    if not (amount and shares.any()):
        return None
    # They are inverted in float32.
    thresholds = (amount * shares * THRESHOLDS * np.exp2((chroma, grain))).clip(1e-30, 1e30)
    return Denoising(thresholds[0], thresholds[1], min(amount * LUMINANCE_SHARE, 1))
