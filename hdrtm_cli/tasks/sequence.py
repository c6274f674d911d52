"""Steadying the frames of a time-lapse or an animation."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hdrtm_cli.arrays import Floats, luminance
from hdrtm_cli.batch.job import Job
from hdrtm_cli.batch.ledger import Ledger
from hdrtm_cli.batch.runner import Workers, run
from hdrtm_cli.config import Settings
from hdrtm_cli.layers.resample import resize
from hdrtm_cli.operators.meter import Meter, Readings
from hdrtm_cli.operators.table import render
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.tasks.loading import load_job
from hdrtm_cli.tasks.mapping import map_picture

CELLS = 10
MOST_FLICKER, MOST_TREND = 2.0, 2.5  # stops


class Measurement(NamedTuple):
    readings: Readings
    cells: Floats  # the light in each cell of a coarse grid, in stops


class Steadying(NamedTuple):
    readings: Readings
    flicker: float  # stops to take off the whole frame
    exposure: float  # stops to add to the picture

    def apply(self, scene: Scene, settings: Settings) -> tuple[Settings, Meter]:
        """Correct the scene in place, and return what to render it with."""
        scene.rgb *= 2.0**-self.flicker  # at most fourfold, for which LARGEST leaves room
        return replace(settings, exposure=settings.exposure + self.exposure), Meter(self.readings)


def steadied_jobs(
    frames: Sequence[Job],
    wanted: Sequence[Job],
    settings: Settings,
    workers: Workers,
    ledger: Ledger,
) -> list[Job]:
    """Measure all `frames`; return them ready to render."""
    measured = {}
    with closing(run(partial(measure, settings), frames, workers)) as outcomes:
        for job, outcome in ledger.progress(outcomes, len(frames), "Measuring"):
            if outcome.value:
                measured[job.source] = outcome.value
    order = [job.source for job in frames if job.source in measured]
    plans = dict(zip(order, steady([measured[one] for one in order], settings), strict=True))
    return [
        replace(job, task=partial(map_picture, settings, steadying=plans.get(job.source)))
        for job in frames
    ]


def measure(settings: Settings, job: Job) -> Measurement | None:
    """None for a frame that has nothing to tell its neighbours, such as a black one."""
    scene = load_job(job, settings)
    if not scene.rgb.any():
        return None
    meter = Meter()
    render(scene, settings, meter)
    cells = resize(luminance(scene.rgb), (CELLS, CELLS)).astype(np.float64).ravel()
    return Measurement(
        meter.readings, np.log2(cells, out=np.full_like(cells, np.nan), where=cells > 0)
    )


def steady(frames: Sequence[Measurement], settings: Settings) -> list[Steadying]:
    """Smooth every reading over time, and work out two corrections for each frame.

    Flicker is how far the cells agree in departing from their smoothed course: a jump in exposure
    moves them all, a flash or a passing figure only some. The operator adapts to whatever light is
    left, which would hide a sunset, so part of the smoothed level comes back as exposure.
    """
    if not frames:
        return []
    smooth = partial(_smooth, radius=settings.sequence_radius)
    names = list(frames[0].readings)
    courses = {name: smooth(np.array([one.readings[name] for one in frames])) for name in names}

    cells = np.array([one.cells for one in frames])
    lit = np.isfinite(cells).all(axis=0)
    cells = cells[:, lit] if lit.any() else np.zeros((len(frames), 1))
    course = smooth(cells)
    shift = np.median(cells - course, axis=1)
    dissent = np.median(np.abs(cells - course - shift[:, None]), axis=1)
    flicker = np.copysign(np.clip(np.abs(shift) - dissent, 0, MOST_FLICKER), shift)

    level = course.mean(axis=1)
    trend = settings.sequence_trend * (level - level.mean()) if names else 0 * level
    exposure = MOST_TREND * np.tanh(trend / MOST_TREND)
    return [
        Steadying(
            {name: courses[name][at] for name in names}, float(flicker[at]), float(exposure[at])
        )
        for at in range(len(frames))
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
