"""`hdrtm evaluate`, once its arguments are parsed: score finished pictures, or pool ratings."""

import json
import os
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from hdrtm_cli.batch import pages
from hdrtm_cli.batch.guard import Guard, Kind
from hdrtm_cli.batch.inputs import find_scenes, named_files, one_file
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.config import Settings
from hdrtm_cli.research.bench import report, tables
from hdrtm_cli.research.bench.differences import choose_baseline, paired_differences
from hdrtm_cli.research.bench.pairing import pair_by_name, pair_with_file
from hdrtm_cli.research.bench.ratings import opinion_scores
from hdrtm_cli.research.bench.results import Cell, by_operator, by_picture, score_cells
from hdrtm_cli.research.bench.scoring import score_pair
from hdrtm_cli.research.bench.summary import Summary


class EvaluateRequest(NamedTuple):
    metrics: Sequence[str]
    reference: str | None  # for SDS: the picture that the others are copies of
    as_json: bool
    csv: str | None
    html: str | None
    baseline: str | None
    markdown: str | None
    latex: str | None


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
    markdown = guard.permit(request.markdown, Kind.MARKDOWN) if request.markdown else None
    latex = guard.permit(request.latex, Kind.LATEX) if request.latex else None
    operators = list(dict.fromkeys(pair.operator for pair in pairing.pairs))
    baseline = choose_baseline(request.baseline, operators) if operators else ""
    pairs = report.with_views(pairing.pairs, page.path, guard) if page else pairing.pairs
    for warning in pairing.warnings:
        run_report.warn(warning)
    for error in pairing.errors:
        run_report.fail(error)

    cells = [Cell(pair) for pair in pairs]
    score = partial(score_pair, settings, request.metrics, reference)
    score_cells(score, cells, Workers.of(options), run_report)
    scored = [cell for cell in cells if not cell.error]
    records = [cell.scores() for cell in scored]
    differences = paired_differences(cells, baseline)
    summary = Summary(by_operator(cells), differences)

    if request.as_json and request.baseline:
        compared = [entry._asdict() for entry in differences]
        _print_json({"operators": summary.operators, "differences": compared, "results": records})
    elif request.as_json:
        _print_json(records)
    elif scored and "-" not in (request.csv, request.markdown, request.latex):
        print(tables.as_text(by_picture(scored)), flush=True)
        if request.baseline and differences:
            print(f"\n{summary.differences_as_text()}", flush=True)
    if not scored:
        return 1
    if csv:
        csv.write(tables.as_csv(records))
    if markdown:
        markdown.write(summary.as_markdown())
    if latex:
        latex.write(summary.as_latex())
    if page:
        report.write_report(cells, page, differences)
    return int(run_report.failed)


def pool_ratings(paths: Sequence[str], request: EvaluateRequest, options: RunOptions) -> None:
    warn = RunReport.of(options).warn
    paths = named_files(paths, warn)
    csv = Guard(paths, options.force).permit(request.csv, Kind.CSV) if request.csv else None
    rows = opinion_scores(paths, warn)
    if request.as_json:
        _print_json(rows)
    elif request.csv != "-":
        print(tables.as_text(rows), flush=True)
    if csv:
        csv.write(tables.as_csv(rows))


def _print_json(value: object) -> None:
    print(json.dumps(value, indent=1), flush=True)
