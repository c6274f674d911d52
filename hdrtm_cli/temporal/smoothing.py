"""Smoothing over the frames of a shot: their readings, their flicker and their slow trend."""

from collections.abc import Sequence

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.operators.meter import Readings
from hdrtm_cli.temporal.cuts import MAX_FLICKER

UNSEEN_DIMMING = 0.5  # stops, within which a frame looks like its still
MAX_DARKENING = 2.5  # stops


def smooth_readings(frames: Sequence[Readings], radius: int) -> list[Readings]:
    names = [name for name in frames[0] if all(name in frame for frame in frames)]
    if not names:
        return [{} for _ in frames]
    ends = np.cumsum([len(frames[0][name]) for name in names])
    rows = smooth([np.concatenate([frame[name] for name in names]) for frame in frames], radius)
    return [dict(zip(names, np.split(row, ends[:-1]), strict=True)) for row in rows]


def flicker(cells: Sequence[Floats], radius: int) -> list[float]:
    """Each frame's departure from the smoothed levels, in stops, as far as its cells agree on it.

    A jump in exposure moves every cell, but a flash or a passing figure only some.
    """
    return [_consensus(departures) for departures in np.array(cells) - smooth(cells, radius)]


def _consensus(departures: Floats) -> float:
    departures = departures[np.isfinite(departures)]
    if not departures.size:
        return 0.0
    shift = np.median(departures)
    spread = np.median(np.abs(departures - shift))
    return float(np.copysign(np.clip(abs(shift) - spread, 0, MAX_FLICKER), shift))


def darkening(dimming: Sequence[float], radius: int, share: float) -> list[float]:
    """The exposure, 0 or less, that shows a share of each frame's fall from the shot's full light.

    With d the fall beyond u = UNSEEN_DIMMING, and m = MAX_DARKENING, it is
    −m·tanh(share·d²/(d + u)/m), which sets in and levels off gently; and then smoothed.
    """
    beyond = np.maximum(np.array(dimming) - UNSEEN_DIMMING, 0)
    shown = share * beyond**2 / (beyond + UNSEEN_DIMMING)
    stops = -MAX_DARKENING * np.tanh(shown / MAX_DARKENING)
    return np.minimum(smooth([*stops[:, None]], radius)[:, 0], 0).tolist()


def smoothing_reach(radius: int) -> int:
    """How many frames each way `smooth` reads."""
    return 3 * radius


def smooth(series: Sequence[Floats], radius: int) -> Floats:
    """A running median, which ignores flashes, and then a Gaussian. A steady trend is unchanged.

    scipy.ndimage has both, but importing it takes as long as mapping two HD frames.
    """
    window, reach = 2 * radius + 1, smoothing_reach(radius)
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
