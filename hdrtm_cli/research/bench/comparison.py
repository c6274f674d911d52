"""`hdrtm bench`: run every operator on every scene, and save the pictures, scores and times."""

import json
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hdrtm_cli.batch.guard import Guard, Kind, Output
from hdrtm_cli.batch.inputs import find_scenes
from hdrtm_cli.batch.naming import numbered
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.sources import Source, find_sources
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.config import Settings, Value
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.rules import MAPPING
from hdrtm_cli.config.variants import PRESET, parse_variants
from hdrtm_cli.errors import Cause, ConfigError, FileError, printable
from hdrtm_cli.research.bench import report, tables
from hdrtm_cli.research.bench.cache import Cache, sha256
from hdrtm_cli.research.bench.contenders import (
    Contender,
    default_presets,
    parse_contenders,
)
from hdrtm_cli.research.bench.differences import choose_baseline, paired_differences
from hdrtm_cli.research.bench.measuring import Measurer
from hdrtm_cli.research.bench.pairing import scene_names
from hdrtm_cli.research.bench.results import Cell, Row, by_operator
from hdrtm_cli.research.bench.scenes import write_scenes
from hdrtm_cli.research.bench.scoring import Pair
from hdrtm_cli.research.bench.summary import Summary
from hdrtm_cli.research.bench.sweeps import plot_data
from hdrtm_cli.research.bench.timing import describe, environment

_MARKER, _CACHE = ".hdrtm-bench", ".hdrtm-cache"
_OUTPUTS = ("results.json", "results.csv", "index.html", "index_files", "pictures", "scenes")


class BenchRequest(NamedTuple):
    folder: str
    configs: Sequence[str]
    peers: Sequence[str]
    changes: Mapping[str, Value]  # to every config
    variations: Sequence[str]  # each is KEY=A,B,C
    baseline: str | None
    metrics: Sequence[str]
    repeats: int
    timeout: float
    as_json: bool


def compare_operators(
    inputs: Sequence[str], request: BenchRequest, settings: Settings, options: RunOptions
) -> int:
    """Returns the exit status."""
    run_report = RunReport.of(options)
    contenders = _choose_contenders(request, run_report)
    baseline = choose_baseline(request.baseline, [contender.name for contender in contenders])
    found = find_scenes(inputs, options.recursive, settings)
    for warning in found.warnings:
        run_report.warn(warning)
    for problem in found.problems.values():
        run_report.fail(problem)
    if inputs and not found.sources:
        return 1

    also_read = [path for contender in contenders if contender.ours for path in contender.files]
    guard = Guard([*also_read, *(source.path for source in found.sources)], options.force)
    comparison = Comparison(contenders, baseline, request, guard, run_report)
    comparison.claim_folder()
    scenes = os.path.join(request.folder, "scenes")
    sources = found.sources or find_sources(write_scenes(scenes, guard)).sources
    comparison.run(sources, Workers.of(options))
    return int(run_report.failed)


def _choose_contenders(request: BenchRequest, run_report: RunReport) -> list[Contender]:
    variants = parse_variants(request.variations)
    # To vary the preset is to name several, as -c does.
    presets = dict.fromkeys(str(variant.pop(PRESET)) for variant in variants if PRESET in variant)
    configs = [*request.configs, *presets]
    if not configs:
        configs = ["natural"] if request.variations else default_presets(run_report.warn)
    contenders = parse_contenders(configs, request.peers, request.changes, variants)
    ours = [contender.settings for contender in contenders if contender.ours]
    for key in [*request.changes, *variants[0]]:
        if all(Use(settings, MAPPING).why_unused(key) for settings in ours):
            run_report.warn(f"none of the operators uses {key}")
    if "entropy" in request.metrics and not any(settings.traits.layered for settings in ours):
        raise ConfigError("--metric entropy measures layers, and none of the operators has any")
    return contenders


