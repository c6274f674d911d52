"""Running every contender on every scene, and saving what came of it."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from hdrtm_cli.batch.ledger import Ledger
from hdrtm_cli.batch.pairing import Pair, scene_names
from hdrtm_cli.batch.runner import Workers
from hdrtm_cli.batch.sources import Source, numbered
from hdrtm_cli.bench import report, tables
from hdrtm_cli.bench.contenders import Contender, run_contender
from hdrtm_cli.bench.results import Cell, Row, by_operator, score_cells
from hdrtm_cli.bench.timing import describe, environment
from hdrtm_cli.errors import FileError, HdrtmError
from hdrtm_cli.formats.files import write_whole
from hdrtm_cli.tasks.scoring import score_pair

_MARKER = ".hdrtm-bench"
_OUTPUTS = ("results.json", "results.csv", "index.html", "index_files", "pictures", "scenes")


@dataclass(frozen=True)
class Comparison:
    contenders: Sequence[Contender]
    folder: str
    metrics: Sequence[str]
    repeats: int
    timeout: float

    def claim_folder(self, force: bool) -> None:
        """Peers' pictures carry no stamp, so a marker says that these names are ours to replace."""
        if not force and not os.path.exists(self._path(_MARKER)):
            for path in filter(os.path.lexists, map(self._path, _OUTPUTS)):
                raise FileError(f"{path}: exists and was not written by hdrtm; --force replaces it")
        write_whole(self._path(_MARKER), b"")

    def run(self, sources: Sequence[Source], workers: Workers, ledger: Ledger) -> Row:
        """Time one process at a time, score in parallel, and save and return the results."""
        folders = numbered([re.sub(r"[^\w+-]", "_", one.name)[:80] for one in self.contenders])
        pairs = [
            Pair(source.path, self._path("pictures", folder, scene + one.suffix), scene, one.name)
            for source, scene in zip(sources, scene_names(sources), strict=True)
            for one, folder in zip(self.contenders, folders, strict=True)
        ]
        page = self._path("index.html")
        timed = (self._time(pair, ledger) for pair in report.with_views(pairs, page))
        cells = list(ledger.progress(timed, len(pairs), "Timing"))
        readings = {one.name: one.reading for one in self.contenders}
        for reading in dict.fromkeys(readings.values()):
            alike = [cell for cell in cells if readings[cell.pair.operator] == reading]
            task = partial(score_pair, reading, self.metrics, None)
            score_cells(task, alike, workers, ledger)

        facts, rows = environment(), [cell.row() for cell in cells]
        results = {
            "environment": facts,
            "repeats": self.repeats,
            "operators": by_operator(cells),
            "results": rows,
        }
        write_whole(self._path("results.json"), json.dumps(results, indent=1).encode() + b"\n")
        write_whole(self._path("results.csv"), tables.as_csv(rows))
        report.write_report(cells, page, describe(facts))
        return results

    def _time(self, pair: Pair, ledger: Ledger) -> Cell:
        contender = next(one for one in self.contenders if one.name == pair.operator)
        try:
            return Cell(
                pair, run_contender(contender, pair.hdr, pair.ldr, self.repeats, self.timeout)
            )
        except HdrtmError as error:
            ledger.fail(f"{pair.hdr}: {pair.operator}: {error}")
            return Cell(pair, error=str(error))

    def _path(self, *parts: str) -> str:
        return os.path.join(self.folder, *parts)
