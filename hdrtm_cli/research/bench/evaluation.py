"""`hdrtm evaluate`, once its arguments are parsed: score finished pictures, or pool ratings."""

import json
import os
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from hdrtm_cli.batch import pages
from hdrtm_cli.batch.guard import Guard, Kind, Output
from hdrtm_cli.batch.inputs import find_scenes, named_files, one_file
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.config import Settings
from hdrtm_cli.research.bench import report, tables
from hdrtm_cli.research.bench.pairing import pair_by_name, pair_with_file
from hdrtm_cli.research.bench.ratings import opinion_scores
from hdrtm_cli.research.bench.results import Cell, Row, by_picture, score_cells
from hdrtm_cli.research.bench.scoring import score_pair


class EvaluateRequest(NamedTuple):
    metrics: Sequence[str]
    reference: str | None  # for SDS: the picture that the others are copies of
    as_json: bool
    csv: str | None
    html: str | None


def score_pictures(
    paths: Sequence[str], request: EvaluateRequest, settings: Settings, options: RunOptions
) -> int:
    """Score the pictures `paths[1:]` against the source `paths[0]`. Returns the exit status."""
    run_report = RunReport.of(options)
    hdr, *ldrs = named_files(paths, run_report.warn)
    reference = request.reference and one_file(request.reference)
    if os.path.isdir(hdr):
        scenes = find_scenes([hdr], options.recursive, settings)
        pairing = pair_by_name(scenes, ldrs, options.recursive)
    else:
        pairing = pair_with_file(hdr, ldrs, options.recursive)
    guard = Guard([reference, *pairing.files], options.force)
    csv = guard.permit(request.csv, Kind.CSV) if request.csv else None
    page = pages.permit(request.html, guard) if request.html else None
    pairs = report.with_views(pairing.pairs, page.path, guard) if page else pairing.pairs
    for warning in pairing.warnings:
        run_report.warn(warning)
    for error in pairing.errors:
        run_report.fail(error)

    cells = [Cell(pair) for pair in pairs]
    score = partial(score_pair, settings, request.metrics, reference)
    score_cells(score, cells, Workers.of(options), run_report)
    scored = [cell for cell in cells if not cell.error]
    _print_results([cell.scores() for cell in scored], by_picture(scored), request.as_json, csv)
    if page and scored:
        report.write_report(cells, page)
    return int(run_report.failed or not scored)


def pool_ratings(paths: Sequence[str], request: EvaluateRequest, options: RunOptions) -> None:
    warn = RunReport.of(options).warn
    paths = named_files(paths, warn)
    csv = Guard(paths, options.force).permit(request.csv, Kind.CSV) if request.csv else None
    rows = opinion_scores(paths, warn)
    _print_results(rows, rows, request.as_json, csv)


def _print_results(records: list[Row], table: list[Row], as_json: bool, csv: Output | None) -> None:
    """The records go to JSON and CSV. The table is for reading, and may end with means."""
    if as_json:
        print(json.dumps(records, indent=1), flush=True)
    elif records and not (csv and csv.path == "-"):
        print(tables.as_text(table), flush=True)
    if csv and records:
        csv.write(tables.as_csv(records))
