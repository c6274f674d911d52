"""hdrtm evaluate"""

import os
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import click

from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import Command
from hdrtm_cli.config import READING
from hdrtm_cli.errors import ConfigError

if TYPE_CHECKING:
    from hdrtm_cli.batch.guard import Output
    from hdrtm_cli.research.bench.results import Row


@click.command(
    cls=Command,
    examples=[
        ("hdrtm evaluate room.exr ours.png theirs.jpg", "score two pictures"),
        ("hdrtm evaluate hdr/ ours/ theirs/ --html report.html", "look, and rate blind"),
        ("hdrtm evaluate hdr/ ours/ --csv -", "CSV for a pipe"),
        ("hdrtm evaluate --ratings viewer*.csv", "pool the ratings"),
    ],
)
@click.argument("paths", nargs=-1, type=shared.PATH, metavar="HDR LDR...")
@shared.metric_option
@click.option(
    "--reference",
    type=shared.PATH,
    metavar="PICTURE",
    help="For SDS: the picture that LDR is a copy of.",
)
@click.option("--ratings", is_flag=True, help="The arguments are a report's saved ratings.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@click.option(
    "--csv",
    type=shared.PATH,
    metavar="FILE",
    help="Write the results as CSV too; - prints only that.",
)
@click.option(
    "--html",
    type=shared.PATH,
    metavar="FILE",
    help="Write a report to compare and rate the pictures in.",
)
@shared.setting_options(*READING, config=False)
@shared.worker_options
def evaluate(
    paths: tuple[str, ...],
    metrics: tuple[str, ...],
    reference: str | None,
    ratings: bool,
    as_json: bool,
    csv: str | None,
    html: str | None,
    choices: shared.SettingOptions,
    run: RunOptions,
) -> int:
    """Score tone-mapped pictures (LDR) against their HDR source.

    Folders are paired by file name.

    With --ratings FILE..., give each operator's mean opinion score and deviation.
    """
    if as_json and csv == "-":
        raise ConfigError("--json and --csv - both print to stdout; choose one")
    if ratings:
        if not paths or html:
            raise ConfigError("--ratings takes one or more CSV files, and makes no HTML")
        return _pool_ratings(paths, as_json, csv, run)
    if len(paths) < 2:
        raise ConfigError("name an HDR file and its pictures, or two folders")
    if reference and "sds" not in metrics:
        raise ConfigError("--reference needs --metric sds")

    from hdrtm_cli.batch import pages
    from hdrtm_cli.batch.guard import Guard, Kind
    from hdrtm_cli.batch.inputs import find_scenes, named_files, one_file
    from hdrtm_cli.batch.run_report import RunReport
    from hdrtm_cli.batch.workers import Workers
    from hdrtm_cli.research.bench import report
    from hdrtm_cli.research.bench.pairing import pair_by_name, pair_with_file
    from hdrtm_cli.research.bench.results import Cell, by_picture, score_cells
    from hdrtm_cli.research.bench.scoring import score_pair

    settings, run_report = choices.settings(run.quiet), RunReport.of(run)
    hdr, *ldrs = named_files(shared.with_stdin(paths), run_report.warn)
    reference = reference and one_file(*shared.with_stdin([reference]))
    if os.path.isdir(hdr):
        pairing = pair_by_name(find_scenes([hdr], run.recursive, settings), ldrs, run.recursive)
    else:
        pairing = pair_with_file(hdr, ldrs, run.recursive)
    guard = Guard([reference, *pairing.files], run.force)
    table = guard.permit(csv, Kind.CSV) if csv else None
    page = pages.permit(html, guard) if html else None
    pairs = report.with_views(pairing.pairs, page.path, guard) if page else pairing.pairs
    for warning in pairing.warnings:
        run_report.warn(warning)
    for error in pairing.errors:
        run_report.fail(error)
    cells = [Cell(pair) for pair in pairs]
    score_cells(
        partial(score_pair, settings, metrics, reference), cells, Workers.of(run), run_report
    )

    scored = [cell for cell in cells if not cell.error]
    _present([cell.scores() for cell in scored], by_picture(scored), as_json, table)
    if page and scored:
        report.write_report(cells, page)
    return int(run_report.failed or not scored)


def _pool_ratings(paths: Sequence[str], as_json: bool, csv: str | None, run: RunOptions) -> int:
    from hdrtm_cli.batch.guard import Guard, Kind
    from hdrtm_cli.batch.inputs import named_files
    from hdrtm_cli.batch.run_report import RunReport
    from hdrtm_cli.research.bench.ratings import opinion_scores

    paths = named_files(shared.with_stdin(paths), RunReport.of(run).warn)
    table = Guard(paths, run.force).permit(csv, Kind.CSV) if csv else None
    rows = opinion_scores(paths, RunReport.of(run).warn)
    _present(rows, rows, as_json, table)
    return 0


def _present(rows: list["Row"], shown: list["Row"], as_json: bool, table: "Output | None") -> None:
    import json

    from hdrtm_cli.research.bench import tables

    if as_json:
        click.echo(json.dumps(rows, indent=1))
    elif rows and not (table and table.path == "-"):
        click.echo(tables.as_text(shown))
    if table and rows:
        table.write(tables.as_csv(rows))
