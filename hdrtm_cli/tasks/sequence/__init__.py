"""Steadying the frames of a time-lapse or an animation: measure, find the shots, smooth each."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from typing import NoReturn

import numpy as np

from hdrtm_cli.arrays import Floats, luminance
from hdrtm_cli.batch.job import Job, Result, Task
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.runner import Workers, run
from hdrtm_cli.batch.shots import in_shots, sequences
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import FileError
from hdrtm_cli.layers.resample import resize
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.operators.natural import meters_by_file
from hdrtm_cli.operators.table import render
from hdrtm_cli.scene.cleaning import WHOLLY_BLACK
from hdrtm_cli.tasks.loading import load_job
from hdrtm_cli.tasks.mapping import map_picture
from hdrtm_cli.tasks.sequence import easing, edits
from hdrtm_cli.tasks.sequence.smoothing import Measurement, Steadying, brighten, steady

__all__ = ["Steadying", "steadied_jobs"]

CELLS, THUMBNAIL = (10, 10), (32, 32)


def steadied_jobs(
    jobs: Sequence[Job],
    stale: Sequence[Job],
    settings: Settings,
    workers: Workers,
    run_report: RunReport,
) -> list[Job]:
    """All the `jobs`. Those in a strip with a `stale` one are measured, and ready to render."""
    wanted = {job.source for job in stale}
    due = [strip for strip in sequences(jobs) if any(job.source in wanted for job in strip)]
    survey = Survey(settings, workers, run_report)
    survey.measure([job for strip in due for job in strip])
    starts = [survey.find_shots(strip) for strip in due]
    survey.measure([job for job in jobs if job.source in survey.fades])

    revised: dict[str, Job] = {}
    for strip, firsts in zip(due, starts, strict=True):
        shots = [range(start, stop) for start, stop in pairwise([*firsts, len(strip)])]
        frames = in_shots(strip, [shot for shot in shots for _ in shot])
        for shot in shots:
            run_report.say(f"{strip[shot[0]].source} to {strip[shot[-1]].source}: one shot", 1)
            revised |= {job.source: job for job in survey.steadied([frames[at] for at in shot])}
    if len(jobs) > 1 and sum(map(len, starts)) == len(jobs):
        run_report.say(
            "hdrtm: warning: no two frames make a shot, so --sequence has nothing to smooth"
        )
    return [revised.get(job.source, job) for job in jobs]


class Survey:
    """What is known of the frames, by source. A frame neither measured nor failed is black."""

    def __init__(self, settings: Settings, workers: Workers, run_report: RunReport) -> None:
        self.settings, self.workers, self.run_report = settings, workers, run_report
        self.measured: dict[str, Measurement] = {}
        self.errors: dict[str, str] = {}
        self.fades: dict[str, float] = {}
        self.ceilings: dict[str, float] = {}
        self.faded_out: set[str] = set()  # the black frames that a fade leads to or from

    def measure(self, frames: Sequence[Job]) -> None:
        """A frame that is known to be faded is measured as it was before the fade."""
        task = partial(_measure, self.settings, self.fades)
        with closing(run(task, frames, self.workers)) as attempts:
            for job, attempt in self.run_report.progress(attempts, len(frames), "Measuring"):
                if attempt.error:
                    self.errors[job.source] = attempt.error
                elif attempt.value:
                    self.measured[job.source] = attempt.value

    def find_shots(self, strip: Sequence[Job]) -> list[int]:
        """The frames at which shots start. Their fades are noted on the way."""
        names = [job.source for job in strip]
        lit = [at for at, name in enumerate(names) if name in self.measured]
        black = {at for at, name in enumerate(names) if name not in self.errors} - set(lit)
        if not lit:
            return [0]
        frames = [self.measured[names[at]] for at in lit]
        thumbnails = np.array([frame.thumbnail for frame in frames])
        resized = [at for at in range(1, len(lit)) if frames[at].shape != frames[at - 1].shape]

        starts = []
        for start, stop in pairwise(sorted({0, *edits.cuts(thumbnails), *resized, len(lit)})):
            part, level = lit[start:stop], edits.levels(thumbnails[start:stop])
            fades = edits.fades(
                level,
                black_before=[at - 1 in black for at in part],
                black_after=[at + 1 in black for at in part],
            )
            faded = {at: fade for at, fade in zip(part, fades.tolist(), strict=True) if fade}
            for at, fade in faded.items():
                self.fades[names[at]] = fade
                self.ceilings[names[at]] = easing.ceiling(at, faded, black)
            starts += [part[at] for at in [0, *edits.jumps(level - fades)]]
        self._note_faded_out(names, black)
        return [0, *starts[1:]]

    def _note_faded_out(self, names: Sequence[str], black: set[int]) -> None:
        for is_black, group in groupby(range(len(names)), black.__contains__):
            stretch = list(group)
            around = names[max(stretch[0] - 1, 0) : stretch[-1] + 2]
            if is_black and any(name in self.fades for name in around):
                self.faded_out.update(names[at] for at in stretch)

    def steadied(self, shot: Sequence[Job]) -> list[Job]:
        lit = [job.source for job in shot if job.source in self.measured]
        frames = [self.measured[name] for name in lit]
        plans = steady(frames, [self.ceilings.get(name, 1) for name in lit], self.settings)
        steadyings = dict(zip(lit, plans, strict=True))

        def task(name: str) -> Task:
            if name in self.errors:  # a second try might wait out the time limit again
                return partial(_fail, self.errors[name])
            if name in self.faded_out:
                return partial(_map_faded_out, self.settings)
            return partial(map_picture, self.settings, steadying=steadyings.get(name))

        return [replace(job, task=task(job.source)) for job in shot]


def _measure(settings: Settings, fades: dict[str, float], job: Job) -> Measurement | None:
    """None for a black frame, which has nothing to tell its neighbours."""
    scene, fade = load_job(job, settings), fades.get(job.source, 0.0)
    if not scene.rgb.any():
        return None
    brighten(scene, -fade)
    meter = Meter()
    render(scene, settings, meter)
    thumbnail = resize(luminance(scene.rgb), THUMBNAIL)
    cells = _stops(resize(thumbnail, CELLS)).ravel()
    by_file = settings.operator == "natural" and meters_by_file(scene, settings)
    adapts = bool(meter.readings) and not by_file
    return Measurement(meter.readings, cells, _stops(thumbnail), scene.shape, adapts, fade)


def _stops(light: Floats) -> Floats:
    return np.log2(light.astype(np.float64), out=np.full(light.shape, np.nan), where=light > 0)


def _map_faded_out(settings: Settings, job: Job, stamp: bytes) -> Result:
    """Black is meant here. Elsewhere it may be a failed render, and keeps its warning."""
    result = map_picture(settings, job, stamp)
    return replace(result, warnings=[one for one in result.warnings if one != WHOLLY_BLACK])


def _fail(error: str, job: Job, stamp: bytes) -> NoReturn:
    raise FileError(error)
