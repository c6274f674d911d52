"""Smoothing one shot's statistics over time."""

from collections.abc import Sequence

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import slices
from hdrtm_cli.config import Settings
from hdrtm_cli.temporal.cuts import MAX_FLICKER
from hdrtm_cli.temporal.frames import Correction, FrameStatistics

MAX_TREND = 2.5  # stops
COLUMNS = 64  # numbers of a reading that are smoothed at a time


def corrections(frames: Sequence[FrameStatistics], settings: Settings) -> list[Correction]:
    """Each frame's smoothed readings, with its flicker removed and the slow trend put back.

    Flicker is the departure from the smoothed brightness that the cells agree on: a jump in
    exposure moves them all, a flash or a passing figure only some. An operator that adapts to the
    light would hide a sunset, so part of the smoothed brightness comes back as exposure.

    The frames' readings are overwritten, so that a long shot never holds two copies of them.
    """
    if not frames:
        return []
    radius = settings.sequence_radius
    names = [name for name in frames[0].readings if all(name in frame.readings for frame in frames)]
    for name in names:
        _smooth_in_place([frame.readings[name] for frame in frames], radius)

    lit = np.logical_and.reduce([np.isfinite(frame.cells) for frame in frames])
    cells = [frame.cells for frame in frames]
    if not lit.all():
        cells = [grid[lit] if lit.any() else np.zeros(1) for grid in cells]
    smoothed = smooth(cells, radius)
    level = smoothed.mean(axis=1)
    drift = settings.sequence_trend * (level - level.mean())
    trend = MAX_TREND * np.tanh(drift / MAX_TREND)
    return [
        Correction(
            {name: frame.readings[name] for name in names},
            gain=-_flicker(cells[at] - smoothed[at]),
            trend=float(trend[at]) if frame.adapts else 0.0,
            fade=0,
            limit=1,
        )
        for at, frame in enumerate(frames)
    ]


def _smooth_in_place(series: Sequence[Floats], radius: int) -> None:
    for columns in slices(len(series[0]), COLUMNS):
        parts = [reading[columns] for reading in series]
        for part, smoothed in zip(parts, smooth(parts, radius), strict=True):
            part[:] = smoothed


def _flicker(departures: Floats) -> float:
    shift = np.median(departures)
    spread = np.median(np.abs(departures - shift))
    return float(np.copysign(np.clip(abs(shift) - spread, 0, MAX_FLICKER), shift))


def smooth(series: Sequence[Floats], radius: int) -> Floats:
    """A running median, which ignores flashes, and then a Gaussian. A steady trend is unchanged.

    scipy.ndimage has both, but importing it takes as long as mapping two HD frames.
    """
    window, reach = 2 * radius + 1, 3 * radius
    before, after = (_lead_in(np.array(end[:window][:31]), reach) for end in (series, series[::-1]))
    values = np.array([*before, *series, *after[::-1]], np.float64)
    weights = np.exp(-2 * (np.arange(-2 * radius, 2 * radius + 1) / radius) ** 2)  # σ = radius/2
    weights /= weights.sum()
    # Each result replaces the first row of its window, which no later window includes.
    for at in range(len(series) + 4 * radius):
        values[at] = np.sort(values[at : at + window], axis=0)[radius]
    for at in range(len(series)):
        values[at] = (weights[:, None] * values[at : at + len(weights)]).sum(axis=0)
    return values[: len(series)]


def _lead_in(start: Floats, length: int) -> Floats:
    """The frames before the first, on a line fitted by repeated medians (Siegel, 1982)."""
    times = np.arange(len(start))[:, None]
    slopes = [
        np.median(np.delete(start - value, at, 0) / np.delete(times - at, at, 0), axis=0)
        for at, value in enumerate(start if len(start) > 3 else [])
    ]
    slope = np.median(slopes, axis=0) if slopes else 0
    return np.median(start - slope * times, axis=0) + slope * np.arange(-length, 0)[:, None]
