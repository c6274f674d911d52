"""What is measured of one frame, and the correction that it is then rendered with."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import LARGEST, Floats, luminance
from hdrtm_cli.config import RULES, Settings
from hdrtm_cli.config.rules import Mode
from hdrtm_cli.operators import natural
from hdrtm_cli.operators.dispatch import balanced, render
from hdrtm_cli.operators.hdr import hdr_scene
from hdrtm_cli.operators.meter import Meter, Readings, choose_mode
from hdrtm_cli.resample import resize
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.temporal.cuts import THUMBNAIL
from hdrtm_cli.temporal.fades import fade_easing

CELLS = 10  # a side
MEASURED_MEGAPIXELS = 0.2  # an HDR output's highlights are measured on roughly solved layers
MAX_GAIN = 100  # stops, as a float32


class Treatment(NamedTuple):
    """What a sequence does to a frame. Frames share their readings only if this is equal."""

    method: tuple[str, Mode | None]  # the operator, and how it takes the file's light
    adapts: bool  # the operator exposes for the picture, and so would hide a change of light
    deflickers: bool
    eases_fades: bool
    radius: int
    trend: float

    @classmethod
    def of(cls, scene: Scene, settings: Settings) -> "Treatment":
        module = settings.traits.module
        exposed = scene.exposed or scene.white_stated
        mode = None
        if module == "natural":
            mode = choose_mode(scene, settings)
            adapts = mode in (Mode.SCENE, Mode.DISPLAY_METERED)
            exposed = exposed or mode is Mode.EXPOSED
            trusts_units = settings.metering in ("file", "exposed")
        else:
            trusts_units = module in ("linear", "view")
            adapts = not trusts_units
        photograph = scene.as_shot or scene.light_value is not None or scene.sdr is not None
        deflickers = settings.deflicker == "yes"
        if settings.deflicker == "auto" and not trusts_units:
            deflickers = photograph or not exposed
        eases_fades = adapts or not (exposed or settings.view)
        radius, trend = settings.sequence_radius, settings.sequence_trend
        return cls((module, mode), adapts, deflickers, eases_fades, radius, trend)

    @property
    def needs_neighbours(self) -> bool:
        return self.adapts or self.deflickers or self.eases_fades


class Measurement(NamedTuple):
    """Levels are log₂ luminance, and NaN where there is no light."""

    readings: Readings
    thumbnail: Floats  # levels on a grid, for finding cuts
    cells: Floats  # levels on a coarser grid, for finding flicker
    level: float  # their median
    shape: tuple[int, int]
    treatment: Treatment


class Correction(NamedTuple):
    readings: Readings  # in place of the frame's own
    treatment: Treatment  # that they were measured for
    gain: float = 0  # stops added to the scene, to undo flicker and any fade
    exposure: float = 0  # stops added to the setting, to show a sunset and put the fade back
    fade: float = 0  # stops, below 0, by which the frame is faded
    limit: float = 1  # the largest share of the unfaded picture's brightness that may be left

    def apply(self, scene: Scene, settings: Settings) -> tuple[Settings, Meter]:
        """Correct the scene in place, and return what to render it with."""
        if Treatment.of(scene, settings).method != self.treatment.method:
            scene.warnings.append("not the same kind of picture as its shot, so metered by itself")
            return settings, Meter()
        _brighten(scene, self.gain)
        settings = replace(settings, exposure=settings.exposure + self.exposure)
        if self.limit < 1:
            easing = fade_easing(scene, settings, self.readings, self.fade, self.limit)
            settings = replace(settings, exposure=settings.exposure + easing)
        return settings, Meter(self.readings)


def needs_measuring(settings: Settings) -> bool:
    """A view measures nothing, so its frames are the same as stills."""
    return not settings.view or settings.hdr or settings.gain_map or settings.deflicker == "yes"


def ignored_settings(settings: Settings, treatment: Treatment | None) -> list[str]:
    """A warning of those that were moved, and that this frame does not use. None is for a view."""
    unused = []
    if not (treatment and treatment.adapts):
        unused.append("sequence_trend")
        if not (treatment and treatment.deflickers):
            unused.append("sequence_radius")
    moved = [key for key in unused if getattr(settings, key) != RULES[key].default]
    return [f"a shot with a fixed exposure does not use {', '.join(moved)}"] if moved else []


def measure_frame(scene: Scene, settings: Settings, fade: float = 0) -> Measurement | None:
    """Measure the frame as it was before a fade of so many stops. None if it is wholly black."""
    if not (scene.rgb[0].any() or scene.rgb.any()):
        return None
    _brighten(scene, -fade)
    channels = [resize(scene.rgb[..., at], (THUMBNAIL, THUMBNAIL)) for at in range(3)]
    thumbnail = luminance(np.dstack(channels))
    cells = _stops(resize(thumbnail, (CELLS, CELLS)).ravel())
    if not np.isfinite(cells).any():
        return None
    level = float(np.median(cells[np.isfinite(cells)]))
    readings, treatment = _readings(scene, settings), Treatment.of(scene, settings)
    return Measurement(readings, _stops(thumbnail), cells, level, scene.shape, treatment)


def _readings(scene: Scene, settings: Settings) -> Readings:
    meter = Meter()
    for_hdr_display = settings.hdr or settings.gain_map
    if settings.traits.module == "natural" and not for_hdr_display:
        natural.measure(balanced(scene, settings), settings, meter)
        return meter.readings
    megapixels = min(settings.working_megapixels or math.inf, MEASURED_MEGAPIXELS)
    settings = replace(settings, working_megapixels=megapixels)
    codes = render(scene, settings, meter).codes
    if for_hdr_display:
        hdr_scene(codes, scene, settings, meter)
    return meter.readings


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
