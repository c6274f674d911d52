"""Telling night from day, by the camera's exposure if it is known, and by the picture's lamps."""

import math
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import brightest_channel, smoothstep
from hdrtm_cli.operators.natural.layering import SPAN, Layering
from hdrtm_cli.operators.natural.light import MID_GREY
from hdrtm_cli.operators.natural.statistics import SceneStatistics
from hdrtm_cli.operators.natural.tuning import Tuning
from hdrtm_cli.resample import resize

SIDE, REACH = 300, 4  # the side at which lamps are sought, and a lamp's greatest radius there
USUAL_KEY = -1.5  # stops from mid-grey at which cameras put the key of a wide-range scene


class Mood(NamedTuple):
    night: float  # from 0, by day or indoors, to 1
    key_as_shot: float  # stops from mid-grey


def measure_mood(layering: Layering, statistics: SceneStatistics, tuning: Tuning) -> Mood:
    scene, night = layering.scene, _lamplight(layering, statistics, tuning)
    key_as_shot = statistics.key - MID_GREY if scene.as_shot else USUAL_KEY
    if scene.light_value is not None:
        # A church can be as dim as a lit street, so the lamps still count.
        light_value = scene.light_value + key_as_shot - tuning.lamp_stops * night
        night = 1 - float(smoothstep(light_value, *tuning.night_light_values))
    return Mood(night, key_as_shot)


def _lamplight(layering: Layering, statistics: SceneStatistics, tuning: Tuning) -> float:
    """Near 1 if there are small, coloured lights, and little else that is as bright.

    Windows are large, and the glints of daylight are white.
    """
    scene, light, signal = layering.scene, layering.light, layering.small.S
    scale = min(SIDE / math.sqrt(signal.size), 1)
    height, width = (max(round(scale * side), 1) for side in signal.shape)
    level = SPAN * resize(signal, (height, width), wrap_across=scene.panorama) + light.floor
    reach = max(round(REACH * math.sqrt(level.size) / SIDE), 1)
    around = np.max([np.roll(level, step, axis) for step in (reach, -reach) for axis in (0, 1)], 0)
    bright = smoothstep(level - statistics.bright, 1, 3)
    small = bright * smoothstep(level - around, 0.5, 2)

    y, x = np.nonzero(small)
    rows, columns = (y + 0.5) * scene.shape[0] / height, (x + 0.5) * scene.shape[1] / width
    colours = np.log2(scene.rgb[rows.astype(int), columns.astype(int)] + 2**light.floor)
    saturation = brightest_channel(colours) + brightest_channel(-colours)
    lamps = small[y, x] * smoothstep(saturation, 0.3, 1.3)
    area = float(lamps.sum()) + 1e-9
    many = smoothstep(area / level.size, *tuning.lamp_shares)
    alone = smoothstep(area / (float(bright.sum()) + 1e-6), *tuning.lamps_alone)
    strong = smoothstep(float(lamps @ level[y, x]) / area - statistics.bright, 1.5, 3.3)
    return float(min(many, alone, strong))
