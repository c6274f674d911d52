"""Run every operator on every scene, and save the pictures, scores and times."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from tempfile import TemporaryDirectory

from hdrtm_cli.batch.guard import Guard, Kind
from hdrtm_cli.batch.naming import numbered
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.sources import Source
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.config import Value
from hdrtm_cli.errors import Cause, FileError, HdrtmError
from hdrtm_cli.research.bench import report, tables
from hdrtm_cli.research.bench.contenders import Contender, run_contender, scene_for
from hdrtm_cli.research.bench.pairing import scene_names
from hdrtm_cli.research.bench.results import Cell, Row, by_operator, score_cells
from hdrtm_cli.research.bench.scoring import Pair, score_pair
from hdrtm_cli.research.bench.timing import describe, environment

_MARKER = ".hdrtm-bench"
_OUTPUTS = ("results.json", "results.csv", "index.html", "index_files", "pictures", "scenes")


@dataclass(frozen=True)
class Comparison:
    contenders: Sequence[Contender]
    folder: str
    metrics: Sequence[str]
    repeats: int
    timeout: float
    guard: Guard
    changes: Mapping[str, Value]  # to every config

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
        input_settings = {one.name: one.input_settings for one in self.contenders}
        for settings in dict.fromkeys(input_settings.values()):
            matching = [cell for cell in cells if input_settings[cell.pair.operator] == settings]
            score_cells(
                partial(score_pair, settings, self.metrics, None), matching, workers, run_report
            )

        facts, rows = environment(), [cell.row() for cell in cells]
        results = {
            "environment": facts,
            "repeats": self.repeats,
            "changes": self.changes,
            "operators": by_operator(cells),
            "results": rows,
        }
        as_json.write(json.dumps(results, indent=1).encode() + b"\n")
        as_csv.write(tables.as_csv(rows))
        changed = [f"Run with {key} = {value}." for key, value in self.changes.items()]
        report.write_report(cells, page, [*changed, describe(facts)])
        return results

    def _pairs(self, sources: Sequence[Source]) -> list[Pair]:
        folders = numbered([re.sub(r"[^\w+-]", "_", one.name)[:80] for one in self.contenders])
        return [
            Pair(source.path, self._path("pictures", folder, scene + one.suffix), scene, one.name)
            for source, scene in zip(sources, scene_names(sources), strict=True)
            for one, folder in zip(self.contenders, folders, strict=True)
        ]

    def _time_all(self, pairs: Sequence[Pair], run_report: RunReport) -> Iterator[Cell]:
        contenders = {one.name: one for one in self.contenders}
        pictures = {pair.ldr: self.guard.permit(pair.ldr, Kind.PICTURE) for pair in pairs}
        for _, of_one_scene in groupby(pairs, lambda pair: pair.hdr):
            with TemporaryDirectory(prefix="hdrtm-") as scratch:
                for pair in of_one_scene:
                    contender, picture = contenders[pair.operator], pictures[pair.ldr]
                    try:
                        scene = scene_for(contender, pair.hdr, scratch)
                        times = run_contender(contender, scene, picture, self.repeats, self.timeout)
                    except HdrtmError as error:
                        run_report.fail(f"{pair.hdr}: {pair.operator}: {error}")
                        yield Cell(pair, error=str(error))
                    else:
                        yield Cell(pair, times)

    def _path(self, *parts: str) -> str:
        return os.path.join(self.folder, *parts)
