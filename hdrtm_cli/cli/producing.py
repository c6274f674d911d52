"""What `map` and `decompose` share: from options and inputs to finished jobs."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from typing import Any

from hdrtm_cli.batch.ledger import Ledger, Record
from hdrtm_cli.batch.production import Job, Product, Production, enter_triage, produce, triage
from hdrtm_cli.batch.runner import Workers
from hdrtm_cli.cli.options import guard_outputs, show
from hdrtm_cli.config import Settings
from hdrtm_cli.tasks.deferred import Deferred


def ledger_for(options: Mapping[str, Any]) -> Ledger:
    return Ledger(-1 if options["quiet"] else int(options["verbose"]))


def workers_for(options: Mapping[str, Any], settings: Settings | None = None) -> Workers:
    return Workers(
        options["jobs"], options["scheduler"], Deferred("loading.memory_needed", settings)
    )


def carry_out(
    production: Production,
    jobs: Sequence[Job],
    problems: Mapping[str, str],
    settings: Settings,
    options: Mapping[str, Any],
    on_product: Callable[[Job, Product], None] = lambda job, product: None,
) -> int:
    """Run the jobs, or with --dry-run show them; return the exit status."""
    ledger, workers = ledger_for(options), workers_for(options, settings)
    if options["dry_run"]:
        return _show_plan(production, jobs, problems, ledger)
    inputs = [options["config"], *(job.source for job in jobs)]
    guard_outputs([options["report"]], inputs, (path for job in jobs for path in job.outputs))
    with ledger.accounted(options["report"]):
        for folder, problem in problems.items():
            ledger.enter(Record(folder, status="failed", error=problem))
        wanted = enter_triage(production, jobs, ledger)
        if wanted and options.get("sequence"):
            from hdrtm_cli.tasks.sequence import steadied_jobs

            wanted = steadied_jobs(jobs, wanted, settings, workers, ledger)
        with closing(produce(production, wanted, workers, ledger)) as products:
            for job, product in products:
                on_product(job, product)
    return int(ledger.failed)


def _show_plan(
    production: Production, jobs: Sequence[Job], problems: Mapping[str, str], ledger: Ledger
) -> int:
    for problem in problems.values():
        ledger.fail(problem)
    for record in triage(production, jobs):
        verb = {"pending": "write", "skipped": "skip", "failed": "fail"}[record.status]
        show(f"{verb}\t{record.input}\t{record.output}")
        if record.error:
            ledger.fail(record.error)
    return int(ledger.failed)
