"""From a sensor's raw colours to linear Rec.709: white balance, highlights and the matrix."""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Array, Floats, brightest_channel
from hdrtm_cli.bands import each_band
from hdrtm_cli.formats.decoded import Sensor
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.model import LinearImage

# Demosaicing smears the clip level, so a channel counts as clipped by degrees from this share.
NEARLY_CLIPPED = 0.9


def matrix_from(xyz_to_camera: Floats) -> Floats:
    """From balanced camera colours to Rec.709, such that neutral stays neutral."""
    to_camera = xyz_to_camera @ colour.to_xyz(colour.REC709)
    return np.linalg.inv(to_camera / to_camera.sum(axis=1, keepdims=True))


def clip_level(samples: Array, black: float, white: float) -> float:
    """The real saturation level, which is often below the stated white. Hot pixels are ignored."""
    peaks = np.sort(samples.reshape(len(samples), -1).max(axis=1))
    level = (float(peaks[-min(4, len(peaks))]) - black) / (white - black)
    piled_up = np.count_nonzero(samples >= black + 0.99 * level * (white - black)) > 16
    return level if level > 1 or (level > 0.7 and piled_up) else 1.0


def develop(rgb: Floats, sensor: Sensor) -> LinearImage:
    """Balance, reconstruct clipped highlights and convert to Rec.709, in place."""
    balance = sensor.balance.astype(np.float32)

    def finish(rows: slice) -> None:
        band = rgb[rows]
        near = np.nonzero(brightest_channel(band) > NEARLY_CLIPPED * sensor.clip)
        fullness = band[near] / sensor.clip
        band *= balance
        band[near] = _reconstructed(band[near], fullness)
        kernels.transform(band, sensor.matrix, 0)

    each_band(finish, rgb.shape)
    notes = ["primaries: the camera's, from its matrix", "curve: linear, as raw is"]
    return LinearImage(rgb=rgb, as_shot=sensor.as_shot, notes=notes)


def _reconstructed(balanced: Floats, fullness: Floats) -> Floats:
    """Rebuild clipped channels. Green clips first, which white balance would turn magenta.

    A clipped channel is raised to the mean of the other two. As a second one clips, the colour is
    unknown, and fades to a neutral as bright as the brightest channel.
    """
    clipped = ((fullness - NEARLY_CLIPPED) / (0.99 - NEARLY_CLIPPED)).clip(0, 1)
    others = (balanced.sum(axis=1, keepdims=True) - balanced) / 2
    raised = balanced + clipped * np.maximum(others - balanced, 0)
    unknown = np.sort(clipped, axis=1)[:, 1:2]
    return raised + unknown * (raised.max(axis=1, keepdims=True) - raised)
