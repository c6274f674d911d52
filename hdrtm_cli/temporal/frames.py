"""What is measured of one frame, and the correction that it is then rendered with."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import LARGEST, Floats, luminance
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.operators.hdr import hdr_scene
from hdrtm_cli.operators.meter import Meter, Readings
from hdrtm_cli.operators.natural import meters_by_file
from hdrtm_cli.resample import resize
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.temporal.cuts import THUMBNAIL
from hdrtm_cli.temporal.fades import eased_fade

CELLS = 10  # a side
MEASURED_MEGAPIXELS = 0.2  # the statistics need the layers only roughly; docs/sequences.md
MAX_GAIN = 100  # stops, as a float32


class FrameStatistics(NamedTuple):
    readings: Readings
    cells: Floats  # log₂ luminance on a coarse grid; NaN where there is no light
    shape: tuple[int, int]
    adapts: bool  # the operator sets its own exposure, which would hide a change of light


class Measurement(NamedTuple):
    statistics: FrameStatistics
    thumbnail: Floats  # like the cells, on a finer grid; only cut detection needs it


class Correction(NamedTuple):
    readings: Readings  # smoothed over time
    gain: float  # stops added to the scene, to undo flicker and any fade
    trend: float  # stops added to the exposure, to show a slow change of light
    fade: float  # stops added to the exposure, to put the fade back
    limit: float  # the largest share of the unfaded picture's brightness that may be left

    def apply(self, scene: Scene, settings: Settings) -> tuple[Settings, Meter]:
        """Correct the scene in place, and return what to render it with."""
        _brighten(scene, self.gain)
        unfaded, fade = replace(settings, exposure=settings.exposure + self.trend), self.fade
        if self.limit < 1:
            fade = eased_fade(scene, unfaded, self.readings, fade, self.limit)
        return replace(unfaded, exposure=unfaded.exposure + fade), Meter(self.readings)


def measure_frame(scene: Scene, settings: Settings, fade: float = 0) -> Measurement | None:
    """Measure the frame as it was before a fade of so many stops. None if it is wholly black."""
    if not (scene.rgb[0].any() or scene.rgb.any()):
        return None
    _brighten(scene, -fade)
    megapixels = min(settings.working_megapixels or math.inf, MEASURED_MEGAPIXELS)
    settings, meter = replace(settings, working_megapixels=megapixels), Meter()
    codes = render(scene, settings, meter).codes
    by_file = settings.operator == "natural" and meters_by_file(scene, settings)
    adapts = bool(meter.readings) and not by_file
    if settings.hdr or settings.gain_map:
        hdr_scene(codes, scene, settings, meter)
    channels = [resize(scene.rgb[..., at], (THUMBNAIL, THUMBNAIL)) for at in range(3)]
    thumbnail = luminance(np.dstack(channels))
    cells = _stops(resize(thumbnail, (CELLS, CELLS)).ravel())
    readings = {name: reading.astype(np.float32) for name, reading in meter.readings.items()}
    return Measurement(FrameStatistics(readings, cells, scene.shape, adapts), _stops(thumbnail))


def _brighten(scene: Scene, stops: float) -> None:
    if not stops:
        return
    factor = 2.0 ** min(stops, MAX_GAIN)
    for light in (scene.rgb, None if scene.sdr is scene.rgb else scene.sdr, scene.out_of_gamut):
        if light is not None:
            if factor > 1:
                np.clip(light, -LARGEST / factor, LARGEST / factor, out=light)
            light *= factor


def _stops(light: Floats) -> Floats:
    return np.log2(light, out=np.full_like(light, np.nan), where=light > 0)
