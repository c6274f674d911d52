"""The base's curve and the gains on its detail. Levels are in stops, and display white is 0."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.natural.light import BINS, MID_GREY, Light, ramp
from hdrtm_cli.operators.natural.mood import Mood
from hdrtm_cli.operators.natural.statistics import SceneStatistics
from hdrtm_cli.operators.natural.tuning import Tuning

DEFAULTS = Settings()
BLUR = 0.45  # stops, over which the histogram and the curve's slope are smoothed
TONES_A_STOP = 0.145  # at mid-grey, the unit of `most_gain`


class Tones(NamedTuple):
    """The tables are at BINS + 1 bases, from 0 to the largest signal."""

    curve: Floats
    fine_gain: Floats
    broad_contrast: float  # the slope that broad detail keeps where the curve is flatter
    toe: float  # the level that becomes black
    knee: float  # where the shoulder starts, in linear light
    white: float  # the level that the shoulder takes to white


def base_levels(light: Light) -> Floats:
    """The level in the scene of each entry in the tables."""
    return np.linspace(0, light.top, BINS + 1) + light.floor


def brightening(settings: Settings) -> float:
    """The `brightness` setting, in stops."""
    return 2.2 * math.log2(settings.brightness / DEFAULTS.brightness)


def relit_tones(
    light: Light, statistics: SceneStatistics, mood: Mood, settings: Settings, tuning: Tuning
) -> Tones:
    """Expose for the key, and compress each span of levels that exceeds the room left for it."""
    levels = base_levels(light) - statistics.key
    lift = (1 - 0.7 * settings.compression) * _key_lift(statistics, mood, tuning) + brightening(
        settings
    )
    slopes = _slopes(levels, statistics, lift / tuning.contrast, settings, tuning)
    curve = tuning.contrast * np.append(0, (slopes * np.diff(levels)).cumsum())
    curve += tuning.key + lift - np.interp(0, levels, curve)

    # Fog or a white room gets little more than a camera's contrast, or it would look dirty.
    varied = float(ramp(statistics.highlights - statistics.shadows, (0, 5)))
    varied += (
        settings.compression
        * (1 - varied)
        * float(ramp(statistics.peak - statistics.black, (0, 3)))
    )
    eased = 1 - tuning.compression_share * settings.compression
    gain = tuning.contrast * (1 + varied * (_fine_gain(curve, statistics, settings, tuning) - 1))
    broad = tuning.contrast * (1 + varied * (eased * tuning.broad_gain - 1))
    black = float(np.interp(statistics.black - statistics.key, levels, curve))
    most_toe = math.log2(tuning.toe * (0.2 + 0.8 * varied)) + min(lift, 0)
    toe = min(max(min(black, most_toe), curve[0]), MID_GREY)
    return Tones(curve, gain, broad, toe, tuning.knee, math.inf)


def exposed_tones(
    light: Light, statistics: SceneStatistics, stops: float, develop: bool, tuning: Tuning
) -> Tones:
    """The scene's own levels, moved by `stops`, and compressed only at the top.

    A level t stops above the bend is shown a·ln(1 + t/a) above it, with a such that the peak fits.
    """
    contrast, knee = (tuning.contrast, tuning.knee) if develop else (1, tuning.display_knee)
    levels, peak = (
        MID_GREY + contrast * (one + stops - MID_GREY)
        for one in (base_levels(light), statistics.peak)
    )
    ceiling = tuning.file_ceiling if develop else 0
    excess, bend = max(peak - ceiling, 0), tuning.display_bend
    scales = np.geomspace(0.01, 1e4, 256)
    reached = bend + scales * np.log1p((ceiling + excess - bend) / scales)
    scale = float(np.interp(ceiling, reached, scales))
    above = np.maximum(levels - bend, 0)
    curve = levels - above + scale * np.log1p(above / scale)
    gain = contrast * np.maximum(1 / (1 + above / scale), tuning.least_detail)
    # The shoulder takes in what is still above white: detail, and saturated colours.
    white = ceiling + 0.4 if develop else min(max(statistics.peak_channel + stops, 0), 1)
    return Tones(curve, gain, contrast * tuning.least_detail, min(curve[0], MID_GREY), knee, white)


def plain_exposure(statistics: SceneStatistics, tuning: Tuning) -> float:
    """The stops that put a finished picture's bright tones just under white."""
    key, beyond = statistics.key, max(statistics.peak_channel - statistics.bright, 0)
    shown = key - statistics.bright - _soft_limit(beyond, tuning.display_headroom, 0)
    flat = MID_GREY + max(statistics.peak - statistics.black, 0)  # a blank picture is mid-grey
    return min(max(shown, tuning.display_darkest_key), flat, -0.1) - key


def blended(first: Tones, second: Tones, share: float) -> Tones:
    if share in (0, 1):
        return second if share else first
    # The shoulder depends on 2^−white, which is finite.
    white = -math.log2((1 - share) * 2**-first.white + share * 2**-second.white)
    pairs: Iterable[tuple[Any, Any]] = zip(first[:-1], second[:-1], strict=True)
    return Tones._make([*(one + share * (other - one) for one, other in pairs), white])


