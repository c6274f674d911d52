"""Smoothing one shot's measurements over time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hdrtm_cli.arrays import LARGEST, Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Readings
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.tasks.sequence.easing import eased
from hdrtm_cli.tasks.sequence.edits import MOST_FLICKER

MOST_TREND = 2.5  # stops
MOST_GAIN = 100  # stops, as a float32


class Measurement(NamedTuple):
    readings: Readings
    cells: Floats  # the light in each cell of a coarse grid, in stops
    thumbnail: Floats  # the same on a finer grid
    shape: tuple[int, int]
    adapts: bool  # the operator would hide a change of light
    fade: float  # stops that were undone before measuring; 0 or less


class Steadying(NamedTuple):
    readings: Readings
    gain: float  # stops to add to the scene, against flicker and fade
    trend: float  # stops to add to the picture
    fade: float  # likewise
    ceiling: float  # the share of the unfaded picture's brightness that may be left

    def apply(self, scene: Scene, settings: Settings) -> tuple[Settings, Meter]:
        """Correct the scene in place, and return what to render it with."""
        brighten(scene, self.gain)
        unfaded, fade = replace(settings, exposure=settings.exposure + self.trend), self.fade
        if self.ceiling < 1:
            fade = eased(scene, unfaded, self.readings, fade, self.ceiling)
        return replace(unfaded, exposure=unfaded.exposure + fade), Meter(self.readings)


def brighten(scene: Scene, stops: float) -> None:
    if stops:
        factor = 2.0 ** min(stops, MOST_GAIN)
        if factor > 1:
            np.minimum(scene.rgb, LARGEST / factor, out=scene.rgb)
        scene.rgb *= factor


def steady(
    frames: Sequence[Measurement], ceilings: Sequence[float], settings: Settings
) -> list[Steadying]:
    """Smooth every reading over time, and work out the corrections for each frame.

    Flicker is how far the cells agree in departing from their smoothed course: a jump in exposure
    moves them all, a flash or a passing figure only some. The operator adapts to whatever light is
    left, which would hide a sunset, so part of the smoothed level comes back as exposure. A fade
    comes back whole, and is kept under its `ceilings`.
    """
    if not frames:
        return []
    smooth = partial(_smooth, radius=settings.sequence_radius)
    names = [name for name in frames[0].readings if all(name in one.readings for one in frames)]
    courses = {name: smooth(np.array([one.readings[name] for one in frames])) for name in names}

    cells = np.array([one.cells for one in frames])
    lit = np.isfinite(cells).all(axis=0)
    cells = cells[:, lit] if lit.any() else np.zeros((len(frames), 1))
    course = smooth(cells)
    shift = np.median(cells - course, axis=1)
    dissent = np.median(np.abs(cells - course - shift[:, None]), axis=1)
    flicker = np.copysign(np.clip(np.abs(shift) - dissent, 0, MOST_FLICKER), shift)

    level = course.mean(axis=1)
    adapts = np.array([one.adapts for one in frames])
    drift = settings.sequence_trend * (level - level.mean())
    trend = adapts * MOST_TREND * np.tanh(drift / MOST_TREND)
    return [
        Steadying(
            {name: courses[name][at] for name in names},
            -float(flicker[at]) - frame.fade,
            float(trend[at]),
            frame.fade,
            ceilings[at],
        )
        for at, frame in enumerate(frames)
    ]


def _smooth(series: Floats, radius: int) -> Floats:
    """A running median, which ignores flashes, and then a Gaussian. A steady trend is unchanged."""
    reach = 3 * radius
    before, after = (
        _lead_in(one[: min(2 * radius + 1, 31)], reach) for one in (series, series[::-1])
    )
    robust = ndimage.median_filter(np.vstack([before, series, after[::-1]]), (2 * radius + 1, 1))
    return ndimage.gaussian_filter1d(robust, radius / 2, axis=0)[reach:-reach]


def _lead_in(start: Floats, length: int) -> Floats:
    """The frames before the first, on a line fitted by repeated medians (Siegel, 1982)."""
    times = np.arange(len(start))[:, None]
    slopes = [
        np.median(np.delete(start - value, at, 0) / np.delete(times - at, at, 0), axis=0)
        for at, value in enumerate(start if len(start) > 3 else [])
    ]
    slope = np.median(slopes, axis=0) if slopes else 0
    return np.median(start - slope * times, axis=0) + slope * np.arange(-length, 0)[:, None]
