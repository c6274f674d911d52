"""The loop of a run: check the jobs, do those that are stale, and report. Or only show them."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING

from hdrtm_cli.batch.execution import check_jobs, execute, remove_temporaries, touch_outputs
from hdrtm_cli.batch.guard import Guard, Kind, Output
from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.batch.run_report import Entry, RunReport, print_row
from hdrtm_cli.batch.sources import Inputs, why_passed_over
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.registry import identify
from hdrtm_cli.threads import each

if TYPE_CHECKING:
    from hdrtm_cli.batch.fallback import Fallback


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
    sheet: str | None = None,
    predict_error: Callable[[Job], str | None] = lambda job: None,
    revise: Callable[[Sequence[Job], Sequence[Job]], Sequence[Job]] | None = None,
    fallback: "Fallback | None" = None,
    on_result: Callable[[Job, Result], None] = lambda job, result: None,
) -> int:
    """Run the jobs, or with --dry-run show them; return the exit status.

    `sheet` names a contact sheet to write. `predict_error` tells a dry run why a job would fail.
    If any job is stale, `revise` gets all the jobs and the stale ones, and returns new jobs for
    all. `fallback` is for brackets, and replaces the jobs that fail.
    """
    read = [path for source in found.sources for path in (*source.files, *source.twins)]
    guard = Guard(
        [*also_read, *read, *found.problems, *found.unused], options.force, found.passed_over
    )
    report = guard.permit(options.report, Kind.JSON) if options.report else None
    page = _permit_sheet(sheet, jobs, guard) if sheet else None
    checked = check_jobs(jobs, deepcopy(guard), resume)
    _report_inputs(found, jobs, run_report)
    if options.dry_run:
        return _show_plan(checked, found, predict_error, run_report)

    with run_report.closing(report):
        run_report.enter_problems(found.problems)
        run_report.entries |= {entry.input: Entry.of(job) for job, entry in checked}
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
        if page:
            from hdrtm_cli.batch.sheet import write_sheet

            write_sheet(page, list(run_report.entries.values()), guard, workers, run_report)
    return int(run_report.failed)


def _permit_sheet(path: str, jobs: Sequence[Job], guard: Guard) -> Output:
    from hdrtm_cli.batch import pages

    if any(job.output.is_stream for job in jobs):
        raise ConfigError("--html shows pictures that are in files; give -o a file or a folder")
    return pages.permit(path, guard)


def _report_inputs(found: Inputs, jobs: Sequence[Job], run_report: RunReport) -> None:
    for warning in found.warnings:
        run_report.warn(warning)
    if not found.passed_over:
        return
    from hdrtm_cli.batch import pages

    # This run's own outputs are accounted for as done or skipped.
    outputs = {os.path.abspath(output.path) for job in jobs for output in job.outputs}
    run_report.passed_over = {
        path: reason or why_passed_over(path)
        for path, reason in found.passed_over.items()
        if os.path.abspath(path) not in outputs and not pages.is_page_picture(path)
    }


def _count_files(found: Inputs, run_report: RunReport) -> None:
    """Say what became of every file of a card."""
    entries = run_report.entries.values()
    if len(entries) < 2:
        return
    sizes = [len(entry.inputs) for entry in entries if entry.status != "failed"]
    sets = [size for size in sizes if size > 1]
    counts = {
        f"in {len(sets)} set{'s' * (len(sets) != 1)}": sum(sets),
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
    run_report.list_passed_over()
    return int(run_report.failed)


def _unreadable(job: Job) -> str | None:
    """The error that a job's file headers already show."""
    for source in job.sources:
        identity = identify(source)
        if identity.kind in ("damaged", "other"):
            return f"{source}: {identity.reason}"
    return None
