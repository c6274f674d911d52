"""Timing and scoring every operator on every scene, less what an earlier run has done."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from tempfile import TemporaryDirectory

from hdrtm_cli.batch.guard import Guard, Kind, Output
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.errors import HdrtmError
from hdrtm_cli.research.bench.cache import Cache
from hdrtm_cli.research.bench.contenders import Contender, input_settings, run_contender, scene_for
from hdrtm_cli.research.bench.results import Cell, Row, score_cells
from hdrtm_cli.research.bench.scoring import Pair, Scored, score_pair
from hdrtm_cli.research.bench.timing import environment


@dataclass
class Measurer:
    contenders: Mapping[str, Contender]  # by name
    scene_hashes: Mapping[str, str | None]  # by path
    metrics: Sequence[str]
    repeats: int
    timeout: float
    cache: Cache
    run_report: RunReport

    def __post_init__(self) -> None:
        # Times from another machine, or with other libraries, would not be comparable.
        conditions = {"environment": environment(), "repeats": self.repeats}
        self._identities = {
            name: contender.identity() | conditions for name, contender in self.contenders.items()
        }
        self._runs: dict[Pair, Row] = {}

    def measure(self, pairs: Sequence[Pair], guard: Guard, workers: Workers) -> list[Cell]:
        """Time one process at a time, and then score in parallel."""
        pictures = {pair: guard.permit(pair.ldr, Kind.PICTURE) for pair in pairs}
        cells = list(self.run_report.progress(self._time_all(pictures), len(pairs), "Timing"))
        self._score([cell for cell in cells if not cell.error], workers)
        timed = [(cell, self._runs[cell.pair]) for cell in cells if cell.pair in self._runs]
        for cell, run in timed:
            cell.figures |= run["times"]
        # A scene's own warnings are on the page, and are the same for every operator.
        operators_warnings = Counter(
            f"{cell.pair.operator}: {warning}"
            for cell, run in timed
            for warning in run["warnings"]
            if not cell.error and warning not in cell.warnings
        )
        for warning, count in operators_warnings.items():
            self.run_report.warn(f"{warning} (on {count} of the scenes)")
        return cells

    def _time_all(self, pictures: Mapping[Pair, Output]) -> Iterator[Cell]:
        for _, of_one_scene in groupby(pictures, lambda pair: pair.hdr):
            with TemporaryDirectory(prefix="hdrtm-") as scratch:
                for pair in of_one_scene:
                    yield self._time(pair, pictures[pair], scratch)

    def _time(self, pair: Pair, picture: Output, scratch: str) -> Cell:
        contender, inputs = self.contenders[pair.operator], self._inputs(pair)
        run = earlier = self.cache.load("run", pair, inputs)
        if run is None:
            try:
                scene = scene_for(contender, pair.hdr, scratch)
                run = run_contender(contender, scene, picture, self.repeats, self.timeout)
            except HdrtmError as error:
                for line in error.details:
                    self.run_report.say(line, 1)
                self.run_report.fail(f"{pair.hdr}: {pair.operator}: {error}")
                return Cell(pair, error=str(error))
            self.cache.save("run", pair, inputs, run)
        self._runs[pair] = run
        return Cell(pair, measured=run["measured"], reused=earlier is not None)

    def _score(self, cells: Sequence[Cell], workers: Workers) -> None:
        def inputs(cell: Cell) -> Row:
            return self._inputs(cell.pair) | {"metrics": sorted(self.metrics)}

        unscored = []
        for cell in cells:
            if earlier := self.cache.load("scores", cell.pair, inputs(cell)):
                cell.figures, cell.warnings = earlier["figures"], earlier["warnings"]
                cell.aspect = earlier["aspect"]
            else:
                unscored.append(cell)
        score = partial(_score, self.contenders, self.metrics)
        score_cells(score, unscored, workers, self.run_report)
        for cell in unscored:
            if not cell.error:
                scores = {"figures": cell.figures, "warnings": cell.warnings, "aspect": cell.aspect}
                self.cache.save("scores", cell.pair, inputs(cell), scores)

    def _inputs(self, pair: Pair) -> Row:
        return self._identities[pair.operator] | {"scene": self.scene_hashes[pair.hdr]}


def _score(contenders: Mapping[str, Contender], metrics: Sequence[str], pair: Pair) -> Scored:
    contender = contenders[pair.operator]
    settings = contender.settings_for(pair.hdr)
    layered = contender.ours and settings.traits.layered
    decomposition = settings if layered and "entropy" in metrics else None
    return score_pair(input_settings(settings), metrics, None, pair, decomposition)
