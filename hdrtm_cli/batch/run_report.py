"""The report of a run: messages, progress, the summary and the JSON report."""

import json
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Literal, TypeVar, get_args

from hdrtm_cli.batch import stdin
from hdrtm_cli.batch.guard import Guard, Kind, Output
from hdrtm_cli.batch.job import Job
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.batch.sources import NOT_A_PICTURE
from hdrtm_cli.config import Value
from hdrtm_cli.errors import HdrtmError, Interrupted, printable
from hdrtm_cli.version import __version__

Step = TypeVar("Step")
Status = Literal["done", "skipped", "failed", "pending"]
STATUSES: tuple[Status, ...] = get_args(Status)
_begun: set[str] = set()  # the paths of the reports that `RunReport.closing` has taken charge of


@dataclass(slots=True)
class Entry:
    """The outcome of one job, or of an input that gave no job. The JSON report has its fields."""

    input: str
    output: str | None = None
    status: Status = "pending"
    seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    stages: dict[str, float] = field(default_factory=dict)
    inputs: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    variant: dict[str, Value] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return f"{self.input} {self.variant}" if self.variant else self.input

    @classmethod
    def of(cls, job: Job) -> "Entry":
        inputs = [stdin.unmasked(source, "-") for source in job.sources]
        return cls(inputs[job.reference], job.output.path, inputs=inputs, variant={**job.variant})


