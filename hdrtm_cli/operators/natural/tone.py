"""The base's curve and the detail's gain. Every level is in stops, and the display's white is 0."""

import math
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.natural.light import Light
from hdrtm_cli.operators.natural.survey import BINS, Survey

MID_GREY = math.log2(0.18)
USUAL = Settings()

# Exposure. A scene needs nothing if its peak is this near its key, and everything if this far.
NO_NEED, FULL_NEED = 2.2, 5.4
BRIGHT_ROOM = 0.57  # left above the bright tones of a plain exposure
DARKEST_KEY, FLAT_KEY, FULL_KEY = -3.25, -1.6, -2.44  # FLAT_KEY is for a scene of no range at all
CROWDED, CROWD_SHARE = (2.0, 3.8), 0.22  # bright tones this far above the key lower it

# The curve.
FULL_WHITE = -0.44  # where the peak goes, which leaves room for its detail
GLINT, GLINT_START = 0.55, 1.1  # more slope from just under the peak, so that lamps are white
TAIL, KNEE_WIDTH = 0.75, 1.0  # TAIL is a share of the mean slope from the key to the peak
DEEPEST_SHADOWS, OPEN_SHADOWS = 4.4, 1.5  # below the key, and how much less under `compression`
FLATTENING, LEAST_SLOPE = 0.7, 0.45  # how a scene of more than the full need gives up slope
HISTOGRAM_BLUR, HISTOGRAM_POWER = 0.8, 0.3
PLAIN_TOE, FULL_TOE = 0.0027, 0.018  # the most light that is taken off to make a black
FILE_KNEE, FILE_WHITE, FILE_GAIN = -1.1, -0.15, 0.6

# The detail.
USUAL_GAIN, USUAL_TEXTURE, SMOOTHEST = 1.365, 0.28, 0.14
GAIN_STEER, GAIN_FLATTENING = 0.6, 0.37
SHADOW_GAIN, HIGHLIGHT_GAIN = 0.3, 0.17  # stops of gain for each stop from mid-grey
NOISY = 1.6  # stops above the floor, under which detail is mostly noise
TONES_A_STOP = 0.145  # at mid-grey, the unit of `most_gain`

# How far from mid-grey `shadows` and `highlights` reach their whole effect.
SHADOWS_REACH, HIGHLIGHTS_REACH = 3.0, 2.0


class Tones(NamedTuple):
    curve: Floats  # at BINS + 1 bases, from 0 to the largest signal
    gain: Floats  # likewise
    toe: float  # the level that becomes black
    need: float  # from 0, for a scene that a display can show as it is, to 1


def scene_tones(light: Light, survey: Survey, settings: Settings) -> Tones:
    """From a plain exposure to the full treatment, by how far the peak lies above the key."""
    reach = survey.peak - survey.key
    need = _smoothstep((reach - NO_NEED) / (FULL_NEED - NO_NEED))
    # A nearly flat scene is spared even what `compression` asks, or its noise would be all it had.
    need += (1 - need) * settings.compression * _smoothstep((survey.peak - survey.black) / 3)
    key = _shown_key(survey, need, settings.compression) + _brightening(settings)

    knots = np.linspace(0, light.top, BINS + 1) + light.floor - survey.key
    slopes = _slopes(knots, survey, max(need * FULL_WHITE - key, 0.2), need, settings)
    curve = np.append(0, (slopes * np.diff(knots)).cumsum())
    curve += key - np.interp(0, knots, curve)

    slope = np.gradient(curve, knots)
    curve += need * GLINT * np.logaddexp2(0, 2 * (knots - reach + GLINT_START)) / 2
    boost = np.maximum(_full_gain(curve, survey, settings) - slope, 0)
    gain = slope + need * boost * ((knots - knots[0]) / NOISY).clip(0, 1) ** 2
    black = float(np.interp(survey.black - survey.key, knots, curve))
    toe = min(black, math.log2(PLAIN_TOE + need * (FULL_TOE - PLAIN_TOE)))
    return _adjusted(Tones(curve, gain, min(max(toe, curve[0]), MID_GREY), need), settings)


def file_tones(light: Light, survey: Survey, settings: Settings) -> Tones:
    """The file's own levels up to a knee; t stops above it, a·ln(1 + t/a), so the peak fits."""
    stops = settings.exposure + _brightening(settings)
    levels = np.linspace(0, light.top, BINS + 1) + light.floor + stops
    excess = max(survey.peak + stops, 0)
    white = FILE_WHITE * _smoothstep(excess)
    bends = np.geomspace(0.01, 1e4, 256)
    reached = FILE_KNEE + bends * np.log1p((excess - FILE_KNEE) / bends)
    bend = float(np.interp(white, reached, bends))
    above = np.maximum(levels - FILE_KNEE, 0)
    curve = levels - above + bend * np.log1p(above / bend)
    gain = np.maximum(1 / (1 + above / bend), FILE_GAIN)
    return _adjusted(Tones(curve, gain, min(curve[0], MID_GREY), 0), settings)


