"""--sequence: measure the frames that are needed, and give each job its correction.

Only the pixels show what a frame depends on, so its output's stamp records that: its place in its
shot, its span of neighbours, and a hash of those and of the shot's keyframes. A rerun trusts the
record while that hash holds.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple, NoReturn

from hdrtm_cli.bands import each
from hdrtm_cli.batch.job import Job, Result, Task, map_job, source_of
from hdrtm_cli.batch.resume import content_hash, fingerprint
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.shots import sequences
from hdrtm_cli.batch.workers import Workers, run
from hdrtm_cli.errors import Cause, FileError, HdrtmError, Topic, as_file_error, topic_of
from hdrtm_cli.formats.stamp import read_stamp
from hdrtm_cli.pipeline.loading import load
from hdrtm_cli.temporal.frames import Measurement, ignored_settings, measure_frame, needs_measuring
from hdrtm_cli.temporal.keyframes import keyframes
from hdrtm_cli.temporal.plan import FramePlan, SequencePlan

_RECORD = re.compile(r"frame (\d{1,9}) of (\d{1,9}), with (\d{1,9}) to (\d{1,9}),")


class _Dependence(NamedTuple):
    """As indices in the sequence."""

    shot: range
    span: range


class _ToMeasure(NamedTuple):
    job: Job
    at: int
    fade: float

    @property
    def source(self) -> str:
        return self.job.source


class SequenceRun:
    """`frames` are all that may be measured, and `wanted` those of them that are to be written."""

    def __init__(
        self, frames: Sequence[Job], wanted: Sequence[Job], workers: Workers, run_report: RunReport
    ) -> None:
        sources = {job.source for job in wanted}
        self._report = run_report
        workers = replace(workers, isolate=len(frames) > 1)  # a search may measure one at a time
        self._sequences = [
            _Sequence(own, sources, workers, run_report) for own in sequences(frames)
        ]

    def recorded_jobs(self) -> list[Job]:
        """The wanted jobs in order, each depending on what its output was last made from."""
        return [job for sequence in self._sequences for job in sequence.recorded_jobs()]

    def steadied_jobs(self, jobs: Sequence[Job], stale: Sequence[Job]) -> list[Job]:
        """All the `jobs`, with the stale ones and any that they affect ready to render."""
        sources = {job.source for job in stale}
        steadied: dict[str, Job] = {}
        for sequence in self._sequences:
            steadied |= {job.source: job for job in sequence.steadied_jobs(sources)}
        for warning in sorted({line for own in self._sequences for line in own.warnings}):
            self._report.warn(warning)
        if len(jobs) > 1 and all(own.shots_found == len(own.frames) for own in self._sequences):
            self._report.warn("no two frames make a shot, so --sequence has nothing to smooth")
        return [steadied.get(job.source, job) for job in jobs]


class _Sequence:
    def __init__(
        self, frames: Sequence[Job], wanted: set[str], workers: Workers, run_report: RunReport
    ) -> None:
        self.frames, self._workers, self._report = frames, workers, run_report
        self.shots_found = 0
        self.warnings: set[str] = set()
        self._wanted = [at for at, job in enumerate(frames) if job.source in wanted]
        self._stills = not any(needs_measuring(job.own_settings) for job in frames)
        self._recorded: dict[int, _Dependence | None] = {}
        self._hashes: dict[int, str] = {}
        self._errors: dict[int, HdrtmError] = {}

    def recorded_jobs(self) -> list[Job]:
        if self._stills:
            return [self.frames[at] for at in self._wanted]
        self._recorded = dict(zip(self._wanted, each(self._read_record, self._wanted), strict=True))
        known = {at: record for at, record in self._recorded.items() if record}
        contexts = self._contexts(known)
        # They are rendered only once they have been measured, and so have another task.
        task = partial(_fail, FileError(Cause.ACCESS, "changed during the run", "run it again"))
        return [
            replace(self.frames[at], task=task, context=contexts.get(at, "not yet measured"))
            for at in self._wanted
        ]

    def steadied_jobs(self, stale: set[str]) -> list[Job]:
        if self._stills:
            self.warnings.update(ignored_settings(self.frames[0].own_settings, None))
        if self._stills or not any(self.frames[at].source in stale for at in self._wanted):
            return []
        plan = SequencePlan(len(self.frames), self._measure)
        self.shots_found = len(plan.shots)
        plans: dict[int, FramePlan] = {}
        depends: dict[int, _Dependence] = {}
        for shot in plan.shots:
            first, last = self.frames[shot[0]].source, self.frames[shot[-1]].source
            self._report.say(f"{first} to {last}: one shot", 1)
            due = [at for at in self._wanted if at in shot and self._is_due(at, shot, stale)]
            for at, frame in plan.plan(shot, due).items() if due else ():
                span = range(max(frame.span.start, shot.start), min(frame.span.stop, shot.stop))
                plans[at], depends[at] = frame, _Dependence(shot, span)
                if frame.correction:
                    settings = self.frames[at].own_settings
                    self.warnings.update(ignored_settings(settings, frame.correction.treatment))
        return [
            replace(self.frames[at], task=self._task(at, plans[at]), context=context)
            for at, context in self._contexts(depends).items()
        ]

    def _is_due(self, at: int, shot: range, stale: set[str]) -> bool:
        record = self._recorded[at]
        return self.frames[at].source in stale or not record or record.shot != shot

    def _task(self, at: int, plan: FramePlan) -> Task:
        settings = self.frames[at].own_settings
        if at in self._errors:  # a second try might wait out the time limit again
            return partial(_fail, self._errors[at])
        if plan.faded_to_black:
            return _map_faded_to_black
        return partial(map_job, settings, correction=plan.correction)

    def _measure(self, fades: Mapping[int, float]) -> dict[int, Measurement | None]:
        self._hash(fades)
        due = [_ToMeasure(self.frames[at], at, fade) for at, fade in fades.items()]
        measured = {}
        with closing(run(_measure, due, self._workers)) as attempts:
            for frame, tried in self._report.progress(attempts, len(due), "Measuring"):
                if tried.error:
                    self._errors[frame.at] = tried.error
                else:
                    measured[frame.at] = tried.value
        return measured

    def _hash(self, indices: Iterable[int]) -> None:
        """Once for each frame, before it is read. If it changes later, the next run sees that."""
        new = [*set(indices) - self._hashes.keys()]
        self._hashes.update(zip(new, each(_hash, [self.frames[at] for at in new]), strict=True))

    def _contexts(self, depends: Mapping[int, _Dependence]) -> dict[int, str]:
        keys = {shot: keyframes(shot) for shot in {shot for shot, _ in depends.values()}}
        self._hash(at for shot, span in depends.values() for at in (*span, *keys[shot]))
        contexts = {}
        for at, (shot, span) in depends.items():
            # Without this, two parts of a shot that were mapped separately would pass for two.
            ends = f"cut before: {shot.start > 0}, after: {shot.stop < len(self.frames)}"
            whole = fingerprint([self._hashes[other] for other in (*span, *keys[shot])], ends)
            place, first, last = (index - shot.start + 1 for index in (at, span[0], span[-1]))
            contexts[at] = f"frame {place} of {len(shot)}, with {first} to {last}, {whole}"
        return contexts

    def _read_record(self, at: int) -> _Dependence | None:
        """None if there is none, or if it cannot be of this sequence."""
        stamp = read_stamp(self.frames[at].output.path)
        if not (stamp and (record := _RECORD.match(stamp.context))):
            return None
        place, count, first, last = map(int, record.groups())
        start = at - place + 1
        if not (1 <= first <= place <= last <= count <= len(self.frames) - start and start >= 0):
            return None
        return _Dependence(range(start, start + count), range(start + first - 1, start + last))


def _hash(job: Job) -> str:
    try:
        return fingerprint(*map(content_hash, job.sources), job.settings)
    except FileError:  # it is reported when the frame is read
        return ""


def _measure(frame: _ToMeasure) -> Measurement | None:
    settings = frame.job.own_settings
    scene = load(source_of(frame.job), settings, for_mapping=True)
    return measure_frame(scene, settings, frame.fade)


def _map_faded_to_black(job: Job, stamp: bytes) -> Result:
    """No warning for this black frame. Any other may be a failed render, and gets one."""
    result = map_job(job.own_settings, job, stamp)
    kept = [warning for warning in result.warnings if topic_of(warning) is not Topic.WHOLLY_BLACK]
    return replace(result, warnings=kept)


def _fail(error: HdrtmError, job: Job, stamp: bytes) -> NoReturn:
    with as_file_error(job.source):
        raise error
