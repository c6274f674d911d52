"""Relighting: the gain for each region, which brings the scene within a camera's range.

Levels here are in stops from mid-grey, after the exposure.
"""

import math
from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli._kernels.contracts import Relighting
from hdrtm_cli.arrays import Floats, smoothstep
from hdrtm_cli.config import Settings
from hdrtm_cli.config.rules import Mode
from hdrtm_cli.layers.illumination import LEVEL_STEP, LocalHistograms
from hdrtm_cli.layers.working import LayerRows
from hdrtm_cli.operators.natural import controls
from hdrtm_cli.operators.natural.developing import POWER, light_for_stops
from hdrtm_cli.operators.natural.layering import Layering
from hdrtm_cli.operators.natural.metering import MID_GREY, Metering

DEFAULTS = Settings()
WHITE = -MID_GREY  # of a finished picture

# Highlights, in stops
HEADROOM = 1.2  # where the brightest large areas are shown
HEADROOM_SLOPE = 0.07  # and how much higher for each stop that they were compressed from
SPARE_HEADROOM = 1.08  # added in a scene of little range, so that a white wall is white
SPARE_RANGE = 4.1, 2.6  # the highlights' level: none of that, and all
PALE_HEADROOM = 0.35  # added for a key a stop above mid-grey
EXPOSED_HEADROOM = 0.45  # added where the author chose the exposure
EXPOSED_PIVOTS = -0.7, 0.3  # there, skin's tones between these are left as they are
LAMP_LEVELS = 3.5, 8.0  # lights start where the highlights end, but between these
LAMP_SLOPE = 0.8  # the share of their contrast that lights get back
DISPLAY_PIVOT = 1.4  # where a finished picture's compression starts
DETAIL_ROOM = 0.25  # left under its white for the detail of compressed highlights

# Shadows, in stops
SHADOW_ROOM = 1.8  # how far below the key they are shown, at most
SHADOW_SLOPE = 0.25  # and how much further for each stop that they were lifted from
MOST_LIFT = 3.0
EXPOSED_LIFT_SHARE = 0.4  # of the lift, where the author chose the exposure
MOST_TOE = -2.35  # from the key: the lightest level that may be made black
TOE_MARGIN = 0.62  # below the black level, since local contrast darkens it further
TOE_RANGE = 0.5, 2.1  # from the black level to the key: fog, which gets no black, and a full one

# Local contrast
SMALL_THINGS = 3.0, 1.5  # the stops that they keep above and below their surroundings
LEAST_SLOPE = 0.5  # of the tone curve's, which is left at any place
STRUCTURE_BOOST = 0.3  # the share that is added to structure in the mid-tones
END_BOOST = 0.6  # and further toward black and white, where a stop shows less

# Settings
CAMERA_GAIN = 0.2  # the `most_gain` that holds detail to a camera's contrast
COMPRESSION_SHARE = 0.5  # of the shadows' room, which `compression: 1` takes away
MOOD_SHARE = 0.7  # likewise, of the mood
USUAL_TEXTURE = 0.185  # stops; `compression` evens the texture toward this


class ToneCurve(NamedTuple):
    """The level at which a large, even region is shown."""

    levels: Floats  # in the scene, as log₂
    shown: Floats
    stops: float  # from the scene's levels to those here, where nothing is compressed
    toe: float  # the light that is taken off to make a black, in units of mid-grey
    white: float  # the level that a finished picture's shoulder must take in

    def at(self, level: float) -> float:
        return float(np.interp(level, self.levels, self.shown))


