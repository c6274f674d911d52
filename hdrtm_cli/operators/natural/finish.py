"""Development: from the level that a pixel wants to the one shown, and its colour there."""

import numpy as np

from hdrtm_cli._kernels.contracts import FINISH_RANGE
from hdrtm_cli.arrays import Floats, smoothstep
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.natural.tone import Tones
from hdrtm_cli.operators.natural.tuning import Tuning

KNOTS = 2049
BLACK = 2.0**-40


def finishing_table(
    tones: Tones, exposure: float, develop: bool, settings: Settings, tuning: Tuning
) -> Floats:
    """For each level over FINISH_RANGE: the one shown, and its colour's fade and bleach.

    The toe is taken off, the user's contrast and exposure are applied, and what lies t above the
    knee is shown at t/√(1 + k·t²), with k such that `tones.white` comes out white.
    """
    toe, knee = 2**tones.toe, tones.knee

    def wanted_at(levels: Floats) -> Floats:
        light = np.maximum(np.exp2(levels) - toe, 0) / (1 - toe)
        return np.maximum(0.18 * (light / 0.18) ** settings.contrast * 2**exposure, BLACK)

    wanted = wanted_at(np.linspace(*FINISH_RANGE, KNOTS))
    white = max(float(wanted_at(np.array(tones.white))), 1)
    over = np.maximum(wanted - knee, 0) / (1 - knee)
    bend = 1 - ((1 - knee) / (white - knee)) ** 2
    shown = np.minimum(
        np.minimum(wanted, knee) + (1 - knee) * over / np.sqrt(1 + bend * over**2), 1
    )

    past_white = np.log2(wanted) - (tuning.fade_start if develop else 0)
    fade = tuning.colour_fade * np.maximum(past_white, 0) ** 2
    bleach = fade / (1 + fade)
    if develop:
        bleach += (1 - bleach) * tuning.bleach * smoothstep(shown, 0.18, 1)
        fade += tuning.colour_restraint
    columns = np.log2(shown), fade, bleach
    return np.column_stack(columns).astype(np.float32)
