"""Tones for scene metering: expose for the key, and compress what does not fit around it."""

import math
from itertools import pairwise

import numpy as np

from hdrtm_cli.arrays import Floats, smoothstep
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.natural.light import MID_GREY, Light
from hdrtm_cli.operators.natural.mood import Mood
from hdrtm_cli.operators.natural.statistics import SceneStatistics
from hdrtm_cli.operators.natural.tone import Tones, base_levels, boldness, brightening, soft_limit
from hdrtm_cli.operators.natural.tuning import Tuning

BLUR = 0.45  # stops, over which the histogram and the curve's slope are smoothed
TONES_A_STOP = 0.145  # at mid-grey, the unit of `most_gain`


def relit_tones(
    light: Light, statistics: SceneStatistics, mood: Mood, settings: Settings, tuning: Tuning
) -> Tones:
    levels, compression = base_levels(light) - statistics.key, settings.compression
    lift = (1 - tuning.mood_share * compression) * _key_lift(statistics, mood, tuning)
    lift += brightening(settings)
    slopes = _slopes(levels, statistics, lift / tuning.contrast, settings, tuning)
    curve = tuning.contrast * np.append(0, (slopes * np.diff(levels)).cumsum())
    curve += tuning.key + lift - np.interp(0, levels, curve)
    # Where much of the picture is far above the key, the subject is likely to be there.
    curve -= tuning.lit_drop * smoothstep(statistics.bright - statistics.key, *tuning.lit_levels)

    # Fog or a white room gets little more than a camera's contrast, or it would look dirty.
    varied = float(smoothstep(statistics.highlights - statistics.shadows, 0, 5))
    varied += (1 - varied) * compression * _not_blank(statistics)
    fine = _fine_gain(curve, statistics, settings, tuning)
    broad = tuning.broad_gain * (1 - tuning.compression_share * compression)

    black = float(np.interp(statistics.black - statistics.key, levels, curve))
    most_toe = math.log2(tuning.toe * (0.2 + 0.8 * varied)) + min(lift, 0)
    return Tones(
        curve,
        fine_gain=tuning.contrast * (1 + varied * (fine - 1)),
        broad_contrast=tuning.contrast * (1 + varied * (broad - 1)),
        toe=min(max(min(black, most_toe), curve[0]), MID_GREY),
        knee=tuning.knee,
        white=math.inf,
    )


def _not_blank(statistics: SceneStatistics) -> float:
    return float(smoothstep(statistics.peak - statistics.black, 0, 3))


def _key_lift(statistics: SceneStatistics, mood: Mood, tuning: Tuning) -> float:
    """Nights are shown darker, and scenes of pale things lighter.

    Pale surfaces light each other, so their range is narrow, and little is much brighter than they
    are. Or the photographer exposed them so.
    """
    span = min(statistics.bright - statistics.shadows, statistics.peak - statistics.key)
    spare = max(tuning.high_key_range - span, 0) * _not_blank(statistics)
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
        rise = soft_limit(rises[0], max(room, 0.05), tuning.least_slope)
        return 1 / (1 + np.interp(-rise, -rises, strengths) * emptiness), rise

    shadow_room = _shadow_room(levels, statistics, settings, tuning)
    slopes, _ = fitted(min(statistics.shadows - statistics.key, -0.01), 0, shadow_room)
    upper = np.array([statistics.key, statistics.bright, statistics.highlights, statistics.peak])
    upper = np.maximum.accumulate(upper) - statistics.key
    spans, rooms, shown = pairwise(upper), _upper_rooms(upper[1:], lift, tuning), 0.0
    for (start, stop), room in zip(spans, rooms, strict=True):
        own, rise = fitted(start, stop, room - shown)
        slopes, shown = slopes + past(start) * (own - slopes), shown + rise

    # Lamps and the sun lie well above the other highlights, and should come out white.
    lamps = np.clip(statistics.highlights + 1 - statistics.key, *tuning.lamp_levels)
    return bell @ np.maximum(slopes, tuning.lamp_slope * smoothstep(middles - lamps, 0, 1))


def _shadow_room(
    levels: Floats, statistics: SceneStatistics, settings: Settings, tuning: Tuning
) -> float:
    """Less where a quarter of the picture lies far below the key: it is a backlit subject."""
    below = np.append(0, statistics.histogram.cumsum())
    quartile = float(np.interp(np.linspace(0.2, 0.3, 5), below, levels).mean())
    room = tuning.shadow_room * (1 - tuning.compression_share * settings.compression)
    return room * (1 - tuning.backlight_share * float(smoothstep(-quartile, 0.8, 2.4)))


def _upper_rooms(distances: Floats, lift: float, tuning: Tuning) -> Floats:
    """How far above the key each of these levels may be shown. The last is the peak."""
    # A scene that a camera could hold is left nearly as it is, so that a white backdrop is white.
    spare = tuning.spare_room * smoothstep(distances[-1], *tuning.spare_reach[::-1])
    shares = (distances + 0.01) / (min(distances[-1], tuning.lamp_levels[1]) + 0.01)
    # A raised key costs more room than its rise, to keep the view through a pale room's window.
    return (tuning.peak_room + spare - max(lift, 1.7 * lift)) * shares**tuning.room_power


def _fine_gain(
    curve: Floats, statistics: SceneStatistics, settings: Settings, tuning: Tuning
) -> Floats:
    """More toward black and white, where a stop shows less, than in the mid-tones of skin."""
    gain = tuning.fine_gain * boldness(settings)
    # `compression` asks for bold texture whatever the scene, so a smooth one gets more.
    smoothness = tuning.usual_texture / max(statistics.texture, tuning.usual_texture / 2)
    gain *= smoothness ** (0.8 * settings.compression)
    more = tuning.shadow_gain * smoothstep(curve, MID_GREY, -6)
    more += tuning.highlight_gain * smoothstep(curve, -1.6, -0.3)
    return min(gain, settings.most_gain / TONES_A_STOP / tuning.contrast) * (1 + more)
