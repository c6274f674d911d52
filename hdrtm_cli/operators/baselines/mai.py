"""The tone curve that loses least when the picture is coded and expanded again."""

import numpy as np

from hdrtm_cli.arrays import Floats, luminance
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.scene.model import Scene

KNOTS = np.linspace(-6, 9, 151)


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """One curve of log₁₀ C for every channel, whose slope in a bin with share p of Y is ∝ p^⅓.

    Z. Mai, H. Mansour, R. Mantiuk, P. Nasiopoulos, R. Ward and W. Heidrich, "Optimizing a Tone
    Curve for Backward-Compatible High Dynamic Range Image and Video Compression", IEEE Trans. Image
    Processing 20(6), 2011. Unlike pfstmo, which uses each slope one bin early, a bin gets its own.
    """

    def optimal_curve() -> Floats:
        counts, _ = np.histogram(_decades(scene.counted(luminance(scene.rgb))), KNOTS)
        if not counts.any():
            return np.full(len(KNOTS), 0.5)
        slopes = np.cbrt(counts)
        return np.append(0, slopes.cumsum()) / slopes.sum()

    curve = meter.read("curve", optimal_curve)
    return Rendering(np.interp(_decades(scene.rgb), KNOTS, curve).clip(0, 1))


def _decades(light: Floats) -> Floats:
    return np.log10(np.maximum(light, 1e-5))
