"""Relighting: the gain for each region, which brings the scene within a camera's range.

Levels here are in stops from mid-grey, after the exposure.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli._kernels.contracts import Relighting
from hdrtm_cli.arrays import Floats, smoothstep
from hdrtm_cli.config import Settings
from hdrtm_cli.config.modes import Mode
from hdrtm_cli.layers.illumination import LEVEL_STEP, LocalHistograms
from hdrtm_cli.operators.natural.developing import FLOW_STEPS, POWER, flow, light_for_stops
from hdrtm_cli.operators.natural.layering import Layering
from hdrtm_cli.operators.natural.metering import MID_GREY, Metering

DEFAULTS = Settings()
WHITE = -MID_GREY  # of a finished picture

# Highlights, in stops
HEADROOM = 1.27  # where the brightest large areas are shown
HEADROOM_SLOPE = 0.07  # and how much higher for each stop that they were compressed from
SPARE_HEADROOM = 1.0  # added in a scene of little range, so that a white wall is white
SPARE_RANGE = 2.4, 4.0  # the highlights' level: all of that, and none
PALE_HEADROOM = 0.35  # added for a key a stop above mid-grey
EXPOSED_HEADROOM = 0.5  # added where the author chose the exposure
EXPOSED_PIVOTS = -0.5, 0.3  # there, skin's tones between these are left as they are
LAMP_LEVELS = 3.5, 8.0  # lights start where the highlights end, but between these
LAMP_SLOPE = 0.8  # the share of their contrast that lights get back
DISPLAY_PIVOT = 1.4  # where a finished picture's compression starts

# Shadows, in stops
SHADOW_ROOM = 1.8  # how far below the key they are shown, at most
SHADOW_SLOPE = 0.25  # and how much further for each stop that they were lifted from
MOST_LIFT = 3.0
EXPOSED_LIFT_SHARE = 0.4  # of the lift, where the author chose the exposure
MOST_TOE = -3.0  # from the key: the lightest level that may be made black
TOE_MARGIN = 0.7  # below the black level, since local contrast darkens it further
TOE_RANGE = 0.5, 2.8  # from the black level to the key: fog, which gets no black, and a full one

# Local contrast
SMALL_THINGS = 3.0, 1.5  # the stops that they keep above and below their surroundings
LEAST_SLOPE = 0.5  # of the tone curve's, which is left at any place
STRUCTURE_BOOST = 0.3  # the share that is added to structure in the mid-tones
END_BOOST = 0.6  # and further toward black and white, where a stop shows less

# The controls
CAMERA_GAIN = 0.2  # the `most_gain` that holds detail to a camera's contrast
COMPRESSION_SHARE = 0.5  # of the shadows' room, which `compression: 1` takes away
USUAL_TEXTURE = 0.185  # stops; it also evens the texture toward this
MOOD_SHARE = 0.7  # likewise, of the mood
SHADOWS_RANGE = 0.8, -2.2  # levels over which `shadows` fades in
HIGHLIGHTS_RANGE = 0.7, 1.5  # and `highlights` below 0, from the key
RAISED_RANGE = -0.3, 1.9  # and above 0
HIGHLIGHTS_GAIN = 1.15  # makes up for what a level loses as it leaves that range
VISIBLE = 0.13  # of mid-grey: light in which a stop is about ten 8-bit codes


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
    levels = key + np.arange(-40, 40, LEVEL_STEP / 4)

    if mode.develops:
        shown = _compress_highlights(levels, key, metering.highlights + stops, metering.trust)
        shares = np.array([1 - (1 - EXPOSED_LIFT_SHARE) * metering.trust, 1 - metering.trust])
    else:
        shown = levels - _excess(levels, DISPLAY_PIVOT, metering.peak + stops, WHITE)
        shares = np.zeros(2)
    lift_share, toe_share = (0, 0) if mode.by_file else shares + (1 - shares) * settings.compression
    pivot = key + metering.trust * min(EXPOSED_PIVOTS[0] - key, 0)
    shown += lift_share * _lift(pivot - levels, pivot - shadows, settings.compression)

    toe = 2 ** min(
        float(np.interp(black, levels, shown)) - TOE_MARGIN,
        MOST_TOE + key + COMPRESSION_SHARE * settings.compression,
    )
    toe *= float(smoothstep(key - black, *TOE_RANGE)) * toe_share
    if toe:  # the tones from the key up get back what the toe takes
        shown = np.log2(np.exp2(shown) + toe * smoothstep(shown, math.log2(toe), key + 0.5))
    # Lowered here, a window keeps its view's contrast. `relight_base` does the raising.
    lowering = HIGHLIGHTS_GAIN * min(settings.highlights, 0)
    shown = flow(shown, lowering, *np.add(HIGHLIGHTS_RANGE, np.clip(key, -1.5, 0.3)))
    # Detail and strong colours stand up to a stop above the compressed peak.
    peak = metering.peak + stops
    white = max(float(np.interp(peak, levels, shown)), min(peak, WHITE + 1)) + max(
        settings.highlights, 0
    )
    return ToneCurve(levels - stops, shown, stops, toe, white)


def relight_base(
    layering: Layering, metering: Metering, curve: ToneCurve, settings: Settings, mode: Mode
) -> Callable[[slice, Floats], Floats]:
    """A function from some rows of the base B to their shown level, B + T(I) − I.

    T is the curve and I the illumination, so whatever I leaves out keeps its contrast.
    """
    histograms = LocalHistograms(layering.small_base, layering.top, layering.scene.panorama)
    brighter, darker = SMALL_THINGS if mode.develops and not mode.by_file else (0, 0)
    # `highlights` is meant for small windows too.
    brighter *= 2 ** min(settings.highlights, 0)
    surroundings = histograms.surroundings(brighter, darker)
    equalise = settings.equalise / DEFAULTS.equalise if mode.develops else 1
    illumination = surroundings - equalise * histograms.shading(surroundings)
    levels = curve.levels - layering.floor
    gains = (curve.shown - levels).astype(np.float32)
    places = (illumination - float(levels[0])) / float(levels[-1] - levels[0])
    shown = histograms.levels + kernels.interpolate(places, gains)

    # Each place's curve must rise, or a small light could come out darker than its own edge.
    least = LEAST_SLOPE * np.interp(histograms.levels, levels, curve.shown).astype(np.float32)
    shown = least + histograms.rising(shown - least)
    if not mode.develops:
        unbent = np.minimum(histograms.levels, DISPLAY_PIVOT - curve.stops - layering.floor)
        shown = np.maximum(shown, np.interp(unbent, levels, curve.shown))
    if settings.shadows or settings.highlights > 0:
        darkest = curve.at((metering.black + metering.shadows) / 2)
        stops = settings.shadows / (POWER if mode.develops else 1)
        knots = np.linspace(shown.min(), shown.max() + 1, 512)
        moved = _move_shadows(knots, stops, darkest, curve.toe)
        shown = np.interp(shown, knots, flow(moved, max(settings.highlights, 0), *RAISED_RANGE))
    return histograms.reader(shown, layering.scene.shape)


def unbent_detail(signal: Floats, detail: Floats, layering: Layering, curve: ToneCurve) -> Floats:
    """A finished picture's detail, limited so that no tone under the pivot has its base above it.

    Or a game's overlay would darken whenever an explosion lay behind it.
    """
    above_pivot = signal + float(layering.floor + curve.stops - DISPLAY_PIVOT)
    return np.maximum(detail, -np.abs(above_pivot))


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


def _move_shadows(levels: Floats, stops: float, darkest: float, toe: float) -> Floats:
    """As `flow`, for the light above the toe.

    Where the darkest tones are too near black for a stop to show, a pedestal is lifted with it.
    """
    pedestal = max(VISIBLE - max(2**darkest - toe, 0), 0) if stops > 0 else 0
    # In a pale picture the shadows are light too, so their range moves up with it.
    start, stop = np.add(SHADOWS_RANGE, max(darkest + 2, 0))
    for _ in range(FLOW_STEPS if stops else 0):
        light, step = np.exp2(levels), stops / FLOW_STEPS * smoothstep(levels, start, stop)
        levels = np.log2(light + np.maximum(light - toe + pedestal, 0) * (np.exp2(step) - 1))
    return levels


def _compress_highlights(levels: Floats, key: float, highlights: float, trust: float) -> Floats:
    highlights = min(highlights, max(key, 0) + LAMP_LEVELS[1])
    pivot = key + trust * max(EXPOSED_PIVOTS[1] - key, 0)
    ceiling = HEADROOM + HEADROOM_SLOPE * (highlights - pivot)
    ceiling += EXPOSED_HEADROOM * trust + PALE_HEADROOM * min(max(key, 0), 1)
    ceiling += SPARE_HEADROOM * float(smoothstep(-highlights, -SPARE_RANGE[1], -SPARE_RANGE[0]))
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
