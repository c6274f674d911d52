"""The `shadows` and `highlights` controls, which move one end of the base's curve."""

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.natural.light import MID_GREY, ramp
from hdrtm_cli.operators.natural.tone import Tones

STEPS = 32
# Each control fades in between these levels, in stops from mid-grey.
SHADOWS_REACH, HIGHLIGHTS_REACH = (0.8, -3.0), (-0.5, 1.6)
VISIBLE = 0.008  # linear light in which a stop is about ten 8-bit codes


def adjusted_curve(tones: Tones, darkest: float, settings: Settings) -> Floats:
    """Each level L flows as dL/ds = w(L) for s stops, where w is 1 at its end and 0 at the other.

    A flow keeps tones in order, and more of a control always does more. The toe stays where it is,
    so w is scaled to lift the light above the toe. Where the picture's `darkest` level is too near
    black for a stop to show, a pedestal is lifted with it.
    """
    curve, toe = tones.curve, 2**tones.toe
    pedestal = max(VISIBLE - max(2**darkest - toe, 0), 0) if settings.shadows > 0 else 0
    for _ in range(STEPS if settings.shadows or settings.highlights else 0):
        light = np.exp2(curve)
        movable = np.maximum(light - toe + pedestal, 0)
        lift = settings.shadows * ramp(curve - MID_GREY, SHADOWS_REACH) / STEPS
        curve = np.log2(light + movable * (np.exp2(lift) - 1))
        curve += settings.highlights * ramp(curve - MID_GREY, HIGHLIGHTS_REACH) / STEPS
    return curve
