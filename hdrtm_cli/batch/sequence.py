"""--sequence: measure every frame, and give each job its correction from `temporal`."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple, NoReturn

from hdrtm_cli.batch.attempts import Attempt
from hdrtm_cli.batch.job import Job, Result, Task, map_job, source_of
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.shots import in_shots, sequences
from hdrtm_cli.batch.workers import Workers, run
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import HdrtmError, Topic, topic_of
from hdrtm_cli.pipeline.loading import load
from hdrtm_cli.temporal.frames import Measurement, measure_frame
from hdrtm_cli.temporal.timeline import Timeline


class _FrameToMeasure(NamedTuple):
    job: Job
    sequence: int
    at: int
    fade: float = 0

    @property
    def source(self) -> str:
        return self.job.source


def steadied_jobs(
    jobs: Sequence[Job],
    stale: Sequence[Job],
    settings: Settings,
    workers: Workers,
    run_report: RunReport,
) -> list[Job]:
    """All the `jobs`. Those in a sequence with a `stale` one are measured, and ready to render."""
    wanted = {job.source for job in stale}
    due = [frames for frames in sequences(jobs) if any(job.source in wanted for job in frames)]
    timelines = [Timeline(len(frames)) for frames in due]
    errors: dict[str, HdrtmError] = {}

    def measured(
        frames: Sequence[_FrameToMeasure],
    ) -> Iterator[tuple[_FrameToMeasure, Measurement | None]]:
        attempts = _measure_in_order(frames, settings, workers)
        with closing(attempts):
            for frame, tried in run_report.progress(attempts, len(frames), "Measuring"):
                if tried.error:
                    errors[frame.source] = tried.error
                else:
                    yield frame, tried.value

    every = [
        _FrameToMeasure(job, n, at) for n, frames in enumerate(due) for at, job in enumerate(frames)
    ]
    for frame, measurement in measured(every):
        timelines[frame.sequence].add(frame.at, measurement)
    shots = [timeline.find_shots() for timeline in timelines]
    faded = [
        _FrameToMeasure(due[n][at], n, at, fade)
        for n, timeline in enumerate(timelines)
        for at, fade in timeline.fades.items()
    ]
    for frame, measurement in measured(faded):
        if measurement:
            timelines[frame.sequence].statistics[frame.at] = measurement.statistics

    revised: dict[str, Job] = {}
    for frames, timeline, own_shots in zip(due, timelines, shots, strict=True):
        frames = in_shots(frames, [shot for shot in own_shots for _ in shot])
        for shot in own_shots:
            run_report.say(f"{frames[shot[0]].source} to {frames[shot[-1]].source}: one shot", 1)
            corrections = timeline.correct(shot, settings)
            for at in shot:
                source = frames[at].source
                task: Task = partial(map_job, settings, correction=corrections.get(at))
                if source in errors:  # a second try might wait out the time limit again
                    task = partial(_fail, errors[source])
                elif at in timeline.faded_to_black:
                    task = partial(_map_faded_to_black, settings)
                revised[source] = replace(frames[at], task=task)
    if len(jobs) > 1 and sum(map(len, shots)) == len(jobs):
        run_report.say(
            "hdrtm: warning: no two frames make a shot, so --sequence has nothing to smooth"
        )
    return [revised.get(job.source, job) for job in jobs]


def _measure_in_order(
    frames: Sequence[_FrameToMeasure], settings: Settings, workers: Workers
) -> Generator[tuple[_FrameToMeasure, Attempt[Measurement | None]], None, None]:
    """Workers finish out of order, so an early result waits here for those before it."""
    early = {}
    with closing(run(partial(_measure, settings), frames, workers)) as attempts:
        for frame in frames:
            while frame.source not in early:
                finished, tried = next(attempts)
                early[finished.source] = tried
            yield frame, early.pop(frame.source)
        next(attempts, None)  # closing a pool that has not finished would stop its workers


def _measure(settings: Settings, frame: _FrameToMeasure) -> Measurement | None:
    return measure_frame(load(source_of(frame.job), settings), settings, frame.fade)


def _map_faded_to_black(settings: Settings, job: Job, stamp: bytes) -> Result:
    """No warning for this black frame. Any other may be a failed render, and gets one."""
    result = map_job(settings, job, stamp)
    kept = [warning for warning in result.warnings if topic_of(warning) is not Topic.WHOLLY_BLACK]
    return replace(result, warnings=kept)


def _fail(error: HdrtmError, job: Job, stamp: bytes) -> NoReturn:
    raise error