class RunReport:
    """Verbosity is −1 for errors alone, 0 for warnings and a summary too, 1 for every file."""

    def __init__(self, verbosity: int = 0, started: float | None = None) -> None:
        self.verbosity = verbosity
        self.entries: dict[str, Entry] = {}
        self.warnings: list[str] = []  # that belong to no one entry
        self.passed_over: dict[str, str] = {}  # each file's reason
        self.singles: dict[str, str] = {}  # why each photograph that is in no set is so
        self.failed = False
        self._print = print
        self._last_error = ""
        self._held: dict[str, dict[str, None]] | None = None  # each warning's files, until the end
        self._start = started or time.perf_counter()

    @classmethod
    def of(cls, options: RunOptions) -> "RunReport":
        return cls(-1 if options.quiet else int(options.verbose), options.started)

    @property
    def on_terminal(self) -> bool:
        return self.verbosity >= 0 and sys.stderr.isatty()

    def say(self, message: str, level: int = 0) -> None:
        if self.verbosity >= level:
            self._print(printable(stdin.unmasked(message)), file=sys.stderr)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        self.say(f"hdrtm: warning: {message}")

    def fail(self, message: str) -> None:
        self.failed = True
        self.say(f"hdrtm: {message}", -1)

    def enter(self, entry: Entry) -> None:
        self.entries[entry.key] = replace(entry, error=entry.error and stdin.unmasked(entry.error))
        for note in entry.notes:
            self.say(f"{entry.input}: {note}", 1)
        for warning in entry.warnings:
            if self._held is None:
                self.say(f"hdrtm: warning: {entry.input}: {warning}")
            else:
                self._held.setdefault(warning, {})[entry.input] = None
        if entry.error:
            if entry.error != self._last_error:  # as for each variant of an unreadable file
                self.fail(entry.error)
            self._last_error = entry.error if entry.variant else ""
        elif entry.status != "pending":
            stages = "".join(f", {name} {took:.2f} s" for name, took in entry.stages.items())
            self.say(f"{entry.input} -> {entry.output}: {entry.status}{stages}", 1)

    def enter_problems(self, problems: Mapping[str, str]) -> None:
        for path, error in problems.items():
            self.enter(Entry(path, status="failed", error=error))

    def enter_singles(self, reasons: Mapping[str, str]) -> None:
        self.singles |= reasons
        for path, reason in reasons.items():
            self.say(f"{path}: {reason}", 1)

    def clock(self, label: str) -> AbstractContextManager[None]:
        """Show the elapsed time, on a terminal."""
        return elapsed_time(label) if self.on_terminal else nullcontext()

    def wrote(self, path: str | None) -> None:
        if self.on_terminal:
            seconds = time.perf_counter() - self._start
            self.say(f"wrote {'stdout' if path == '-' else path} in {seconds:.1f} s")

    def progress(self, steps: Iterable[Step], total: int, label: str) -> Iterator[Step]:
        """Yield the steps, with a progress bar or the elapsed time on a terminal."""
        if not total or not self.on_terminal:
            yield from steps
        elif total == 1:
            with elapsed_time(label):
                steps = list(steps)
            yield from steps
        else:
            from tqdm import tqdm

            self._print = tqdm.write
            with tqdm(desc=label, total=total, unit="file", leave=False, smoothing=0.05) as bar:
                for step in steps:
                    yield step
                    bar.update()

    def _say_held_warnings(self) -> None:
        """Each warning once, however many files it concerns."""
        for warning, (first, *others) in (self._held or {}).items():
            files = f"{first} and {len(others)} more" if others else first
            self.say(f"hdrtm: warning: {files}: {warning}")

    def list_passed_over(self) -> None:
        for path, reason in self.passed_over.items():
            self.say(f"{path}: passed over: {reason}", 1)
        if count := len(self.passed_over):
            tally = Counter(self.passed_over.values()).most_common()
            reasons = "; ".join(f"{reason} ({times})" for reason, times in tally)
            hint = "" if self.verbosity else ". -v lists them"
            noun = "file" if NOT_A_PICTURE in self.passed_over.values() else "picture"
            self.say(f"passed over {counted(count, noun)}: {reasons}{hint}")

    def write(self, report: Output, interrupted: bool) -> None:
        tally = Counter(entry.status for entry in self.entries.values())
        record = {
            "hdrtm": __version__,
            "interrupted": interrupted,
            "seconds": time.perf_counter() - self._start,
            "summary": {status: tally[status] for status in STATUSES},
            "files": [asdict(entry) for entry in self.entries.values()],
            "warnings": self.warnings,
            "passed_over": self.passed_over,
            "singles": self.singles,
        }
        report.write(json.dumps(record, indent=1).encode() + b"\n")

    @contextmanager
    def closing(self, report: Output | None) -> Iterator[None]:
        """Print the summary and write the JSON report, however the run ends."""
        if report:
            _begun.add(report.path)
        interrupted = True
        self._held = None if self.verbosity > 0 else {}
        try:
            yield
            interrupted = False
        finally:
            tally = Counter(entry.status for entry in self.entries.values())
            seconds = time.perf_counter() - self._start
            if report:
                self.write(report, interrupted)
            self._say_held_warnings()
            self.list_passed_over()
            if len(self.entries) > 1 or tally["skipped"]:
                shown = STATUSES if tally["pending"] else STATUSES[:3]
                counts = ", ".join(f"{tally[status]} {status}" for status in shown)
                self.say(f"{counts} in {seconds:.1f} s")
            elif tally["done"]:
                (entry,) = self.entries.values()
                self.wrote(entry.output)


@contextmanager
def reporting_interruption(path: str, options: RunOptions) -> Iterator[None]:
    """Write a report with no jobs if a command is interrupted while it searches, groups or plans.

    Otherwise the last run's report would pass for this one's. The inputs are not known yet, so
    nothing but a report of ours is replaced, even with --force.
    """
    _begun.discard(path)
    try:
        yield
    except Interrupted:
        if path not in _begun:
            with suppress(HdrtmError):
                RunReport.of(options).write(Guard().permit(path, Kind.JSON), interrupted=True)
        raise


@contextmanager
def elapsed_time(label: str) -> Iterator[None]:
    """Show a line on stderr that counts the seconds, and erase it at the end."""
    start, finished = time.monotonic(), threading.Event()

    def show(text: str) -> None:
        print(f"\r{text}", end="", file=sys.stderr, flush=True)

    def tick() -> None:
        while True:
            line = f"{label}... {time.monotonic() - start:.0f} s"
            show(line)
            if finished.wait(0.5):
                show(" " * (len(line) + 2) + "\r")  # Ctrl-C adds two characters
                return

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        finished.set()
        ticker.join()


def print_row(*cells: str) -> None:
    """Print a tab-separated line to stdout, escaping control characters in file names."""
    print("\t".join(map(printable, cells)), flush=True)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
