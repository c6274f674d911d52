"""What to do when a set or a raw file fails, so that the readable photographs still get outputs.

| Failure                                  | Fallback                                          |
|------------------------------------------|---------------------------------------------------|
| A raw file with a JPEG twin is damaged   | The twin is used, with those of the other frames  |
| A frame of an automatic set is damaged   | The other frames are grouped again                |
| A frame of the user's own set is damaged | The other frames are mapped singly                |
| The frames cannot be merged              | They are mapped singly                            |

Only the first applies to `merge`, and to a run with one output file.
"""

import os
from collections.abc import Callable, Sequence

from hdrtm_cli.batch.grouping import group_sources, photograph_key
from hdrtm_cli.batch.job import Job
from hdrtm_cli.batch.run_report import Entry, RunReport
from hdrtm_cli.batch.sources import Inputs, Source
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, HdrtmError

_UNREADABLE = (
    Cause.DAMAGED,
    Cause.ACCESS,
    Cause.NOT_A_PICTURE,
    Cause.NOT_A_FRAME,
    Cause.UNSUPPORTED,
)


class Fallback:
    """Collects replacements for failed jobs. `plan` turns sources into jobs."""

    def __init__(
        self,
        sources: Sequence[Source],
        settings: Settings,
        plan: Callable[[Sequence[Source], Callable[[str], None]], list[Job]],
        workers: Workers,
        keep_singles: bool,
        one_output: bool = False,
    ) -> None:
        self._sources = {source.path: source for source in sources}
        self._settings, self._plan, self._workers = settings, plan, workers
        self._keep_singles, self._may_split = keep_singles, keep_singles and not one_output
        self._replaced: set[tuple[str, ...]] = set()
        self._waiting: list[Source] = []
        self._to_regroup: list[
            tuple[Source, list[Source]]
        ] = []  # failed sets and their other files

    def handle(self, job: Job, error: HdrtmError, report: RunReport) -> bool:
        """Report the failure and queue replacements; or return False if there can be none."""
        source = self._sources[job.source]
        if error.cause is Cause.UNMERGEABLE:
            damaged = None
        elif error.cause in _UNREADABLE and error.path in source.files:
            damaged = error.path
        else:
            return False  # the output, the machine or hdrtm is at fault, and no frame
        photographs = [
            [path, *(twin for twin in source.twins if photograph_key(twin) == photograph_key(path))]
            for path in source.files
        ]
        has_twin = any(files[0] == damaged and files[1:] for files in photographs)
        if not has_twin and not (self._may_split and len(photographs) > 1):
            return False

        del report.entries[Entry.of(job).key]
        if job.sources in self._replaced:  # for another of its variants
            return True
        self._replaced.add(job.sources)
        automatic = self._settings.group == "auto" and not self._settings.ev
        if damaged:
            report.enter(Entry(damaged, status="failed", error=str(error), inputs=[damaged]))
        else:
            (report.warn if automatic else report.fail)(f"{error}; the frames are mapped singly")
        folder = os.path.dirname(source.relative)
        remaining = [
            [
                Source(path, os.path.join(folder, os.path.basename(path)))
                for path in files
                if path != damaged
            ]
            for files in photographs
        ]
        if has_twin or (damaged and automatic):
            sources = [source for files in remaining for source in files]
            self._to_regroup.append((source, sources))
        else:
            self._waiting += [
                first._replace(frames=(first.path,), twins=tuple(twin.path for twin in twins))
                for first, *twins in filter(None, remaining)
            ]
        return True

    def take_jobs(self, report: RunReport) -> list[Job]:
        """The replacements. Regrouping waits until now, when the workers are free."""
        settings = self._settings.changed(
            {"reference": "auto"}
        )  # that frame may be the damaged one
        for failed, files in self._to_regroup:
            regrouped = group_sources(files, settings, self._keep_singles, self._workers)
            self._queue(regrouped, failed, report)
        self._to_regroup.clear()
        sources, self._waiting = self._waiting, []
        self._sources |= {source.path: source for source in sources}
        return self._plan(sources, report.warn)

    def _queue(self, regrouped: Inputs, failed: Source, report: RunReport) -> None:
        self._waiting += regrouped.sources
        for twin in failed.twins:
            report.passed_over.pop(twin, None)
        report.passed_over |= {path: why for path, why in regrouped.passed_over.items() if why}
        report.enter_singles(regrouped.singles)
        for warning in regrouped.warnings:
            report.warn(warning)
        report.enter_problems(regrouped.problems)
