"""Metering: everything that the look needs to know of a whole scene, and its exposure."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import (
    LARGEST,
    Floats,
    Mask,
    brightest_channel,
    luminance,
    new_rgb,
    smoothstep,
)
from hdrtm_cli.config.rules import Mode
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.operators.natural.noise import measure_noise
from hdrtm_cli.resample import resize
from hdrtm_cli.scene.model import Scene

MID_GREY = math.log2(0.18)
NORM_SHARE = 0.3  # of the way from luminance to the largest channel

# The copy that is measured
SIDE = 160  # pixels, for a square picture
DEPTH = 24  # stops below its peak that are told apart
TEXTURE = 0.08  # stops: a pixel that differs so much from its neighbours counts by half
CLEAN = 1.0, 3.0  # stops above the noise: where such a difference is only noise, and never is
PLAIN_WEIGHT = 0.02  # of a pixel with no texture
CORNER_WEIGHT = 0.2  # of a pixel in a corner

# Scene metering, in stops
KEY = 0.22  # where the key is shown, from mid-grey
NIGHT_DROP = 1.75
PALE_RANGE = 3.2  # a scene of less range than this is pale
PALE_SHARE = 0.4  # of the shortfall, by which its key is raised
BACKDROP_SHARE = 0.5  # of a backdrop's distance below the key, by which the key is lowered
BACKLIT_SHARE = 0.62  # of a backlit room's, by which it is raised
BACKLIT_RANGE = 3.8, 5.0  # from the median to the highlights: a backdrop, and a backlit room
MOST_BACKDROP = 1.5  # of that distance that counts
USUAL_KEY_AS_SHOT = -1.5  # where cameras put the key of a wide-range scene, from mid-grey
PALE_KEY_AS_SHOT = -0.7  # a photographer who exposed the key above this saw pale things
NIGHT_LIGHT_VALUES = 4.0, -0.5  # at the key: no night, and full night
LAMP_LIGHT_VALUE = 2.0  # how much lamps lower a stated light value

# Lamps
LAMP_RADIUS = 0.025  # of the picture's side
AREA_QUANTILE = 0.998
WINDOW_STOPS = 5.0  # above the key: a small area that is any brighter is a lamp
LAMP_SHARES = 0.0002, 0.0008  # of the picture: no night, and full night
LAMPS_ALONE = 0.08, 0.18  # likewise, of all that is as bright
LAMP_STOPS = 1.0, 3.0  # above the bright tones: no lamp, and a lamp

# Exposed scenes, in stops
RAW_GAIN = 0.6  # a camera shows mid-grey for this much less than 0.18 of its sensor's range
DIM_KEY = -1.3  # from mid-grey; a darker key is raised
CORRECTION_SHARE = 0.3  # by this share of the difference
TRUSTED_MEDIAN = -7.0, 3.5  # from mid-grey, in cinema plates and renders
TRUSTED_HIGHLIGHTS = -2.5, 6.5  # likewise, for the 95th percentile
TRUST_FADE = 2.5  # beyond those

# The colour cast
ROOM_STOPS = 2.0  # the σ of the levels about the key whose colour is measured
PALE_STOPS = 0.7  # a colour this far from grey counts by half: it is more likely paint
STRONGEST_STOPS = 1.0  # between a channel and green

# Finished pictures in unknown units, in stops from white
DISPLAY_HEADROOM = 0.87  # the most that is left above the bright tones
DISPLAY_DARKEST_KEY = -3.05


class Metering(NamedTuple):
    """Levels are log₂ of the norm, in the scene's units. Any mean of meterings is a metering."""

    exposure: float  # stops that bring the scene's light to where 0.18 is mid-grey
    mood: float  # the part of those that shows a night dark, or a pale scene light
    trust: float  # from 0 to 1, how far the exposure is the file's own
    black: float
    shadows: float
    key: float  # the middle of what has texture, so a backdrop may be as white or black as it is
    highlights: float  # the brightest large areas
    peak: float  # of the largest channel
    texture: float  # the usual step between near pixels, in stops
    chroma_noise: float
    luminance_noise: float
    red_cast: float  # stops above green, in the paler surfaces
    blue_cast: float


def meter_scene(scene: Scene, mode: Mode, meter: Meter) -> Metering:
    """The metering that `meter` holds, or else the scene's own, which it then holds.

    Each field is a reading of its own name. No control matters here: they all act later.
    """
    measured = cache(lambda: _measure(scene, mode)._asdict())

    def read(name: str) -> float:
        return meter.read(name, lambda: measured()[name])[0]

    held = Metering._make(map(read, Metering._fields))
    return held._replace(trust=min(max(held.trust, 0), 1))  # a sequence may have extrapolated it


