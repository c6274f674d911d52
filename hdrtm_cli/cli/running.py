"""What the commands that make files from files share: from jobs to an exit status."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from copy import deepcopy

from hdrtm_cli.batch.guard import Guard
from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.batch.kinds import Kind
from hdrtm_cli.batch.ledger import Entry, Ledger
from hdrtm_cli.batch.making import keep_newer, make_all, sweep, triage
from hdrtm_cli.batch.runner import Workers
from hdrtm_cli.batch.sources import Found
from hdrtm_cli.cli.options import Run, show


def carry_out(
    jobs: Sequence[Job],
    found: Found,
    run: Run,
    workers: Workers,
    ledger: Ledger,
    *,
    also_read: Iterable[str | None] = (),
    resume: bool = True,
    revise: Callable[[Sequence[Job], Sequence[Job]], Sequence[Job]] | None = None,
    on_result: Callable[[Job, Result], None] = lambda job, result: None,
) -> int:
    """Run the jobs, or with --dry-run show them; return the exit status.

    If there is work to do, `revise` gets all the jobs and the stale ones, and returns all anew.
    """
    guard = Guard([*also_read, *(source.path for source in found.sources)], run.force)
    report = guard.permit(run.report, Kind.JSON) if run.report else None
    judged = triage(jobs, deepcopy(guard), resume)
    if run.dry_run:
        return _show_plan([entry for _, entry in judged], found, ledger)
    with ledger.accounted(report):
        for path, problem in found.problems.items():
            ledger.enter(Entry(path, status="failed", error=problem))
        ledger.entries |= {job.source: Entry.of(job) for job in jobs}
        if revise and (stale := _pending(judged)):
            judged = triage(revise(jobs, stale), guard, resume)
        for job, entry in judged:
            ledger.enter(entry)
            if entry.status == "skipped" and job.output.typed:
                keep_newer(job)
        sweep(jobs)
        with closing(make_all(_pending(judged), workers, ledger)) as results:
            for job, result in results:
                on_result(job, result)
    return int(ledger.failed)


def _pending(judged: Sequence[tuple[Job, Entry]]) -> list[Job]:
    return [job for job, entry in judged if entry.status == "pending"]


def _show_plan(entries: Sequence[Entry], found: Found, ledger: Ledger) -> int:
    for problem in found.problems.values():
        ledger.fail(problem)
    for entry in entries:
        verb = {"pending": "write", "skipped": "skip", "failed": "fail"}[entry.status]
        frames = entry.inputs if len(entry.inputs) > 1 else []
        show("\t".join([verb, entry.input, str(entry.output), *frames]))
        if entry.error:
            ledger.fail(entry.error)
    return int(ledger.failed)
