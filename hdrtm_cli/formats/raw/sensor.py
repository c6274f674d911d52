"""What a sensor saw, and the steps from there to a scene."""

from dataclasses import dataclass, field

import numpy as np

from hdrtm_cli.arrays import Array, Floats, brightest_channel
from hdrtm_cli.scene import colour, spaces
from hdrtm_cli.scene.metadata import Metadata
from hdrtm_cli.scene.model import Stored
from hdrtm_cli.threads import each_band

# Demosaicing smears the clip level, so a channel counts as clipped by degrees from this share.
NEARLY_CLIPPED = 0.9


@dataclass(kw_only=True)
class Sensor:
    rgb: Floats  # upright, linear, in the camera's colours with no white balance; 1 is full scale
    clip: float  # the level at which the channels stop
    balance: Floats  # the three factors that make the light neutral; green's is 1
    matrix: Floats  # from balanced camera colours to Rec.709
    as_shot: bool = True  # False for floats, which hold a merge on a scale of its own
    step: int = 1  # 2 if it was developed at half its size
    metadata: Metadata = field(default_factory=Metadata)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def matrix_from(xyz_to_camera: Floats) -> Floats:
    """From balanced camera colours to Rec.709, such that neutral stays neutral."""
    to_camera = xyz_to_camera @ colour.to_xyz(spaces.REC709)
    return np.linalg.inv(to_camera / to_camera.sum(axis=1, keepdims=True))


def clip_level(samples: Array, black: float, white: float) -> float:
    """Many sensors fill up below their stated white. A few hot pixels may lie above the rest."""
    peaks = np.sort(samples.reshape(len(samples), -1).max(axis=1))
    level = (float(peaks[-min(4, len(peaks))]) - black) / (white - black)
    piled_up = np.count_nonzero(samples >= black + 0.99 * level * (white - black)) > 16
    return level if level > 1 or (level > 0.7 and piled_up) else 1.0


def to_stored(sensor: Sensor) -> Stored:
    """Balance, mend the highlights and convert to Rec.709, in the sensor's own array."""
    balance, matrix = sensor.balance.astype(np.float32), sensor.matrix.astype(np.float32)

    def finish(rows: slice) -> None:
        band = sensor.rgb[rows]
        near = np.nonzero(brightest_channel(band) > NEARLY_CLIPPED * sensor.clip)
        fullness = band[near] / sensor.clip
        band *= balance
        band[near] = _mended(band[near], fullness)
        mixed = [sum(weight * band[..., at] for at, weight in enumerate(row)) for row in matrix]
        for channel, plane in enumerate(mixed):
            np.maximum(plane, 0, out=band[..., channel])

    each_band(finish, sensor.rgb.shape)
    notes = [*sensor.notes, "primaries: the camera's, from its matrix", "curve: linear, as raw is"]
    return Stored(
        rgb=sensor.rgb,
        as_shot=sensor.as_shot,
        metadata=sensor.metadata,
        notes=notes,
        warnings=list(sensor.warnings),
    )


def _mended(balanced: Floats, fullness: Floats) -> Floats:
    """Green fills up first, which after white balance leaves magenta.

    A clipped channel is raised to the mean of the other two. As a second one clips, the colour is
    unknown, and fades to a neutral as bright as the brightest channel.
    """
    clipped = ((fullness - NEARLY_CLIPPED) / (0.99 - NEARLY_CLIPPED)).clip(0, 1)
    others = (balanced.sum(axis=1, keepdims=True) - balanced) / 2
    raised = balanced + clipped * np.maximum(others - balanced, 0)
    unknown = np.sort(clipped, axis=1)[:, 1:2]
    return raised + unknown * (raised.max(axis=1, keepdims=True) - raised)
