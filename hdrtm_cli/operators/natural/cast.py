"""Taking the lamps' colour out of a room, and leaving the daylight in its windows alone."""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats, luminance, new_rgb
from hdrtm_cli.operators.natural.light import BINS, Light, sample_of
from hdrtm_cli.scene.model import Scene

ROOM = -1.0, 2.5  # the stops from the key whose colour is measured
WINDOWS = 2.0, 4.0  # the stops above the key over which the correction fades
PALE = 1.0  # a colour this many stops from grey counts by half: it is more likely paint
STRONGEST = 0.8  # stops in a channel


def measure_cast(scene: Scene, light: Light, key: float) -> Floats:
    """Each channel's mean stops above the luminance, in the room's paler surfaces."""
    rgb = scene.rgb[sample_of(scene)][:, ::4]
    channels = np.log2(rgb + 2**light.floor)
    level = np.log2(luminance(rgb) + 2**light.floor)
    weights = np.interp(level - key, (ROOM[0] - 1, *ROOM, ROOM[1] + 1), (0, 1, 1, 0))
    weights /= 1 + (np.ptp(channels, axis=2) / PALE) ** 2
    cast = ((channels - level[..., None]) * weights[..., None]).sum(axis=(0, 1))
    return STRONGEST * np.tanh(cast / (weights.sum() + 1e-9) / STRONGEST)


def neutralised(rgb: Floats, signal: Floats, cast: Floats, light: Light, key: float) -> Floats:
    share = np.interp(np.linspace(0, light.top, BINS) + light.floor - key, WINDOWS, (1, 0))
    place, cured = signal / np.float32(light.top), new_rgb(*signal.shape)
    for channel, stops in enumerate(cast):
        gains = kernels.interpolate(place, np.exp2(-stops * share).astype(np.float32))
        np.multiply(rgb[..., channel], gains, out=cured[..., channel])
    return cured
