"""From the level that a pixel wants to the one that the display can show, and its colour there."""

import numpy as np

from hdrtm_cli._kernels.contracts import FINISH_RANGE, Shading
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.natural.light import Light
from hdrtm_cli.operators.natural.tone import Tones

KNOTS = 2049
STRONGEST_DETAIL = 1.45  # stops; the rest of a stronger one goes through the curve
PLAIN_SHOULDER, FULL_SHOULDER = 0.88, 0.8  # where the roll-off starts, in linear light
PALLOR = 0.02  # of every colour under the full treatment, which would make candlelight garish
FADE_START, FADE = -0.3, 0.1
BLACK = 2.0**-40


def shading(light: Light, tones: Tones, settings: Settings, exposure: float) -> Shading:
    """The toe, the user's contrast and exposure, and a shoulder; past it, colours fade to white."""
    toe = 2**tones.toe
    wanted = np.maximum(np.exp2(np.linspace(*FINISH_RANGE, KNOTS)) - toe, 0) / (1 - toe)
    wanted = np.maximum(0.18 * (wanted / 0.18) ** settings.contrast * 2**exposure, BLACK)

    knee = PLAIN_SHOULDER + tones.need * (FULL_SHOULDER - PLAIN_SHOULDER)
    over = np.maximum(wanted - knee, 0) / (1 - knee)
    shown = np.minimum(wanted, knee) + (1 - knee) * over / np.hypot(1, over)
    pallor = PALLOR * tones.need + FADE * np.maximum(np.log2(wanted) - FADE_START, 0) ** 2
    return Shading(
        tones=np.column_stack([tones.curve, tones.gain]).astype(np.float32),
        finish=np.column_stack([np.log2(shown), pallor]).astype(np.float32),
        top=light.top,
        floor=2**light.floor,
        strongest_detail=STRONGEST_DETAIL,
        saturation=settings.saturation,
    )