def _brightening(settings: Settings) -> float:
    return 2.2 * math.log2(settings.brightness / USUAL.brightness)


def _shown_key(survey: Survey, need: float, compression: float) -> float:
    """A plain exposure puts the bright tones just under white; the full one, the key at grey."""
    bright, beyond = survey.bright - survey.key, max(survey.peak - survey.bright, 0)
    plain = max(-bright - BRIGHT_ROOM * math.tanh(beyond / BRIGHT_ROOM), DARKEST_KEY)
    plain = min(plain, FLAT_KEY + (survey.peak - survey.black) / 2, -0.1)
    crowd = float(np.clip(bright, *CROWDED)) - CROWDED[0]
    full = FULL_KEY - (1 - compression) * CROWD_SHARE * crowd
    return plain + need * (full - plain)


def _slopes(knots: Floats, survey: Survey, room: float, need: float, settings: Settings) -> Floats:
    """Between knots, in stops from the key: steep up to a knee, which lets the peak just fit."""
    places, width = (knots[1:] + knots[:-1]) / 2, knots[1] - knots[0]
    density = np.exp(-0.5 * ((places[:, None] - places) / HISTOGRAM_BLUR) ** 2) @ survey.shares
    crowding = (density / (density @ survey.shares)).clip(0.05, 1.5)
    crowding **= HISTOGRAM_POWER * settings.equalise * need

    reach, depth = max(survey.peak - survey.key, 1e-3), max(survey.key - survey.shadows, 1e-3)
    deepest = DEEPEST_SHADOWS - OPEN_SHADOWS * settings.compression
    steep = min(deepest / depth, (FULL_NEED / reach) ** FLATTENING, 1)
    steep = 1 + need * (max(steep, LEAST_SLOPE) - 1)
    shallow = min(TAIL * room / reach, steep)

    def bent_at(knee: Floats | float) -> Floats:
        past = 0.5 + 0.5 * np.tanh((places - knee) / (2 * KNEE_WIDTH))
        return crowding * (steep + past * (shallow - steep))

    knees = np.linspace(-3, reach + 4, 64)
    spanned = knots[1:].clip(0, width) - (knots[1:] - reach).clip(0, width)
    rises = bent_at(knees[:, None]) @ spanned + 1e-9 * knees
    return bent_at(float(np.interp(room, rises, knees)))


def _full_gain(curve: Floats, survey: Survey, settings: Settings) -> Floats:
    """More for a smooth scene, and away from the mid-tones, where skin lies."""
    gain = USUAL_GAIN * (USUAL_TEXTURE / max(survey.texture, SMOOTHEST)) ** GAIN_STEER
    gain /= max((survey.peak - survey.key) / FULL_NEED, 1) ** GAIN_FLATTENING
    gain *= settings.local_contrast / USUAL.local_contrast
    gain = min(gain, settings.most_gain / TONES_A_STOP)
    from_grey = (curve - MID_GREY).clip(-3, 3)
    return gain * np.exp2(np.where(from_grey < 0, -SHADOW_GAIN, HIGHLIGHT_GAIN) * from_grey)


def _adjusted(tones: Tones, settings: Settings) -> Tones:
    """With `shadows`, `highlights` and `detail`. Lowered clouds keep their texture."""

    def moved(levels: Floats) -> Floats:
        lower = _ramp(MID_GREY - levels, -settings.shadows, SHADOWS_REACH)
        return levels + _ramp(levels - MID_GREY, settings.highlights, HIGHLIGHTS_REACH) - lower

    toe = float(moved(np.array(tones.toe)))
    return Tones(moved(tones.curve), tones.gain * settings.detail, toe, tones.need)


def _ramp(distance: Floats, stops: float, reach: float) -> Floats:
    """How much further from mid-grey a level goes. Tones drawn toward it keep their order."""
    if stops < 0:
        stops /= (1 + (stops / (0.75 * reach)) ** 4) ** 0.25
    share = (distance / reach).clip(0, 1)
    return stops * share * (0.6 + 0.4 * share * (3 - 2 * share))


def _smoothstep(x: float) -> float:
    x = min(max(x, 0), 1)
    return x * x * (3 - 2 * x)
