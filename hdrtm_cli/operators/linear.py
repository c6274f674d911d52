"""No tone mapping: the picture as a plain viewer shows it."""

import numpy as np

from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.scene.colour import srgb_encode
from hdrtm_cli.scene.model import Scene


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """C′ = sRGB(min(2^exposure·C, 1))."""
    gain = 2.0**settings.exposure
    return Rendering(srgb_encode(np.minimum(scene.rgb, 1 / gain) * gain))
