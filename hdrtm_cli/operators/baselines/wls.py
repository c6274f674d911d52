"""Multi-scale tone mapping with the weighted-least-squares smoother."""

import numpy as np

from hdrtm_cli.config import Settings
from hdrtm_cli.layers.least_squares import smooth
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.shared import EPSILON, gamma_encode, recolour
from hdrtm_cli.scene.model import Scene

LAMBDAS, DETAIL_WEIGHTS, BASE_WEIGHT, GAIN = (0.125, 1, 8), (2, 1, 0.5), 0.2, 2.5


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """Z = exp(0.2·u3 + 2·d1 + d2 + 0.5·d3) over three smoothings of ln Y; Ld = 2.5·Z/P99.9(Z).

    Z. Farbman, R. Fattal, D. Lischinski and R. Szeliski, "Edge-Preserving Decompositions for
    Multi-Scale Tone and Detail Manipulation", ACM Trans. Graphics 27(3), 2008. The λ values are our
    choice, and the weights are unconfirmed as the authors'. So is the gain of 2.5, which clips
    everything above 0.4·P99.9(Z).
    """
    rgb = scene.rgb.astype(np.float64)
    y = 0.299 * rgb[..., 0] + 0.587 * rgb[..., 1] + 0.114 * rgb[..., 2] + EPSILON
    levels = [np.log(y), *smooth(np.log(y), LAMBDAS, scene.panorama)]
    tone = BASE_WEIGHT * levels[-1]
    for weight, finer, coarser in zip(DETAIL_WEIGHTS, levels, levels[1:], strict=False):
        tone += weight * (finer - coarser)
    (white,) = meter.read("white", lambda: np.percentile(scene.counted(tone), 99.9))
    return Rendering(gamma_encode(recolour(rgb, y, GAIN * np.exp(tone - white))))