def tone_curve(metering: Metering, settings: Settings, mode: Mode) -> ToneCurve:
    """Tones near the key are only exposed. Further out they are compressed until the ends fit."""
    stops = metering.exposure - MID_GREY - MOOD_SHARE * settings.compression * metering.mood
    stops += 2.2 * math.log2(settings.brightness / DEFAULTS.brightness)
    if mode.by_file:  # what the exposure pushes past white is then compressed
        stops += settings.exposure
    black, shadows, key = metering.black + stops, metering.shadows + stops, metering.key + stops
    peak = metering.peak + stops
    levels = key + np.arange(-40, 40, LEVEL_STEP / 4)

    if mode.develops:
        shown = _compress_highlights(levels, key, metering.highlights + stops, metering.trust)
    else:
        ceiling = WHITE - DETAIL_ROOM * float(smoothstep(peak, WHITE, WHITE + 2))
        shown = levels - _excess(levels, DISPLAY_PIVOT, peak, ceiling)

    # An author's shadows are lifted only a little, and keep their own black.
    opening = 0 if mode.by_file else settings.compression
    respect = (1 - opening) * (metering.trust if mode.develops else 1)
    lift_share = 1 - respect * (1 - EXPOSED_LIFT_SHARE if mode is Mode.EXPOSED else 1)
    pivot = key + metering.trust * min(EXPOSED_PIVOTS[0] - key, 0)
    shown += lift_share * _lift(pivot - levels, pivot - shadows, opening)

    lightest = key + MOST_TOE + COMPRESSION_SHARE * opening
    toe = 2 ** min(float(np.interp(black, levels, shown)) - TOE_MARGIN, lightest)
    toe *= (1 - respect) * float(smoothstep(key - black, *TOE_RANGE))
    if toe:  # the tones from the key up get back what the toe takes
        shown = np.log2(np.exp2(shown) + toe * smoothstep(shown, math.log2(toe), key + 0.5))

    if settings.highlights < 0:  # lowered before relighting, a window keeps its view's contrast
        shown = controls.lower_highlights(shown, settings.highlights, key)
    # Detail and strong colours stand up to a stop above the compressed peak.
    white = max(float(np.interp(peak, levels, shown)), min(peak, WHITE + 1))
    return ToneCurve(levels - stops, shown, stops, toe, white + max(settings.highlights, 0))


def relight_base(
    layering: Layering, metering: Metering, curve: ToneCurve, settings: Settings, mode: Mode
) -> LayerRows:
    """A function from some rows of the base B to their shown level, B + T(I) − I.

    T is the curve and I the illumination, so whatever I leaves out keeps its contrast.
    """
    histograms = LocalHistograms(layering.small_base, layering.top, layering.scene.panorama)
    bases, knots = histograms.levels, curve.levels - layering.floor
    even = np.interp(bases, knots, curve.shown).astype(np.float32)

    illumination = _illumination(histograms, settings, mode)
    places = (illumination - float(knots[0])) / float(knots[-1] - knots[0])
    shown = bases + kernels.interpolate(places, (curve.shown - knots).astype(np.float32))
    # Each place's curve must rise, or a small light could come out darker than its own edge.
    shown = LEAST_SLOPE * even + histograms.rising(shown - LEAST_SLOPE * even)
    if not mode.develops:  # whatever surrounds them, the tones under the pivot stay as they are
        shown = np.maximum(
            shown, np.minimum(even, curve.at(DISPLAY_PIVOT + LEVEL_STEP - curve.stops))
        )

    if settings.shadows or settings.highlights > 0:
        darkest = curve.at((metering.black + metering.shadows) / 2)
        stops = settings.shadows / (POWER if mode.develops else 1)
        levels = np.linspace(shown.min(), shown.max() + 1, 512)
        moved = controls.move_shadows(levels, stops, darkest, curve.toe)
        moved = controls.raise_highlights(moved, max(settings.highlights, 0))
        shown = np.interp(shown, levels, moved)
    return histograms.reader(shown, layering.scene.shape)


def _illumination(histograms: LocalHistograms, settings: Settings, mode: Mode) -> Floats:
    """The base without its small things and its shading."""
    brighter, darker = SMALL_THINGS if mode.develops and not mode.by_file else (0, 0)
    brighter *= 2 ** min(settings.highlights, 0)  # which is meant for small windows too
    surroundings = histograms.surroundings(brighter, darker)
    share = settings.equalise / DEFAULTS.equalise if mode.develops else 1
    return surroundings - share * histograms.shading(surroundings)


