"""The global photographic operator."""

import numpy as np

from hdrtm_cli.arrays import Floats, luminance
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.shared import EPSILON, gamma_encode, recolour
from hdrtm_cli.scene.model import Scene


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """L = a·Y/Ȳ and Ld = L·(1 + L/W²)/(1 + L), where Ȳ is the geometric mean.

    E. Reinhard, M. Stark, P. Shirley and J. Ferwerda, "Photographic Tone Reproduction for Digital
    Images", SIGGRAPH 2002. That a = 0.18 and W = max L are the paper's defaults is unconfirmed.
    """
    rgb = scene.rgb.astype(np.float64)
    y = luminance(rgb)
    gain, white = np.exp2(meter.read("gain and white", lambda: _expose(scene.counted(y), settings)))
    exposed = gain * y
    shown = exposed * (1 + exposed / white**2) / (1 + exposed)
    return Rendering(gamma_encode(recolour(rgb, y, shown)))


def _expose(y: Floats, settings: Settings) -> tuple[float, float]:
    """The exposure a/Ȳ and the white point W, in stops."""
    stops = np.log2(y + EPSILON)
    mean, key = stops.mean(), np.log2(settings.key)
    if not settings.estimate_key:
        return key - mean, key - mean + stops.max()
    low, high = np.log2(np.percentile(y, (1, 99)) + EPSILON)
    key += 2 * np.clip((2 * mean - low - high) / max(high - low, EPSILON), -8, 8)
    darkest = stops.min(where=y > 0, initial=stops.max())
    return key - mean, np.log2(1.5 / 32) + stops.max() - darkest
