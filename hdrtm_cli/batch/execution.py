"""Running jobs: skipping those that are up to date, and writing the others' outputs."""

import os
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import replace

from hdrtm_cli.batch import stdin
from hdrtm_cli.batch.attempts import Attempt
from hdrtm_cli.batch.guard import Guard, Output
from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.batch.provenance import Claim, hashed_path
from hdrtm_cli.batch.resume import freshness, stamp_for
from hdrtm_cli.batch.run_report import Entry, RunReport
from hdrtm_cli.batch.workers import Workers, run
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.files import sweep_temporaries
from hdrtm_cli.formats.stamp import read_stamp, seal, with_origin
from hdrtm_cli.threads import each


def check_jobs(jobs: Sequence[Job], guard: Guard, resume: bool = True) -> list[tuple[Job, Entry]]:
    """Pass each job through the guard, and decide whether it is skipped, failed or pending."""

    def check(job: Job) -> tuple[Job, Entry]:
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

    return each(check, jobs)


def touch_outputs(job: Job, also_read: Sequence[str], asked_by_make: bool) -> None:
    """Update the modification time of a skipped job's outputs, and the folder in their stamps."""
    for output in job.outputs:
        stamp = read_stamp(output.path)
        if not stamp or not stamp.intact:
            continue
        with suppress(OSError, FileError):  # skipping must work in a read-only folder
            origin = _origin(output, job)
            # Record a move, or the source would look like another one after its next edit.
            moved = stamp.content and origin != stamp.origin
            if moved and Claim(output.path, stamp, job.source).source_has_left():
                with open(output.path, "rb") as file:
                    data = file.read()
                output.write(with_origin(data, origin))
            # Otherwise make would ask for this target on every run.
            newest = max(map(os.path.getmtime, [*job.sources, *also_read]))
            if asked_by_make or os.path.getmtime(output.path) < newest:
                os.utime(output.path)


def execute(
    jobs: Sequence[Job],
    workers: Workers,
    run_report: RunReport,
    label: str,
    recover: Callable[[Job, Attempt[Result], RunReport], bool] | None = None,
) -> Generator[tuple[Job, Result], None, None]:
    """Run the jobs, enter each in the report, and yield those that succeeded.

    A failure is not entered if `recover` returns True for it.
    """
    try:
        with closing(run(_run_job, jobs, workers)) as attempts:
            for job, tried in run_report.progress(attempts, len(jobs), label):
                if tried.error and recover and recover(job, tried, run_report):
                    continue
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
        remove_temporaries(jobs)


def _run_job(job: Job) -> Result:
    """Runs on a worker, which writes the files. Data for a stream goes back to the parent."""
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
                f"{output.path} may have come from another source; it is now {aside}"
            )
        output.write(sealed)
    result.stages["write"] = time.perf_counter() - start
    return replace(result, files=[*streamed])


def _check_still_free(output: Output, job: Job) -> None:
    """Another run, as under make -j, may have taken the name since it was chosen."""
    stamp = read_stamp(output.path) if output.vacant else None
    if stamp and stamp.origin and not Claim(output.path, stamp, job.source).has_path():
        raise FileError(f"{output.path}: another run has just taken this name; run this one again")


def _origin(output: Output, job: Job) -> str:
    return (
        ""
        if output.is_stream or stdin.is_copy(job.source)
        else hashed_path(output.path, job.source)
    )


def _deliver(job: Job, result: Result, remote: bool) -> str | None:
    """Runs in the parent: write a stream, or check that a file arrived. Returns any error."""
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


def remove_temporaries(jobs: Sequence[Job]) -> None:
    for folder in {os.path.dirname(output.path) for job in jobs for output in job.outputs}:
        sweep_temporaries(folder)
