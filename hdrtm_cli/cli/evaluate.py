"""hdrtm evaluate"""

from functools import partial
from typing import Any

import click

from hdrtm_cli.cli import options as shared
from hdrtm_cli.config import READING
from hdrtm_cli.errors import ConfigError


@click.command()
@click.argument("paths", nargs=-1, metavar="HDR LDR...")
@shared.metric_option
@click.option("--reference", metavar="PICTURE", help="For SDS: the picture that LDR is a copy of.")
@click.option("--ratings", is_flag=True, help="The arguments are a report's saved ratings.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@click.option("--csv", metavar="FILE", help="Write the results as CSV too.")
@click.option("--html", metavar="FILE", help="Write a report to compare and rate the pictures in.")
@shared.setting_options(*READING, config=False)
@shared.worker_options
def evaluate(
    paths: tuple[str, ...], choices: shared.Choices, run: shared.Run, **options: Any
) -> int:
    """Score pictures against their HDR source. Folders are paired by name.

    With --ratings FILE..., give each operator's mean opinion score and deviation.
    """
    if not options["ratings"]:
        return _score(paths, choices, run, options)
    from hdrtm_cli.bench.ratings import opinion_scores

    if not paths or options["html"]:
        raise ConfigError("--ratings takes one or more CSV files, and makes no HTML")
    _check_outputs(options, [*paths], run.force)
    rows = opinion_scores(paths)
    _present(rows, rows, options)
    return 0


def _score(
    paths: tuple[str, ...], choices: shared.Choices, run: shared.Run, options: dict[str, Any]
) -> int:
    from hdrtm_cli.batch.pairing import is_any_picture, pair_up
    from hdrtm_cli.batch.sources import find_sources
    from hdrtm_cli.bench import report
    from hdrtm_cli.bench.results import Cell, by_picture, score_cells
    from hdrtm_cli.tasks.scoring import score_pair

    if len(paths) < 2:
        raise ConfigError("name an HDR file and its pictures, or two folders")
    if options["reference"] and "sds" not in options["metrics"]:
        raise ConfigError("--reference needs --metric sds")
    settings, ledger = choices.settings(run.quiet), run.ledger()
    pairs, lonely = pair_up(paths[0], paths[1:], run.recursive)
    if options["csv"] or options["html"]:
        everything = find_sources(paths, run.recursive, is_any_picture).sources
        inputs = [options["reference"], *(source.path for source in everything)]
        _check_outputs(options, inputs, run.force)
    for message in lonely:
        ledger.fail(message)
    if options["html"]:
        pairs = report.with_views(pairs, options["html"])
    cells = [Cell(pair) for pair in pairs]
    task = partial(score_pair, settings, options["metrics"], options["reference"])
    score_cells(task, cells, run.workers(), ledger)

    scored = [cell for cell in cells if not cell.error]
    _present([cell.scores() for cell in scored], by_picture(scored), options)
    if options["html"] and scored:
        report.write_report(cells, options["html"])
    return int(ledger.failed)


def _check_outputs(options: dict[str, Any], inputs: list[str], force: bool) -> None:
    from hdrtm_cli.batch.guard import Guard
    from hdrtm_cli.batch.kinds import Kind

    guard = Guard(inputs, force)
    for path, kind in (options["csv"], Kind.CSV), (options["html"], Kind.HTML):
        if path:
            guard.permit(path, kind)


def _present(rows: list[Any], table: list[Any], options: dict[str, Any]) -> None:
    import json

    from hdrtm_cli.bench import tables
    from hdrtm_cli.formats.files import write_whole

    if options["as_json"]:
        click.echo(json.dumps(rows, indent=1))
    elif rows:
        click.echo(tables.as_text(table))
    if options["csv"] and rows:
        write_whole(options["csv"], tables.as_csv(rows))
