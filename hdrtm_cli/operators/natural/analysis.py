"""Everything that is measured of a scene, before any choice about how it is shown."""

from dataclasses import dataclass

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.operators.natural.cast import measure_cast
from hdrtm_cli.operators.natural.layering import Layering
from hdrtm_cli.operators.natural.light import Light, file_light, measure_light
from hdrtm_cli.operators.natural.mood import Mood, measure_mood
from hdrtm_cli.operators.natural.noise import measure_chroma_noise
from hdrtm_cli.operators.natural.statistics import SceneStatistics, measure_statistics
from hdrtm_cli.operators.natural.tuning import Tuning
from hdrtm_cli.scene.model import Scene


@dataclass(frozen=True)
class SceneAnalysis:
    layering: Layering
    statistics: SceneStatistics
    mood: Mood
    chroma_noise: float  # as log₂, in the scene's units
    cast: Floats | None  # each channel's stops above the luminance; only for `neutralise`


def meters_by_file(scene: Scene, settings: Settings) -> bool:
    return settings.metering == "file" or (settings.metering == "auto" and scene.white_stated)


def is_scene_referred(scene: Scene, settings: Settings) -> bool:
    return settings.referred == "scene" or (settings.referred == "auto" and not scene.white_stated)


def analyse(scene: Scene, settings: Settings, meter: Meter, tuning: Tuning) -> SceneAnalysis:
    light = Light(*meter.read("light", lambda: measure_light(scene, tuning)))
    if meters_by_file(scene, settings):
        light = file_light(light, settings.exposure)
    layering = Layering(scene, light, settings, meter, tuning)
    statistics = SceneStatistics.of(meter.read("statistics", lambda: measure_statistics(layering)))
    mood = Mood(*meter.read("mood", lambda: measure_mood(layering, statistics, tuning)))
    (noise,) = meter.read("chroma noise", lambda: measure_chroma_noise(scene, light))
    cast = None
    if settings.neutralise:
        cast = np.array(meter.read("cast", lambda: measure_cast(scene, light, statistics.key)))
    return SceneAnalysis(layering, statistics, mood, noise, cast)