def _key_lift(statistics: SceneStatistics, mood: Mood, tuning: Tuning) -> float:
    """Nights are shown darker, and scenes of pale things lighter.

    Pale surfaces light each other, so their range is narrow, and little is much brighter than they
    are. Or the photographer exposed them so.
    """
    span = min(statistics.bright - statistics.shadows, statistics.peak - statistics.key)
    spare = max(tuning.high_key_range - span, 0)
    spare *= float(ramp(statistics.peak - statistics.black, (0, 3)))
    pale = tuning.high_key_share * min(max(spare, mood.key_as_shot + 0.5), 2)
    night = min(max(mood.night, 0), 1)  # a sequence may have extrapolated it
    return (1 - night) * pale - night * tuning.night_drop


def _slopes(
    levels: Floats, statistics: SceneStatistics, lift: float, settings: Settings, tuning: Tuning
) -> Floats:
    """The slope between each pair of `levels`, which are in stops from the key.

    Within a span it is 1/(1 + λ·e), where e is larger at levels that few pixels have, and λ makes
    the span fit its room.
    """
    middles, width = (levels[1:] + levels[:-1]) / 2, levels[1] - levels[0]
    bell = np.exp(-0.5 * ((middles[:, None] - middles) / BLUR) ** 2)
    bell /= bell.sum(axis=1, keepdims=True)
    density = bell @ statistics.histogram
    emptiness = (density / density.max() + 0.03) ** (-0.5 * settings.equalise)
    strengths = np.append(0, np.geomspace(0.003, 300, 80))
    candidates = 1 / (1 + strengths[:, None] * emptiness)

    def past(distance: float) -> Floats:
        return ((middles - distance) / width + 0.5).clip(0, 1)

    def fitted(start: float, stop: float, room: float) -> tuple[Floats, float]:
        """The span's slopes, carried on beyond it, and its rise."""
        stop = max(stop, start + 0.01)
        rises = width * candidates @ (past(start) - past(stop))
        rise = _soft_limit(rises[0], max(room, 0.05), tuning.least_slope)
        return 1 / (1 + np.interp(-rise, -rises, strengths) * emptiness), rise

    shadow_room = tuning.shadow_room * (1 - tuning.compression_share * settings.compression)
    # Where a quarter of the picture lies far below the key, as under backlight, it is the subject.
    below = np.append(0, statistics.histogram.cumsum())
    backlit = ramp(-float(np.interp(np.linspace(0.2, 0.3, 5), below, levels).mean()), (0.8, 2.4))
    shadow_room *= 1 - tuning.backlight_share * float(backlit)
    slopes, _ = fitted(min(statistics.shadows - statistics.key, -0.01), 0, shadow_room)
    upper = np.array([statistics.key, statistics.bright, statistics.highlights, statistics.peak])
    upper = np.maximum.accumulate(upper) - statistics.key
    spans, rooms, shown = pairwise(upper), _rooms(upper[1:], lift, tuning), 0.0
    for (start, stop), room in zip(spans, rooms, strict=True):
        own, rise = fitted(start, stop, room - shown)
        slopes, shown = slopes + past(start) * (own - slopes), shown + rise

    # Lamps and the sun lie well above the other highlights, and should come out white.
    lamps = np.clip(statistics.highlights + 1 - statistics.key, *tuning.lamp_levels)
    return bell @ np.maximum(slopes, tuning.lamp_slope * ramp(middles - lamps, (0, 1)))


def _rooms(distances: Floats, lift: float, tuning: Tuning) -> Floats:
    """How far above the key each of these levels may be shown. The last is the peak."""
    # A scene that a camera could hold is left nearly as it is, so that a white backdrop is white.
    spare = tuning.spare_room * ramp(distances[-1], tuning.spare_reach[::-1])
    shares = (distances + 0.01) / (min(distances[-1], tuning.lamp_levels[1]) + 0.01)
    # A raised key costs more room than its rise, to keep the view through a pale room's window.
    return (tuning.peak_room + spare - max(lift, 1.7 * lift)) * shares**tuning.room_power


def _soft_limit(span: float, room: float, least_slope: float) -> float:
    return least_slope * span + (1 - least_slope) * span / (1 + (span / room) ** 4) ** 0.25


def _fine_gain(
    curve: Floats, statistics: SceneStatistics, settings: Settings, tuning: Tuning
) -> Floats:
    """More toward black and white, where a stop shows less, than in the mid-tones of skin."""
    gain = tuning.fine_gain * settings.local_contrast / DEFAULTS.local_contrast
    # `compression` asks for bold texture whatever the scene, so a smooth one gets more.
    smoothness = tuning.usual_texture / max(statistics.texture, tuning.usual_texture / 2)
    gain *= smoothness ** (0.8 * settings.compression)
    more = tuning.shadow_gain * ramp(curve, (MID_GREY, -6))
    more += tuning.highlight_gain * ramp(curve, (-1.6, -0.3))
    return min(gain, settings.most_gain / TONES_A_STOP / tuning.contrast) * (1 + more)