class _Thumbnail:
    """A copy of fixed size, so that neither the scene's size nor its orientation matters."""

    def __init__(self, scene: Scene) -> None:
        scale = min(SIDE / math.sqrt(math.prod(scene.shape)), 1)
        height, width = (max(round(scale * side), 1) for side in scene.shape)
        rgb = new_rgb(height, width)
        for channel in range(3):
            rgb[..., channel] = resize(
                scene.rgb[..., channel], (height, width), wrap_across=scene.panorama
            )
        rgb.clip(0, LARGEST, out=rgb)
        largest = brightest_channel(rgb)
        self.counted = _counted(scene, largest)
        peak = _quantile(np.sort(largest[self.counted]), 0.999)
        floor = max(peak * 2.0**-DEPTH, 1 / LARGEST)
        self.peak = math.log2(peak + floor)
        self.channels = np.log2(rgb + floor)
        self.saturation = brightest_channel(self.channels) + brightest_channel(-self.channels)
        self.levels = np.log2((1 - NORM_SHARE) * luminance(rgb) + NORM_SHARE * largest + floor)
        self.chroma_noise, self.luminance_noise = measure_noise(scene.rgb, math.log2(floor))
        self.noise = max(self.chroma_noise, self.luminance_noise) + math.log2(scale)  # once shrunk
        self._wrap = scene.panorama

        order = np.argsort(self.levels[self.counted])
        self._ordered = self.levels[self.counted][order]
        weights = self._subject_weights()[self.counted][order]
        self._subject_below = (weights.cumsum() - weights / 2) / weights.sum()

    def area_level(self, start: float, stop: float) -> float:
        """The mean level between two quantiles. Unlike one quantile, it cannot leap a gap."""
        shares = np.linspace(start, stop, 11)
        return float(np.mean([_quantile(self._ordered, share) for share in shares]))

    def subject_level(self, start: float, stop: float) -> float:
        """The same, where texture and the middle of the frame count for more."""
        shares = np.linspace(start, stop, 11)
        return float(np.interp(shares, self._subject_below, self._ordered).mean())

    def brightest_area(self, key: float) -> float:
        """The highest level that more than a lamp or a glint reaches."""
        eroded = np.min([self.levels, *self.neighbours(LAMP_RADIUS / 2)], axis=0)
        large = self.area_level(0.975, 0.995)
        small = _quantile(np.sort(eroded, axis=None), AREA_QUANTILE)
        return max(large, min(small, key + WINDOW_STOPS))

    def texture(self) -> float:
        """The mean step to the next pixel, where an edge counts as no more than a stop."""
        steps = np.minimum(np.abs(self.levels - np.array(self.neighbours(0))), 1)
        return float(steps.mean(axis=0)[self.counted].mean())

    def neighbours(self, share: float) -> list[Floats]:
        """The levels above, below, left and right, at that share of the picture's side."""
        reach = max(round(share * math.sqrt(self.levels.size)), 1)
        tall = np.pad(self.levels, ((reach, reach), (0, 0)), "edge")
        wide = np.pad(self.levels, ((0, 0), (reach, reach)), "wrap" if self._wrap else "edge")
        return [tall[: -2 * reach], tall[2 * reach :], wide[:, : -2 * reach], wide[:, 2 * reach :]]

    def _subject_weights(self) -> Floats:
        above, below, left, right = (np.abs(self.levels - side) for side in self.neighbours(0.01))
        # An edge steps on one side only, and is not texture.
        energy = (np.minimum(above, below) ** 2 + np.minimum(left, right) ** 2) / 2
        down, across = (np.linspace(-1, 1, side) ** 2 for side in self.levels.shape)
        off_centre = (down[:, None] + (0 if self._wrap else across)) / 2
        texture = energy / (energy + TEXTURE**2) * smoothstep(self.levels - self.noise, *CLEAN)
        return (PLAIN_WEIGHT + texture) * CORNER_WEIGHT**off_centre


def _counted(scene: Scene, largest: Floats) -> Mask:
    counted = largest > 0
    if scene.valid is not None:
        down, across = (
            (np.arange(small) * 2 + 1) * full // (2 * small)
            for full, small in zip(scene.shape, largest.shape, strict=True)
        )
        counted &= scene.valid[down[:, None], across]
    return counted if counted.any() else np.ones_like(counted)


