"""`match`: metering one picture, and rendering others as if they were parts of it."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import LARGEST
from hdrtm_cli.config import RULES, Settings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.operators import natural
from hdrtm_cli.operators.dispatch import balanced
from hdrtm_cli.operators.meter import Meter, Readings, choose_mode
from hdrtm_cli.pipeline.loading import Bracket, load
from hdrtm_cli.scene.model import Scene

_OWN_READINGS = ("chroma_noise", "luminance_noise")
UNLIKE_STOPS = 5  # between two keys; more suggests files in different units


class Reference(NamedTuple):
    """The picture to match."""

    source: str | Bracket
    settings: Settings  # to load and meter it with
    contents: tuple[str, ...] = ()  # its files' hashes; with them, a worker meters it only once


class _Metered(NamedTuple):
    readings: Readings
    light_value: float | None  # if its light is on the scale of the camera's exposure


def match(scene: Scene, settings: Settings, reference: Reference | None) -> tuple[Scene, Meter]:
    """The scene on the reference's scale of light, and a meter that holds the reference's readings.

    A picture whose mode has no metering is left alone, and `render` warns of that.
    """
    if not (settings.traits.develops and _is_metered(scene, settings)):
        return scene, Meter()
    reference = reference or Reference(settings.match, settings)
    metered = (_meter_once if reference.contents else _meter)(reference)
    own_light_value = _light_value(scene)
    if own_light_value is not None and metered.light_value is not None:
        scene = _brighten(scene, own_light_value - metered.light_value)

    meter = Meter()
    own = natural.measure(balanced(scene, settings), settings, meter)
    meter.readings |= metered.readings
    if abs(stops := own.key - metered.readings["key"][0]) > UNLIKE_STOPS:
        side = "brighter" if stops > 0 else "darker"
        scene.warnings.append(f"{abs(stops):.0f} stops {side} than the picture that it is to match")
    return scene, meter


def _meter(reference: Reference) -> _Metered:
    settings, meter = reference.settings, Meter()
    scene = load(reference.source, settings, for_mapping=True)
    if not _is_metered(scene, settings):
        problem = f"{settings.match} keeps its own exposure, so it has no metering to match"
        raise FileError(Cause.UNSUITABLE, problem, "--metering scene gives it one")
    natural.measure(balanced(scene, settings), settings, meter)
    shared = {name: value for name, value in meter.readings.items() if name not in _OWN_READINGS}
    return _Metered(shared, _light_value(scene))


_meter_once = lru_cache(maxsize=16)(_meter)


def _is_metered(scene: Scene, settings: Settings) -> bool:
    return choose_mode(scene, settings) in RULES["match"].modes


def _light_value(scene: Scene) -> float | None:
    return scene.light_value if scene.as_shot else None


def _brighten(scene: Scene, stops: float) -> Scene:
    """A copy, since other variants may share the pixels."""
    if not stops:
        return scene
    gain = 2.0 ** min(max(stops, -40), 40)
    rgb = np.minimum(scene.rgb, LARGEST / max(gain, 1))
    rgb *= gain
    return replace(scene, rgb=rgb)
