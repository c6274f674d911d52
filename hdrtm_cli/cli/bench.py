"""hdrtm bench"""

import os
from typing import Any

import click

from hdrtm_cli.cli import options as shared


@click.command()
@click.argument("inputs", nargs=-1, metavar="[INPUT]...")
@click.option("-o", "--output", default="hdrtm-bench", show_default=True, metavar="DIR")
@click.option(
    "-c",
    "--config",
    "configs",
    multiple=True,
    metavar="PRESET|FILE",
    help="An operator to run; repeatable.  [default: the main presets]",
)
@click.option(
    "--peer",
    "peers",
    multiple=True,
    metavar="'NAME=COMMAND {in} {out}'",
    help="An outside program that writes a PNG, run with no shell; repeatable.",
)
@shared.metric_option
@click.option(
    "--repeats", type=click.IntRange(1), default=3, show_default=True, help="Runs to time."
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, 1e6, min_open=True),
    default=300,
    show_default=True,
    metavar="SECONDS",
    help="When to give up on one run.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@shared.worker_options
def bench(inputs: tuple[str, ...], output: str, run: shared.Run, **options: Any) -> int:
    """Compare operators: scores, times, memory, and a report to look at.

    Writes index.html, results.json, results.csv and the pictures to DIR. With no INPUT, it runs on
    scenes that it generates.
    """
    import json

    from hdrtm_cli.batch.sources import find_sources
    from hdrtm_cli.bench import tables
    from hdrtm_cli.bench.comparison import Comparison
    from hdrtm_cli.bench.contenders import line_up
    from hdrtm_cli.bench.scenes import write_scenes
    from hdrtm_cli.bench.timing import describe

    contenders = line_up(options["configs"], options["peers"])
    comparison = Comparison(
        contenders, output, options["metrics"], options["repeats"], options["timeout"]
    )
    ledger = run.ledger()
    sources, problems = find_sources(inputs, run.recursive)
    for problem in problems.values():
        ledger.fail(problem)
    if inputs and not sources:
        return 1
    comparison.claim_folder(run.force)
    sources = sources or find_sources(write_scenes(os.path.join(output, "scenes"))).sources
    results = comparison.run(sources, run.workers(), ledger)

    if options["as_json"]:
        click.echo(json.dumps(results, indent=1))
    else:
        click.echo(tables.as_text(results["operators"]))
        click.echo(describe(results["environment"]))
    ledger.say(f"The report is {os.path.join(output, 'index.html')}")
    return int(ledger.failed)