def _quantile(ordered: Floats, share: float) -> float:
    """A quantile that never rests on a stray pixel, which shrinking spreads over four.

    NumPy's own would also import numpy.ma, which takes as long as measuring a picture.
    """
    last, strays = len(ordered) - 1, min(4, len(ordered) // 8)
    return float(ordered[min(max(round(last * share), strays), last - strays)])


def _measure(scene: Scene, mode: Mode) -> Metering:
    thumbnail = _Thumbnail(scene)
    shadows, key = thumbnail.subject_level(0.02, 0.12), thumbnail.subject_level(0.25, 0.75)
    # A smooth sky needs headroom too, so every pixel counts if that puts the level higher.
    bright = max(thumbnail.subject_level(0.83, 0.89), thumbnail.area_level(0.83, 0.89))
    red_cast, blue_cast = _cast(thumbnail, key)
    levels = Metering(
        exposure=0,
        mood=0,
        trust=1,
        black=min(max(thumbnail.area_level(0.002, 0.006), thumbnail.noise + CLEAN[0]), shadows),
        shadows=shadows,
        key=key,
        highlights=max(thumbnail.brightest_area(key), bright),
        peak=thumbnail.peak,
        texture=thumbnail.texture(),
        chroma_noise=thumbnail.chroma_noise,
        luminance_noise=thumbnail.luminance_noise,
        red_cast=red_cast,
        blue_cast=blue_cast,
    )
    if mode.by_file:
        return levels
    if mode.develops:
        mood = _mood(scene, thumbnail, levels, bright)
        metered = MID_GREY + KEY + mood - key
    else:
        mood, metered = 0, _display_key(levels, bright) - key
    own = RAW_GAIN if scene.as_shot else 0
    trust = _trust(thumbnail, own) if mode is Mode.EXPOSED else 0
    corrected = own + CORRECTION_SHARE * max(MID_GREY + DIM_KEY - key - own, 0)
    exposure = metered + trust * (corrected - metered)
    return levels._replace(exposure=exposure, mood=(1 - trust) * mood, trust=trust)


def _trust(thumbnail: _Thumbnail, gain: float) -> float:
    """1 at the levels that people expose for, and 0 for a render in physical units."""
    outside = 0.0
    for share, (low, high) in (0.5, TRUSTED_MEDIAN), (0.95, TRUSTED_HIGHLIGHTS):
        level = thumbnail.area_level(share - 0.02, share + 0.02) + gain - MID_GREY
        outside = max(outside, low - level, level - high)
    return float(smoothstep(outside, TRUST_FADE, 0))


def _mood(scene: Scene, thumbnail: _Thumbnail, levels: Metering, bright: float) -> float:
    """Nights and subjects on a dark backdrop are shown darker, and scenes of pale things lighter.

    Pale surfaces light each other, so their range is narrow, and little is much brighter than they
    are. Or the photographer exposed them so. Where most of the frame lies below the key, it is a
    backlit room, which should be seen, if it has texture and the range is long; else a backdrop.
    """
    night = _lamplight(thumbnail, bright)
    key_as_shot = levels.key - MID_GREY if scene.as_shot else USUAL_KEY_AS_SHOT
    if scene.light_value is not None:
        # A church can be as dim as a lit street, so the lamps still count.
        light_value = scene.light_value + key_as_shot - LAMP_LIGHT_VALUE * night
        night = float(smoothstep(light_value, *NIGHT_LIGHT_VALUES))
    span = min(bright - levels.shadows, levels.peak - levels.key)
    not_blank = float(smoothstep(levels.peak - levels.black, 0, PALE_RANGE))
    pale = max((PALE_RANGE - span) * not_blank, key_as_shot - PALE_KEY_AS_SHOT, 0)
    median = thumbnail.area_level(0.4, 0.6)
    backlit = float(smoothstep(levels.highlights - median, *BACKLIT_RANGE))
    backlit *= float(smoothstep(thumbnail.subject_level(0.1, 0.3) - median, 1, 0))
    share = BACKLIT_SHARE * backlit - BACKDROP_SHARE * (1 - backlit)
    day = PALE_SHARE * min(pale, 2) + share * min(max(levels.key - median, 0), MOST_BACKDROP)
    return (1 - night) * day - night * NIGHT_DROP


def _lamplight(thumbnail: _Thumbnail, bright: float) -> float:
    """Near 1 if there are small, coloured lights, and little else that is as bright.

    Windows are large, and the glints of daylight are white.
    """
    levels = thumbnail.levels
    lit = smoothstep(levels - bright, *LAMP_STOPS)
    small = smoothstep(levels - np.max(thumbnail.neighbours(LAMP_RADIUS), axis=0), 0.5, 2)
    coloured = smoothstep(thumbnail.saturation, 0.3, 1.3)
    lamps = lit * small * coloured
    area = float(lamps.sum()) + 1e-9
    many = smoothstep(area / levels.size, *LAMP_SHARES)
    alone = smoothstep(area / (float(lit.sum()) + 1e-6), *LAMPS_ALONE)
    strong = smoothstep(float((lamps * (levels - bright)).sum()) / area - 0.4, *LAMP_STOPS)
    return float(min(many, alone, strong))


def _cast(thumbnail: _Thumbnail, key: float) -> tuple[float, float]:
    """The mean stops of red and of blue above green, in the paler surfaces near the key."""
    weights = np.exp(-0.5 * ((thumbnail.levels - key) / ROOM_STOPS) ** 2)
    weights = weights / (1 + (thumbnail.saturation / PALE_STOPS) ** 2) + 1e-12
    red, green, blue = (np.average(thumbnail.channels[..., at], weights=weights) for at in range(3))
    limited = STRONGEST_STOPS * np.tanh(np.array([red - green, blue - green]) / STRONGEST_STOPS)
    return limited[0], limited[1]


def _display_key(levels: Metering, bright: float) -> float:
    """Where a finished picture's key lies, if its bright tones are just under white."""
    headroom = DISPLAY_HEADROOM * math.tanh(max(levels.peak - bright, 0) / DISPLAY_HEADROOM)
    blank = MID_GREY + max(levels.peak - levels.black, 0)  # a blank picture is mid-grey
    return min(max(levels.key - bright - headroom, DISPLAY_DARKEST_KEY), blank, -0.1)
