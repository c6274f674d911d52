"""A gain-map photograph is its maker's SDR image, and the controls move smoothly from that."""

import math
from dataclasses import replace

import numpy as np

from hdrtm_cli.arrays import Floats, luminance, new_rgb
from hdrtm_cli.bands import each_band
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.scene.model import Scene

SAMPLE_PIXELS = 100_000


def with_recovered_highlights(scene: Scene, sdr: Floats, highlights: float, meter: Meter) -> Scene:
    """The SDR image, multiplied by (G/median G)^t wherever the gain G is above its median.

    t goes from 0 to 1 as `highlights` goes from 0 to −1. So lowering the highlights brings back
    what the maker's curve flattened, and leaves the rest of the picture as it was.
    """
    share = min(-highlights, 1)
    if share <= 0:
        return replace(scene, rgb=sdr, sdr=None)
    (usual,) = meter.read("median gain", lambda: _median_gain(scene, sdr))
    rgb, offset = new_rgb(*scene.shape), np.float32(1 / 64)  # the offset keeps noise out of ratios

    def recover(rows: slice) -> None:
        gain = (scene.rgb[rows] * np.float32(2**-usual) + offset) / (sdr[rows] + offset)
        rgb[rows] = sdr[rows] * np.maximum(gain, 1) ** np.float32(share)

    each_band(recover, scene.shape)
    return replace(scene, rgb=rgb, sdr=None)


def _median_gain(scene: Scene, sdr: Floats) -> float:
    """In stops."""
    step = max(1, round(math.sqrt(math.prod(scene.shape) / SAMPLE_PIXELS)))
    high, low = (np.log2(luminance(rgb[::step, ::step]) + 1e-4) for rgb in (scene.rgb, sdr))
    return float(np.median(high - low))
