"""Making output files from source files: skip what is current, and lose nothing."""

import os
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

from hdrtm_cli.batch.ledger import Ledger, Record
from hdrtm_cli.batch.resume import check_replaceable, content_hash, fingerprint
from hdrtm_cli.batch.runner import Workers, run
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.files import file_identity, sweep_temporaries, write_whole
from hdrtm_cli.formats.stamp import make_stamp, read_stamp, seal
from hdrtm_cli.threads import each


@dataclass(frozen=True, slots=True)
class Job:
    source: str
    outputs: tuple[str, ...]
    typed: bool = False  # the user spelt out the first output's name
    context: str = ""  # whatever else the outputs depend on, for the fingerprint
    extra: Any = None  # for the task


@dataclass
class Product:
    """A task's result: the content of each of the job's outputs, and what it has to say."""

    files: list[bytes]
    warnings: list[str] = field(default_factory=list)
    stages: dict[str, float] = field(default_factory=dict)
    findings: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Production:
    task: Callable[[Job, bytes], Product]  # takes the stamp that each file must carry
    settings: Mapping[str, object]
    force: bool = False
    resume: bool = True

    def fingerprint(self, job: Job) -> str:
        return fingerprint(content_hash(job.source), self.settings, job.context)

    def guard(self, job: Job) -> None:
        if not self.force:
            for path in job.outputs[job.typed :]:
                check_replaceable(path)


def triage(production: Production, jobs: Sequence[Job]) -> list[Record]:
    """Each job's record before any work: skipped, failed, or pending."""
    inputs = {file_identity(job.source) for job in jobs} - {None}

    def judge(job: Job) -> Record:
        record = Record(job.source, job.outputs[0])
        try:
            for path in job.outputs:
                if file_identity(path) in inputs:
                    raise FileError(f"{path}: the output would replace an input")
            state = _state(production, job)
            if state == "current" or (state == "edited" and not job.typed):
                note = f"kept {job.outputs[0]}, which was changed after hdrtm wrote it"
                return replace(record, status="skipped", warnings=[note] * (state == "edited"))
            production.guard(job)
        except FileError as error:
            return replace(record, status="failed", error=str(error))
        return record

    return each(judge, jobs)


def _state(production: Production, job: Job) -> Literal["stale", "current", "edited"]:
    if production.force or not production.resume:
        return "stale"
    stamps = [stamp for stamp in map(read_stamp, job.outputs) if stamp]
    if len(stamps) < len(job.outputs):
        return "stale"
    if {stamp.fingerprint for stamp in stamps} != {production.fingerprint(job)}:
        return "stale"
    return "current" if all(stamp.intact for stamp in stamps) else "edited"


def enter_triage(production: Production, jobs: Sequence[Job], ledger: Ledger) -> list[Job]:
    """Put every job in the ledger, and return those with work to do."""
    ledger.records |= {job.source: Record(job.source, job.outputs[0]) for job in jobs}
    for job, record in zip(jobs, triage(production, jobs), strict=True):
        ledger.enter(record)
        if job.typed and record.status == "skipped":
            with suppress(OSError):  # or make would ask for this target for ever
                if os.path.getmtime(job.outputs[0]) < os.path.getmtime(job.source):
                    os.utime(job.outputs[0])
    _sweep(jobs)
    return [job for job in jobs if ledger.records[job.source].status == "pending"]


def produce(
    production: Production, jobs: Sequence[Job], workers: Workers, ledger: Ledger
) -> Generator[tuple[Job, Product], None, None]:
    """Do the jobs, enter each in the ledger, and yield those that succeeded."""
    try:
        with closing(run(partial(_make, production), jobs, workers)) as outcomes:
            for job, outcome in ledger.progress(outcomes, len(jobs), "Mapping"):
                record = Record(job.source, job.outputs[0], "failed", outcome.seconds)
                record.error, product = outcome.error, outcome.value
                if product:
                    record.status = "done"
                    record.warnings, record.stages = product.warnings, product.stages
                    if workers.scheduler and not _arrived(job.outputs[0]):
                        record.status = "failed"
                        record.error = f"{job.outputs[0]}: written to a worker's own disk"
                ledger.enter(record)
                if product and record.status == "done":
                    yield job, product
    finally:
        _sweep(jobs)


def _make(production: Production, job: Job) -> Product:
    stamp = make_stamp(job.source, production.fingerprint(job), production.settings)
    product = production.task(job, stamp)
    start = time.perf_counter()
    production.guard(job)  # again, since a run may last all night
    for path, data in zip(job.outputs, product.files, strict=True):
        write_whole(path, seal(data, stamp))
    product.stages["write"] = time.perf_counter() - start
    return replace(product, files=[])  # the parent has no use for the bytes


def _arrived(path: str) -> bool:
    """Whether a worker's file can be seen here. Opening its folder refreshes NFS's cache."""
    with suppress(OSError):
        os.scandir(os.path.dirname(path) or ".").close()
    return os.path.exists(path)


def _sweep(jobs: Sequence[Job]) -> None:
    for folder in {os.path.dirname(path) for job in jobs for path in job.outputs}:
        sweep_temporaries(folder)
