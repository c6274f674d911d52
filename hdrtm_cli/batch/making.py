"""Doing jobs: skip what is current, and lose nothing."""

import os
import time
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import replace

from hdrtm_cli.batch.guard import Guard
from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.batch.ledger import Entry, Ledger
from hdrtm_cli.batch.resume import freshness, stamp_for
from hdrtm_cli.batch.runner import Workers, run
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.files import sweep_temporaries
from hdrtm_cli.formats.stamp import seal
from hdrtm_cli.threads import each


def triage(jobs: Sequence[Job], guard: Guard, resume: bool = True) -> list[tuple[Job, Entry]]:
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


def keep_newer(job: Job) -> None:
    """Or make would ask for a skipped target for ever."""
    with suppress(OSError):
        if os.path.getmtime(job.output.path) < max(map(os.path.getmtime, job.sources)):
            os.utime(job.output.path)


def make_all(
    jobs: Sequence[Job], workers: Workers, ledger: Ledger
) -> Generator[tuple[Job, Result], None, None]:
    """Do the jobs, enter each in the ledger, and yield those that succeeded."""
    try:
        with closing(run(_make, jobs, workers)) as attempts:
            for job, tried in ledger.progress(attempts, len(jobs), "Mapping"):
                entry = replace(Entry.of(job), seconds=tried.seconds, error=tried.error)
                if result := tried.value:
                    entry.warnings, entry.notes = result.warnings, result.notes
                    entry.stages = result.stages
                    if workers.scheduler and not _arrived(job.output.path):
                        entry.error = f"{job.output.path}: written to a worker's own disk"
                entry.status = "failed" if entry.error else "done"
                ledger.enter(entry)
                if result and not entry.error:
                    yield job, result
    finally:
        sweep(jobs)


def _make(job: Job) -> Result:
    stamp = stamp_for(job)
    result = job.task(job, stamp)
    start = time.perf_counter()
    for output, data in zip(job.outputs, result.files, strict=True):
        output.write(seal(data, stamp))
    result.stages["write"] = time.perf_counter() - start
    return replace(result, files=[])  # the parent has no use for the bytes


def _arrived(path: str) -> bool:
    """Whether a worker's file can be seen here. Opening its folder refreshes NFS's cache."""
    with suppress(OSError):
        os.scandir(os.path.dirname(path) or ".").close()
    return os.path.exists(path)


def sweep(jobs: Sequence[Job]) -> None:
    for folder in {os.path.dirname(output.path) for job in jobs for output in job.outputs}:
        sweep_temporaries(folder)
