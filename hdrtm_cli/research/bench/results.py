"""Scores for many pairs, and their means."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from hdrtm_cli.batch import stdin
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.workers import Workers, run
from hdrtm_cli.research.bench.scoring import Pair, Scored

Row = dict[str, Any]


@dataclass
class Cell:
    """One operator's result on one scene."""

    pair: Pair
    figures: dict[str, float] = field(default_factory=dict)
    error: str | None = None
    warnings: list[str] = field(default_factory=list)  # of reading the scene
    aspect: float | None = None
    measured: str | None = None  # when `bench` timed it, in ISO 8601
    reused: bool = False  # that was in an earlier run

    @property
    def files(self) -> Row:
        """The HDR and LDR paths, as the user typed them."""
        return {key: stdin.unmasked(getattr(self.pair, key), "-") for key in ("hdr", "ldr")}

    def row(self) -> Row:
        names = {"scene": self.pair.scene, "operator": self.pair.operator} | self.files
        status = {"error": self.error, "measured": self.measured, "reused": self.reused}
        return names | self.figures | status

    def scores(self) -> Row:
        """The object that `evaluate --json` prints."""
        scores = {key: value for key, value in self.figures.items() if key != "clipped"}
        return self.files | scores


def score_cells(
    task: Callable[[Pair], Scored], cells: Sequence[Cell], workers: Workers, run_report: RunReport
) -> None:
    """Add scores, or an error, to each cell that has no error yet."""
    waiting = {cell.pair: cell for cell in cells if not cell.error}
    reported = set()  # a bad source would be named once for each of its pictures
    with closing(run(task, list(waiting), workers)) as outcomes:
        for pair, outcome in run_report.progress(outcomes, len(waiting), "Scoring"):
            cell = waiting[pair]
            cell.error = str(outcome.error) if outcome.error else None
            if outcome.value:
                cell.figures = outcome.value.scores | {"clipped": outcome.value.clipped}
                cell.warnings, cell.aspect = outcome.value.warnings, outcome.value.aspect
                run_report.say(f"{pair.ldr}: scored in {outcome.seconds:.2f} s", 1)
                for warning in outcome.value.warnings:
                    run_report.say(f"hdrtm: warning: {pair.hdr}: {warning}", 1)
            elif cell.error and cell.error not in reported:
                reported.add(cell.error)
                run_report.fail(cell.error)


def means(rows: Iterable[dict[str, float]]) -> dict[str, float]:
    columns = defaultdict(list)
    for row in rows:
        for key, value in row.items():
            columns[key].append(value)
    return {key: fmean(values) for key, values in columns.items()}


def by_picture(cells: Sequence[Cell]) -> list[Row]:
    """A row for each cell, then the mean: one for each operator, if they have several scenes."""
    groups = defaultdict(list)
    several_scenes = len({cell.pair.scene for cell in cells}) > 1
    for cell in cells:
        groups[f"mean of {cell.pair.operator}" if several_scenes else "mean"].append(cell.figures)
    rows: list[Row] = [{"ldr": cell.files["ldr"], **cell.figures} for cell in cells]
    return rows + [
        {"ldr": name, **means(group)} for name, group in groups.items() if len(group) > 1
    ]


def by_operator(cells: Sequence[Cell]) -> list[Row]:
    """Each operator's means over the scenes where it worked, its worst TMQI and its most memory."""
    rows = []
    for operator in dict.fromkeys(cell.pair.operator for cell in cells):
        own = [cell for cell in cells if cell.pair.operator == operator]
        figures = [cell.figures for cell in own if not cell.error]
        row: Row = {"operator": operator, "scenes": len(figures), "failed": len(own) - len(figures)}
        row |= means(figures)
        if "tmqi" in row:
            row["worst_tmqi"] = min(scene["tmqi"] for scene in figures)
        if "peak_mib" in row:
            row["peak_mib"] = max(scene["peak_mib"] for scene in figures)
        rows.append(row)
    return rows
