"""The `shadows` and `highlights` controls, which move one end of the base's curve."""

import numpy as np

from hdrtm_cli.arrays import Floats, smoothstep
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.natural.light import MID_GREY
from hdrtm_cli.operators.natural.statistics import SceneStatistics
from hdrtm_cli.operators.natural.tone import Tones

STEPS = 32
# Each control fades in between these levels.
SHADOWS, HIGHLIGHTS = (MID_GREY + 0.8, MID_GREY - 3), (MID_GREY - 0.5, MID_GREY + 1.6)
VISIBLE = 0.008  # linear light in which a stop is about ten 8-bit codes


def adjusted_curve(
    tones: Tones, levels: Floats, statistics: SceneStatistics, settings: Settings
) -> Floats:
    """Each level L flows as dL/ds = w(L) for s stops, where w is 1 at its end and 0 at the other.

    A flow keeps tones in order, and more of a control always does more. The toe stays where it is,
    so w is scaled to lift the light above the toe. Where the picture's darkest tones are too near
    black for a stop to show, a pedestal is lifted with it.
    """
    curve, toe = tones.curve, 2**tones.toe
    measured = statistics.black, statistics.shadows, statistics.key
    black, dark, key = np.interp(measured, levels, curve)
    darkest = max(2 ** ((black + dark) / 2) - toe, 0)
    pedestal = max(VISIBLE - darkest, 0) if settings.shadows > 0 else 0
    # In a pale picture the shadows are light too, so their range moves up with it.
    shadows = max(SHADOWS[0], (dark + key) / 2 + 1.6), max(SHADOWS[1], dark - 0.5)
    for _ in range(STEPS if settings.shadows or settings.highlights else 0):
        light = np.exp2(curve)
        movable = np.maximum(light - toe + pedestal, 0)
        lift = settings.shadows * smoothstep(curve, *shadows) / STEPS
        curve = np.log2(light + movable * (np.exp2(lift) - 1))
        curve += settings.highlights * smoothstep(curve, *HIGHLIGHTS) / STEPS
    return curve
