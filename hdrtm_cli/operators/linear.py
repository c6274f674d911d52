"""No tone mapping: the picture as a plain viewer shows it."""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import LazyRows
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.scene.colour import srgb_encode
from hdrtm_cli.scene.model import Scene

# Against the square root of the light the curve is nearly straight, and a table is much quicker.
SRGB = srgb_encode(np.linspace(0, 1, 4097) ** 2).astype(np.float32)


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """C′ = sRGB(min(2^exposure·C, 1))."""
    gain = np.float32(2.0 ** (settings.exposure / 2))

    def encode(rows: slice) -> Floats:
        roots = np.sqrt(np.moveaxis(scene.rgb[rows], 2, 0), order="C", dtype=np.float32)
        roots *= gain
        return np.moveaxis(kernels.interpolate(roots, SRGB), 0, 2)

    return Rendering(LazyRows(scene.rgb.shape, np.float32, encode))
