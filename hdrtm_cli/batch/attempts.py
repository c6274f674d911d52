"""The types that pass between the runner and its workers."""

import sys
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from hdrtm_cli.errors import Cause, FileError, HdrtmError, as_file_error


class HasSource(Protocol):
    @property
    def source(self) -> str: ...


Item = TypeVar("Item", bound=HasSource)
Value = TypeVar("Value")


@dataclass(frozen=True)
class Attempt(Generic[Value]):
    """The outcome of running a task once: its value or its error."""

    value: Value | None = None
    error: HdrtmError | None = None
    seconds: float = 0.0


class Dispatch(Protocol):
    """Runs a task on numbered items, and raises WorkerLost if a worker dies."""

    def __call__(
        self, task: Callable[[Item], Value], numbered: Iterator[tuple[int, Item]], /
    ) -> Generator[tuple[int, Attempt[Value]], None, None]: ...


class WorkerLost(Exception):
    """A worker process died."""


def attempt(task: Callable[[Item], Value], item: Item) -> Attempt[Value]:
    start = time.perf_counter()
    try:
        # A user's own operator may print, and stdout may be carrying a picture or a report.
        with as_file_error(item.source), redirect_stdout(sys.stderr):
            return Attempt(task(item), None, time.perf_counter() - start)
    except HdrtmError as error:
        return Attempt(None, error, time.perf_counter() - start)
    except Exception as error:  # a bug that one file triggers must not stop the other files
        bug = FileError(Cause.BUG, f"internal error, please report it: {error!r}", path=item.source)
        return Attempt(None, bug, time.perf_counter() - start)


def crashed(item: HasSource) -> Attempt[Value]:
    problem = "its worker died twice; it crashed or ran out of memory"
    return Attempt(error=FileError(Cause.CRASHED, problem, path=item.source))
