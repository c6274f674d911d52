"""The loop of a run: skip the jobs that are up to date, do the others, and report."""

import os
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING

from hdrtm_cli.bands import each
from hdrtm_cli.batch import stdin
from hdrtm_cli.batch.guard import Guard, Kind, Output
from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.batch.resume import Claim, freshness, hashed_path, stamp_for
from hdrtm_cli.batch.run_report import Entry, RunReport, counted, print_row
from hdrtm_cli.batch.sources import Inputs, is_page_picture, why_passed_over
from hdrtm_cli.batch.workers import Workers, run
from hdrtm_cli.errors import Cause, FileError, HdrtmError
from hdrtm_cli.formats.files import sweep_temporaries
from hdrtm_cli.formats.registry import identify
from hdrtm_cli.formats.stamp import read_stamp, seal, with_origin

if TYPE_CHECKING:
    from hdrtm_cli.batch.fallback import Fallback

# Checks a contact sheet's name before the work, and returns the function that writes it after.
PlanSheet = Callable[[Sequence[Job], Guard], Callable[[Workers, RunReport], None]]


def run_jobs(
    jobs: Sequence[Job],
    found: Inputs,
    options: RunOptions,
    workers: Workers,
    run_report: RunReport,
    *,
    also_read: Sequence[str] = (),
    label: str = "Mapping",
    resume: bool = True,
    sheet: PlanSheet | None = None,
    predict_error: Callable[[Job], str | None] = lambda job: None,
    revise: Callable[[Sequence[Job], Sequence[Job]], Sequence[Job]] | None = None,
    fallback: "Fallback | None" = None,
    on_result: Callable[[Job, Result], None] = lambda job, result: None,
) -> int:
    """Run the jobs, or with --dry-run show them; return the exit status.

    `sheet` plans a contact sheet. `predict_error` tells a dry run why a job would fail.
    If any job is stale, `revise` gets all the jobs and the stale ones, and returns new jobs for
    all. `fallback` is for brackets, and replaces the jobs that fail.
    """
    read = [path for source in found.sources for path in (*source.files, *source.twins)]
    guard = Guard(
        [*also_read, *read, *found.problems, *found.unused], options.force, found.passed_over
    )
    report = guard.permit(options.report, Kind.JSON) if options.report else None
    write_sheet = sheet(jobs, guard) if sheet else None
    checked = check_jobs(jobs, deepcopy(guard), resume)
    _report_inputs(found, jobs, run_report)
    if options.dry_run:
        return _show_plan(checked, found, predict_error, run_report)

    with run_report.closing(report):
        run_report.enter_problems(found.problems)
        run_report.entries |= {entry.key: Entry.of(job) for job, entry in checked}
        if revise and (stale := _pending(checked)):
            checked = check_jobs(revise(jobs, stale), deepcopy(guard), resume)
        # A make rule may have prerequisites that we know nothing of, such as the Makefile.
        asked_by_make = "MAKELEVEL" in os.environ and len(jobs) == 1
        remove_temporaries(jobs)
        while checked:
            for _, entry in checked:
                run_report.enter(entry)
            skipped = [job for job, entry in checked if entry.status == "skipped"]
            each(lambda job: touch_outputs(job, also_read, asked_by_make), skipped)
            recover = fallback.handle if fallback else None
            with closing(
                execute(_pending(checked), workers, run_report, label, recover)
            ) as results:
                for job, result in results:
                    on_result(job, result)
            replacements = fallback.take_jobs(run_report) if fallback else []
            for job in replacements:
                run_report.passed_over.pop(job.output.path, None)
            checked = check_jobs(replacements, deepcopy(guard), resume)
        if fallback:
            _count_files(found, run_report)
        if write_sheet:
            write_sheet(workers, run_report)
    return int(run_report.failed)


