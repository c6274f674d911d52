"""Steps that several operators have in common."""

import numpy as np

from hdrtm_cli.arrays import Floats, rescale
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.scene.model import Scene

EPSILON = 1e-6
LUMINOUS_EFFICACY = 179  # Radiance's convention, from file values to cd/m²


def extremes(values: Floats) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def stretch(values: Floats, percent: float, scene: Scene, meter: Meter) -> Floats:
    """Rescale to [0, 1], clipping this percentage of the values at each end."""
    percentiles = percent, 100 - percent
    ends = meter.read("ends", lambda: np.percentile(scene.counted(values), percentiles))
    return rescale(values, *ends).clip(0, 1)


def recolour(rgb: Floats, old: Floats, new: Floats, saturation: float = 1.0) -> Floats:
    """(C/old)^saturation·new for each channel C; grey where `old` is 0."""
    ratio = np.divide(rgb, old[..., None], out=np.ones_like(rgb), where=old[..., None] > 0)
    return ratio**saturation * new[..., None]


def gamma_encode(linear: Floats) -> Floats:
    return linear.clip(0, 1) ** (1 / 2.2)