@dataclass(frozen=True)
class Comparison:
    contenders: Sequence[Contender]
    baseline: str
    request: BenchRequest
    guard: Guard
    run_report: RunReport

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

    def run(self, sources: Sequence[Source], workers: Workers) -> None:
        """Measure, and then save and print the results."""
        request = self.request
        as_json = self.guard.permit(self._path("results.json"), Kind.JSON)
        as_csv = self.guard.permit(self._path("results.csv"), Kind.CSV)
        page = self.guard.permit(self._path("index.html"), Kind.HTML)
        pairs = report.with_views(self._pairs(sources), page.path, self.guard)
        contenders = {contender.name: contender for contender in self.contenders}
        described = {name: contender.describe() for name, contender in contenders.items()}
        hashes = {source.path: sha256(source.path) for source in sources}

        cache = Cache(self._path(_CACHE), read=not self.guard.force)
        measurer = Measurer(
            contenders,
            hashes,
            request.metrics,
            request.repeats,
            request.timeout,
            cache,
            self.run_report,
        )
        cells = measurer.measure(pairs, self.guard, workers)
        summary = Summary(by_operator(cells), paired_differences(cells, self.baseline))

        scenes = {cell.pair.scene: cell for cell in cells}
        results: Row = {
            "environment": environment(),
            "repeats": request.repeats,
            "changes": request.changes,
            "baseline": self.baseline,
            "operators": [row | described[row["operator"]] for row in summary.operators],
            "differences": [difference._asdict() for difference in summary.differences],
            "scenes": [
                {"scene": name, "hdr": cell.files["hdr"], "sha256": hashes[cell.pair.hdr]}
                for name, cell in scenes.items()
            ],
            "results": [cell.row() for cell in cells],
        }
        as_json.write(json.dumps(results, indent=1).encode() + b"\n")
        as_csv.write(tables.as_csv(results["results"]))
        self._export("results.md", Kind.MARKDOWN, summary.as_markdown())
        self._export("results.tex", Kind.LATEX, summary.as_latex())
        self._write_page(cells, page, summary, results)
        self._print(cells, summary, results)

    def _export(self, name: str, kind: Kind, table: bytes) -> None:
        """A user's own notes may have this name, and that should not stop the comparison."""
        try:
            self.guard.permit(self._path(name), kind).write(table)
        except FileError as error:
            if error.cause is not Cause.PROTECTED:
                raise
            self.run_report.warn(str(error))

    def _write_page(
        self, cells: Sequence[Cell], page: Output, summary: Summary, results: Row
    ) -> None:
        notes = [f"Run with {key} = {value}." for key, value in self.request.changes.items()]
        if earlier := _earlier_times(cells):
            notes.append(f"{report.EARLIER} {earlier}")
        operators = [
            {
                "name": printable(row["operator"]),
                "command": printable(contender.command_line),
                "settings": row.get("settings"),
                "files": list(row["files"].items()),
            }
            for contender, row in zip(self.contenders, results["operators"], strict=True)
        ]
        scenes = [(printable(scene["hdr"]), scene["sha256"]) for scene in results["scenes"]]
        machine = describe(results["environment"])
        setup = {"operators": operators, "scenes": scenes, "environment": machine}
        sweeps = plot_data(self.contenders)
        report.write_report(cells, page, summary.differences, [*notes, machine], setup, sweeps)

    def _print(self, cells: Sequence[Cell], summary: Summary, results: Row) -> None:
        earlier = _earlier_times(cells)
        if self.request.as_json:
            print(json.dumps(results, indent=1), flush=True)
        else:
            print(tables.as_text(summary.operators))
            if earlier:
                print(earlier)
            if summary.differences:
                print(f"\n{summary.differences_as_text()}\n")
            print(describe(results["environment"]), flush=True)
        if reused := sum(cell.reused for cell in cells):
            self.run_report.say(f"Reused {reused} of {len(cells)} results; --force redoes them")
        self.run_report.say(f"The report is {self._path('index.html')}")

    def _pairs(self, sources: Sequence[Source]) -> list[Pair]:
        names = [re.sub(r"[^\w+-]", "_", contender.name)[:80] for contender in self.contenders]
        folders = [self._path("pictures", name) for name in numbered(names)]
        pairs = []
        for source, scene in zip(sources, scene_names(sources), strict=True):
            for contender, folder in zip(self.contenders, folders, strict=True):
                name = f"{scene}.{contender.settings_for(source.path).format}"
                pairs.append(Pair(source.path, os.path.join(folder, name), scene, contender.name))
        return pairs

    def _path(self, *parts: str) -> str:
        return os.path.join(self.request.folder, *parts)


def _earlier_times(cells: Sequence[Cell]) -> str:
    """A sentence that says which operators' times were reused; empty if none were."""
    totals = Counter(cell.pair.operator for cell in cells)
    reused = Counter(cell.pair.operator for cell in cells if cell.reused)
    names = [
        name if count == totals[name] else f"{name} ({count} of {totals[name]} scenes)"
        for name, count in reused.items()
    ]
    return printable(f"Times from an earlier run: {', '.join(names)}.") if names else ""
