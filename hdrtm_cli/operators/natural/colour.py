"""Giving the tones their colour back."""

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel, luminance
from hdrtm_cli.operators.natural.light import Light
from hdrtm_cli.operators.natural.tone import shoulder

EXPONENT = 0.48  # near 1/2.2, which keeps a moderate colour as it was
MOST_SPREAD = 1.5  # the natural logarithm of the strongest channel over the weakest
GAMUT_KNEE = 0.75


def colourise(rgb: Floats, tone: Floats, light: Light, saturation: float, out: Floats) -> None:
    """Write display codes of luminance `tone`, in the ratios (C + f)^s, to `out`.

    s falls for extreme colours, which candle and neon light would otherwise make garish. Where the
    strongest channel nears 1 it rolls off, at the cost of some saturation and some brightness.
    """
    ratios = np.log(np.add(rgb, 2**light.floor, out=out), out=out)
    ratios -= brightest_channel(ratios)[..., None]
    spread = ratios.min(axis=2) * (EXPONENT / MOST_SPREAD)
    ratios *= (saturation * EXPONENT / np.sqrt(1 + spread * spread))[..., None]
    np.exp(ratios, out=ratios)  # the strongest is now 1

    grey = luminance(ratios)
    wanted_peak = tone / grey
    peak = shoulder(wanted_peak, np.clip(tone, GAMUT_KNEE, 0.9999))
    # A pale colour keeps its brightness and fades; a strong one dims to stay strong.
    shown = tone + (1 - grey) * (peak * grey - tone)
    ratios -= 1
    ratios *= ((peak - shown) / np.maximum(1 - grey, 1e-4))[..., None]
    ratios += peak[..., None]
    np.clip(ratios, 0, 1, out=out)
