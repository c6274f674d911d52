"""Measuring the colour noise that lifting the shadows would show."""

import numpy as np

from hdrtm_cli.arrays import luminance
from hdrtm_cli.operators.natural.light import Light, quantile, sample_of
from hdrtm_cli.scene.model import Scene

SILENT = -10.0  # stops from the floor, for a picture with no noise


def measure_chroma_noise(scene: Scene, light: Light) -> float:
    """The median difference in colour between near pixels of the darkest third, as log₂."""
    rows, columns = sample_of(scene)
    stride = 4 * (columns.step or 1)
    rgb = scene.rgb[rows]
    right = rgb[:, 3::stride].astype(np.float64)
    left = rgb[:, ::stride][:, : right.shape[1]].astype(np.float64)
    mean = luminance(left + right) / 2
    lit = mean > 0
    if not lit.any():
        return light.floor + SILENT
    dark = lit & (mean <= quantile(np.sort(mean[lit]), 1 / 3))
    left, right, mean = left[dark], right[dark], mean[dark]
    departure = left - (left + right) / 2 * (luminance(left) / mean)[:, None]
    noise = np.sqrt(2 * quantile(np.sort((departure**2).sum(axis=1)), 0.5))
    return float(np.log2(noise + 2 ** (light.floor + SILENT)))
