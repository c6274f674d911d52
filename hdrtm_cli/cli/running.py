"""What the commands that make files from files share: from jobs to an exit status."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from copy import deepcopy
from dataclasses import replace

from hdrtm_cli.batch.execution import check_jobs, execute, refresh, sweep
from hdrtm_cli.batch.guard import Guard, Output
from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.batch.kinds import Kind
from hdrtm_cli.batch.run_report import Entry, RunReport
from hdrtm_cli.batch.runner import Workers
from hdrtm_cli.batch.sources import Inputs, why_passed_over
from hdrtm_cli.cli.options import RunOptions, show
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.table import identify
from hdrtm_cli.threads import each


def run_jobs(
    jobs: Sequence[Job],
    found: Inputs,
    run: RunOptions,
    workers: Workers,
    run_report: RunReport,
    *,
    also_read: Sequence[str] = (),
    label: str = "Mapping",
    resume: bool = True,
    sheet: str | None = None,
    foresee: Callable[[Job], str | None] = lambda job: None,
    revise: Callable[[Sequence[Job], Sequence[Job]], Sequence[Job]] | None = None,
    on_result: Callable[[Job, Result], None] = lambda job, result: None,
) -> int:
    """Run the jobs, or with --dry-run show them; return the exit status.

    `sheet` names a contact sheet to write. `foresee` tells a dry run why a job would fail. If
    there is work to do, `revise` gets all the jobs and the stale ones, and returns all anew.
    """
    read = [path for source in found.sources for path in source.files]
    twins = [path for path, reason in found.passed_over.items() if reason]
    guard = Guard([*also_read, *read, *twins], run.force)
    report = guard.permit(run.report, Kind.JSON) if run.report else None
    page = _permit_sheet(sheet, jobs, guard) if sheet else None
    judged = check_jobs(jobs, deepcopy(guard), resume)
    _take_note(found, jobs, run_report)
    if run.dry_run:
        return _show_plan(judged, found, foresee, run_report)

    with run_report.accounted(report):
        for path, problem in found.problems.items():
            run_report.enter(Entry(path, status="failed", error=problem))
        run_report.entries |= {entry.input: Entry.of(job) for job, entry in judged}
        if revise and (stale := _pending(judged)):
            judged = check_jobs(revise(jobs, stale), deepcopy(guard), resume)
        # A rule may have prerequisites that we know nothing of, such as the Makefile.
        asked_by_make = "MAKELEVEL" in os.environ and len(jobs) == 1
        for _, entry in judged:
            run_report.enter(entry)
        skipped = [job for job, entry in judged if entry.status == "skipped"]
        each(lambda job: refresh(job, also_read, asked_by_make), skipped)
        sweep(jobs)
        with closing(execute(_pending(judged), workers, run_report, label)) as results:
            for job, result in results:
                on_result(job, result)
        if page:
            from hdrtm_cli.bench.sheet import write_sheet

            write_sheet(page, list(run_report.entries.values()), guard, workers, run_report)
    return int(run_report.failed)


def _permit_sheet(path: str, jobs: Sequence[Job], guard: Guard) -> Output:
    from hdrtm_cli.bench import pages

    if any(job.output.is_stream for job in jobs):
        raise ConfigError("--html shows pictures that are in files; give -o a file or a folder")
    return pages.permit(path, guard)


def _take_note(found: Inputs, jobs: Sequence[Job], run_report: RunReport) -> None:
    for warning in found.warnings:
        run_report.warn(warning)
    if not found.passed_over:
        return
    from hdrtm_cli.bench import pages

    # This run's own outputs are accounted for as done or skipped.
    outputs = {os.path.abspath(output.path) for job in jobs for output in job.outputs}
    run_report.passed_over = {
        path: reason or why_passed_over(path)
        for path, reason in found.passed_over.items()
        if os.path.abspath(path) not in outputs and not pages.is_page_picture(path)
    }


def _pending(judged: Sequence[tuple[Job, Entry]]) -> list[Job]:
    return [job for job, entry in judged if entry.status == "pending"]


def _show_plan(
    judged: Sequence[tuple[Job, Entry]],
    found: Inputs,
    foresee: Callable[[Job], str | None],
    run_report: RunReport,
) -> int:
    for problem in found.problems.values():
        run_report.fail(problem)
    for job, entry in judged:
        if entry.status == "pending" and (error := _unreadable(job) or foresee(job)):
            entry = replace(entry, status="failed", error=error)
        verb = {"pending": "write", "skipped": "skip", "failed": "fail"}[entry.status]
        frames = entry.inputs if len(entry.inputs) > 1 else []
        show("\t".join([verb, entry.input, str(entry.output), *frames]))
        if entry.error:
            run_report.fail(entry.error)
    run_report.close_passed_over()
    return int(run_report.failed)


def _unreadable(job: Job) -> str | None:
    """What the headers alone tell against a job."""
    for source in job.sources:
        identity = identify(source)
        if identity.kind in ("damaged", "other"):
            return f"{source}: {identity.reason}"
    return None
