"""`hdrtm bench`: run every operator on every scene, and save the pictures, scores and times."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from tempfile import TemporaryDirectory
from typing import NamedTuple

from hdrtm_cli.batch.guard import Guard, Kind
from hdrtm_cli.batch.inputs import find_scenes
from hdrtm_cli.batch.naming import numbered
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.batch.resume import files_read
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.sources import Source, find_sources
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.config import Settings, Value
from hdrtm_cli.errors import Cause, FileError, HdrtmError
from hdrtm_cli.research.bench import report, tables
from hdrtm_cli.research.bench.contenders import (
    Contender,
    default_presets,
    parse_contenders,
    run_contender,
    scene_for,
)
from hdrtm_cli.research.bench.pairing import scene_names
from hdrtm_cli.research.bench.results import Cell, Row, by_operator, score_cells
from hdrtm_cli.research.bench.scenes import write_scenes
from hdrtm_cli.research.bench.scoring import Pair, score_pair
from hdrtm_cli.research.bench.timing import describe, environment

_MARKER = ".hdrtm-bench"
_OUTPUTS = ("results.json", "results.csv", "index.html", "index_files", "pictures", "scenes")


class BenchRequest(NamedTuple):
    folder: str
    configs: Sequence[str]
    peers: Sequence[str]
    changes: Mapping[str, Value]  # to every config
    metrics: Sequence[str]
    repeats: int
    timeout: float
    as_json: bool


def compare_operators(
    inputs: Sequence[str], request: BenchRequest, settings: Settings, options: RunOptions
) -> int:
    """Returns the exit status."""
    run_report = RunReport.of(options)
    configs = request.configs or default_presets(run_report.warn)
    contenders = parse_contenders(configs, request.peers, request.changes)
    used = {key for entry in contenders if entry.ours for key in entry.settings.in_effect()}
    for key in request.changes:
        if key not in used:
            run_report.warn(f"none of the operators uses {key}")
    found = find_scenes(inputs, options.recursive, settings)
    for warning in found.warnings:
        run_report.warn(warning)
    for problem in found.problems.values():
        run_report.fail(problem)
    if inputs and not found.sources:
        return 1

    also_read = [path for config in request.configs for path in files_read(config, settings)]
    guard = Guard([*also_read, *(source.path for source in found.sources)], options.force)
    comparison = Comparison(contenders, request, guard)
    comparison.claim_folder()
    scenes = os.path.join(request.folder, "scenes")
    sources = found.sources or find_sources(write_scenes(scenes, guard)).sources
    results = comparison.run(sources, Workers.of(options), run_report)

    if request.as_json:
        print(json.dumps(results, indent=1), flush=True)
    else:
        print(tables.as_text(results["operators"]))
        print(describe(results["environment"]), flush=True)
    run_report.say(f"The report is {os.path.join(request.folder, 'index.html')}")
    return int(run_report.failed)


@dataclass(frozen=True)
class Comparison:
    contenders: Sequence[Contender]
    request: BenchRequest
    guard: Guard

    def claim_folder(self) -> None:
        """Leave a marker file that lets later runs overwrite the folder: peers stamp nothing."""
        if not self.guard.force and not os.path.exists(self._path(_MARKER)):
            for path in filter(os.path.lexists, map(self._path, _OUTPUTS)):
                raise FileError(
                    Cause.PROTECTED,
                    "exists and was not written by hdrtm",
                    remedy="--force replaces it",
                    path=path,
                )
        self.guard.permit(self._path(_MARKER), Kind.OTHER).write(b"")

    def run(self, sources: Sequence[Source], workers: Workers, run_report: RunReport) -> Row:
        """Time one process at a time, score in parallel, and save and return the results."""
        as_json = self.guard.permit(self._path("results.json"), Kind.JSON)
        as_csv = self.guard.permit(self._path("results.csv"), Kind.CSV)
        page = self.guard.permit(self._path("index.html"), Kind.HTML)
        pairs = report.with_views(self._pairs(sources), page.path, self.guard)

        cells = list(run_report.progress(self._time_all(pairs, run_report), len(pairs), "Timing"))
        input_settings = {entry.name: entry.input_settings for entry in self.contenders}
        for settings in dict.fromkeys(input_settings.values()):
            matching = [cell for cell in cells if input_settings[cell.pair.operator] == settings]
            score_cells(
                partial(score_pair, settings, self.request.metrics, None),
                matching,
                workers,
                run_report,
            )

        facts, rows = environment(), [cell.row() for cell in cells]
        results = {
            "environment": facts,
            "repeats": self.request.repeats,
            "changes": self.request.changes,
            "operators": by_operator(cells),
            "results": rows,
        }
        as_json.write(json.dumps(results, indent=1).encode() + b"\n")
        as_csv.write(tables.as_csv(rows))
        changed = [f"Run with {key} = {value}." for key, value in self.request.changes.items()]
        report.write_report(cells, page, [*changed, describe(facts)])
        return results

    def _pairs(self, sources: Sequence[Source]) -> list[Pair]:
        folders = numbered([re.sub(r"[^\w+-]", "_", entry.name)[:80] for entry in self.contenders])
        return [
            Pair(
                source.path, self._path("pictures", folder, scene + entry.suffix), scene, entry.name
            )
            for source, scene in zip(sources, scene_names(sources), strict=True)
            for entry, folder in zip(self.contenders, folders, strict=True)
        ]

    def _time_all(self, pairs: Sequence[Pair], run_report: RunReport) -> Iterator[Cell]:
        contenders = {entry.name: entry for entry in self.contenders}
        pictures = {pair.ldr: self.guard.permit(pair.ldr, Kind.PICTURE) for pair in pairs}
        for _, of_one_scene in groupby(pairs, lambda pair: pair.hdr):
            with TemporaryDirectory(prefix="hdrtm-") as scratch:
                for pair in of_one_scene:
                    contender, picture = contenders[pair.operator], pictures[pair.ldr]
                    try:
                        scene = scene_for(contender, pair.hdr, scratch)
                        times = run_contender(
                            contender, scene, picture, self.request.repeats, self.request.timeout
                        )
                    except HdrtmError as error:
                        run_report.fail(f"{pair.hdr}: {pair.operator}: {error}")
                        yield Cell(pair, error=str(error))
                    else:
                        yield Cell(pair, times)

    def _path(self, *parts: str) -> str:
        return os.path.join(self.request.folder, *parts)
