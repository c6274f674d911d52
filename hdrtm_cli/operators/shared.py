"""Steps that several operators have in common."""

import numpy as np

from hdrtm_cli.arrays import Floats

EPSILON = 1e-6


def extremes(values: Floats) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def recolour(rgb: Floats, old: Floats, new: Floats, saturation: float = 1.0) -> Floats:
    """(C/old)^saturation·new for each channel C; grey where `old` is 0."""
    ratio = np.divide(rgb, old[..., None], out=np.ones_like(rgb), where=old[..., None] > 0)
    return ratio**saturation * new[..., None]


def gamma_encode(linear: Floats) -> Floats:
    return linear.clip(0, 1) ** (1 / 2.2)