def unbent_detail(signal: Floats, detail: Floats, layering: Layering, curve: ToneCurve) -> Floats:
    """A finished picture's detail, limited so that no tone under the pivot has its base above it.

    Or a game's overlay would darken whenever an explosion lay behind it.
    """
    above_pivot = signal + float(layering.floor + curve.stops - DISPLAY_PIVOT)
    return np.maximum(detail, -np.maximum(above_pivot, -above_pivot - LEVEL_STEP).clip(0))


def choose_relighting(
    layering: Layering, metering: Metering, curve: ToneCurve, settings: Settings, mode: Mode
) -> Relighting:
    """How the detail goes back on the relit base. A finished picture's is left as it is."""
    boldness = settings.local_contrast / DEFAULTS.local_contrast
    # `compression` asks for the same texture in every scene, so a smooth one gets more.
    smoothness = USUAL_TEXTURE / max(metering.texture, USUAL_TEXTURE / 2)
    boldness *= 1 if mode.by_file else smoothness**settings.compression
    boldness = min(boldness, settings.most_gain / CAMERA_GAIN) if mode.develops else 1
    toe = curve.toe ** max(settings.contrast, 1)
    shift = 0 if mode.by_file else settings.exposure
    if shift and mode.develops:
        shift = light_for_stops(shift, settings.contrast * curve.at(metering.key))
    return Relighting(
        floor=2**layering.floor,
        detail=settings.detail * boldness,
        boost=STRUCTURE_BOOST if mode.develops else 0,
        end_boost=END_BOOST if mode.develops else 0,
        contrast=settings.contrast,
        shift=shift,
        toe=toe * 2**shift,
    )


def _compress_highlights(levels: Floats, key: float, highlights: float, trust: float) -> Floats:
    """The brightest large areas fit under a ceiling, and lights rise steeply again above it."""
    highlights = min(highlights, max(key, 0) + LAMP_LEVELS[1])
    pivot = key + trust * max(EXPOSED_PIVOTS[1] - key, 0)
    ceiling = HEADROOM + HEADROOM_SLOPE * (highlights - pivot)
    ceiling += EXPOSED_HEADROOM * trust + PALE_HEADROOM * min(max(key, 0), 1)
    ceiling += SPARE_HEADROOM * float(smoothstep(highlights, *SPARE_RANGE))
    pivot = min(pivot, ceiling - 1)
    lights = np.logaddexp2(0, 3 * (levels - max(highlights, LAMP_LEVELS[0]))) / 3
    excess = _excess(levels, pivot, highlights, ceiling)
    return levels - excess + LAMP_SLOPE * (excess - np.interp(levels - lights, levels, excess))


def _lift(depths: Floats, shadows: float, compression: float) -> Floats:
    """The stops to add at those depths below the pivot, where the shadows lie at that depth."""
    room = SHADOW_ROOM * (1 - COMPRESSION_SHARE * compression)
    shown = SHADOW_SLOPE * shadows + (1 - SHADOW_SLOPE) * room * math.tanh(shadows / room)
    return MOST_LIFT * np.tanh(_excess(depths, 0, shadows, shown) / MOST_LIFT)


def _excess(levels: Floats, pivot: float, end: float, shown_end: float) -> Floats:
    """What a level t past the pivot loses by becoming a·ln(1 + t/a), where a makes `end` fit."""
    if end <= max(shown_end, pivot):
        return np.zeros_like(levels)
    scales = np.geomspace(0.02, 1e4, 256)
    scale = np.interp(shown_end - pivot, scales * np.log1p((end - pivot) / scales), scales)
    past = np.maximum(levels - pivot, 0)
    return past - scale * np.log1p(past / scale)
