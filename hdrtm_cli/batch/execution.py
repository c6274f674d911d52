"""Doing jobs: skip what is current, and lose nothing."""

import os
import time
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import replace

from hdrtm_cli.batch import stdin
from hdrtm_cli.batch.guard import Guard, Output
from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.batch.provenance import Claim
from hdrtm_cli.batch.relative_paths import trail
from hdrtm_cli.batch.resume import freshness, stamp_for
from hdrtm_cli.batch.run_report import Entry, RunReport
from hdrtm_cli.batch.runner import Workers, run
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.files import sweep_temporaries
from hdrtm_cli.formats.stamp import read_stamp, seal, with_origin
from hdrtm_cli.threads import each


def check_jobs(jobs: Sequence[Job], guard: Guard, resume: bool = True) -> list[tuple[Job, Entry]]:
    """Each job as the guard admits it, and its entry before any work: skipped, failed, pending."""

    def judge(job: Job) -> tuple[Job, Entry]:
        entry = Entry.of(job)
        try:
            job = replace(job, outputs=tuple(map(guard.reserve, job.outputs)))
            state = freshness(job) if resume and not guard.force else "stale"
            if state == "current" or (state == "edited" and not job.output.typed):
                note = f"kept {job.output.path}, which was changed after hdrtm wrote it"
                return job, replace(entry, status="skipped", warnings=[note] * (state == "edited"))
            for output in job.outputs:
                output.check()
        except FileError as error:
            return job, replace(entry, status="failed", error=str(error))
        return job, entry

    return each(judge, jobs)


def refresh(job: Job, also_read: Sequence[str], asked_by_make: bool) -> None:
    """Bring a skipped job's outputs up to date in all but their pixels."""
    for output in job.outputs:
        stamp = read_stamp(output.path)
        if not stamp or not stamp.intact:
            continue
        with suppress(OSError, FileError):  # a folder that cannot be written is no fault yet
            origin = _origin(output, job)
            # After a move, or the next edit would pass for a namesake.
            moved = stamp.content and origin != stamp.origin
            if moved and Claim(output.path, stamp, job.source).source_has_left():
                with open(output.path, "rb") as file:
                    data = file.read()
                output.write(with_origin(data, origin))
            # Or make would ask for this target for ever.
            newest = max(map(os.path.getmtime, [*job.sources, *also_read]))
            if asked_by_make or os.path.getmtime(output.path) < newest:
                os.utime(output.path)


def execute(
    jobs: Sequence[Job], workers: Workers, run_report: RunReport, label: str
) -> Generator[tuple[Job, Result], None, None]:
    """Do the jobs, enter each in the run_report, and yield those that succeeded."""
    try:
        with closing(run(_make, jobs, workers)) as attempts:
            for job, tried in run_report.progress(attempts, len(jobs), label):
                entry = replace(Entry.of(job), seconds=tried.seconds, error=tried.error)
                if result := tried.value:
                    entry.warnings, entry.notes = result.warnings, result.notes
                    entry.stages = result.stages
                    entry.error = _deliver(job, result, remote=bool(workers.scheduler))
                entry.status = "failed" if entry.error else "done"
                run_report.enter(entry)
                if result and not entry.error:
                    yield job, result
    finally:
        sweep(jobs)


def _make(job: Job) -> Result:
    """A worker's part. It hands back only what is for a stream, since that is the parent's."""
    stamp = stamp_for(job)
    result = job.task(job, stamp)
    start, streamed = time.perf_counter(), []
    for output, data in zip(job.outputs, result.files, strict=True):
        sealed = seal(data, stamp, _origin(output, job))
        if output.is_stream:
            streamed.append(sealed)
            continue
        _check_still_free(output, job)
        if output.doubtful and not output.force and (aside := output.set_aside()):
            result.warnings.append(
                f"{output.path} may have been another source's; it is now {aside}"
            )
        output.write(sealed)
    result.stages["write"] = time.perf_counter() - start
    return replace(result, files=[*streamed])


def _check_still_free(output: Output, job: Job) -> None:
    """Another run, as under make -j, may have taken the name since it was chosen."""
    stamp = read_stamp(output.path) if output.vacant else None
    if stamp and stamp.origin and not Claim(output.path, stamp, job.source).has_trail():
        raise FileError(f"{output.path}: another run has just taken this name; run this one again")


def _origin(output: Output, job: Job) -> str:
    return "" if output.is_stream or stdin.is_copy(job.source) else trail(output.path, job.source)


def _deliver(job: Job, result: Result, remote: bool) -> str | None:
    """The parent's part; returns what went wrong."""
    if job.output.is_stream:
        try:
            job.output.write(result.files[0])
        except FileError as error:
            return str(error)
    elif remote and not _arrived(job.output.path):
        return f"{job.output.path}: written to a worker's own disk"
    return None


def _arrived(path: str) -> bool:
    """Whether a worker's file can be seen here. Opening its folder refreshes NFS's cache."""
    with suppress(OSError):
        os.scandir(os.path.dirname(path) or ".").close()
    return os.path.exists(path)


def sweep(jobs: Sequence[Job]) -> None:
    for folder in {os.path.dirname(output.path) for job in jobs for output in job.outputs}:
        sweep_temporaries(folder)