def _report_inputs(found: Inputs, jobs: Sequence[Job], run_report: RunReport) -> None:
    for warning in found.warnings:
        run_report.warn(warning)
    run_report.enter_singles(found.singles)
    if not found.passed_over:
        return
    # This run's own outputs are accounted for as done or skipped.
    outputs = {os.path.abspath(output.path) for job in jobs for output in job.outputs}
    run_report.passed_over = {
        path: reason or why_passed_over(path)
        for path, reason in found.passed_over.items()
        if os.path.abspath(path) not in outputs and not is_page_picture(path)
    }


def _count_files(found: Inputs, run_report: RunReport) -> None:
    """Say what became of every file of a card."""
    entries = {entry.input: entry for entry in run_report.entries.values()}.values()
    if len(entries) + len(found.unused) < 2:
        return
    sizes = [len(entry.inputs) for entry in entries if entry.status != "failed"]
    sets = [size for size in sizes if size > 1]
    counts = {
        f"in {counted(len(sets), 'set')}": sum(sets),
        "single": sizes.count(1),
        "in no set": len(found.unused),
        "failed": sum(len(entry.inputs) or 1 for entry in entries if entry.status == "failed"),
        "passed over": len(run_report.passed_over),
    }
    parts = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    run_report.say(f"{sum(counts.values())} files: {parts}")


def _pending(checked: Sequence[tuple[Job, Entry]]) -> list[Job]:
    return [job for job, entry in checked if entry.status == "pending"]


def _show_plan(
    checked: Sequence[tuple[Job, Entry]],
    found: Inputs,
    predict_error: Callable[[Job], str | None],
    run_report: RunReport,
) -> int:
    for problem in found.problems.values():
        run_report.fail(problem)
    for job, entry in checked:
        if entry.status == "pending" and (error := _unreadable(job) or predict_error(job)):
            entry = replace(entry, status="failed", error=error)
        verb = {"pending": "write", "skipped": "skip", "failed": "fail"}[entry.status]
        frames = entry.inputs if len(entry.inputs) > 1 else []
        print_row(verb, entry.input, str(entry.output), *frames)
        if entry.error:
            run_report.fail(entry.error)
    if found.singles:
        hint = "" if run_report.verbosity else "; -v says why"
        run_report.say(f"{counted(len(found.singles), 'photograph')} in no set{hint}")
    run_report.list_passed_over()
    return int(run_report.failed)


def _unreadable(job: Job) -> str | None:
    """The error that a job's file headers already show."""
    for source in job.sources:
        identity = identify(source)
        if identity.kind in ("damaged", "other"):
            return f"{source}: {identity.reason}"
    return None


def check_jobs(jobs: Sequence[Job], guard: Guard, resume: bool = True) -> list[tuple[Job, Entry]]:
    """Pass each job through the guard, and decide whether it is skipped, failed or pending."""

    def check(job: Job) -> tuple[Job, Entry]:
        entry = Entry.of(job)
        try:
            job = replace(job, outputs=tuple(map(guard.reserve, job.outputs)))
            state = freshness(job) if resume and not guard.force else "stale"
            if state == "current":
                return job, replace(entry, status="skipped")
            if state == "edited" and not job.output.typed:
                note = f"kept {job.output.path}, which was changed after hdrtm wrote it"
                return job, replace(entry, status="skipped", warnings=[note])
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
    recover: Callable[[Job, HdrtmError, RunReport], bool] | None = None,
) -> Generator[tuple[Job, Result], None, None]:
    """Run the jobs, enter each in the report, and yield those that succeeded.

    A failure is not entered if `recover` returns True for it.
    """
    if any(job.variant for job in jobs):
        from hdrtm_cli.batch.variant_runs import run_variants

        running = run_variants(_run_job, jobs, workers)
    else:
        running = run(_run_job, jobs, workers)
    try:
        with closing(running) as attempts:
            for job, tried in run_report.progress(attempts, len(jobs), label):
                if tried.error and recover and recover(job, tried.error, run_report):
                    continue
                entry = replace(Entry.of(job), seconds=tried.seconds)
                if tried.error:
                    entry.error, entry.notes = str(tried.error), list(tried.error.details)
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
        raise FileError(
            Cause.PROTECTED,
            "another run has just taken this name",
            remedy="run this one again",
            path=output.path,
        )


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
