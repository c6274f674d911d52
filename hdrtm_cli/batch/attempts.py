"""The types that pass between the runner and its workers."""

import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from hdrtm_cli.errors import HdrtmError, as_file_error


class HasSource(Protocol):
    @property
    def source(self) -> str: ...


Item = TypeVar("Item", bound=HasSource)
Value = TypeVar("Value")


@dataclass(frozen=True)
class Attempt(Generic[Value]):
    """The outcome of running a task once: its value or its error."""

    value: Value | None = None
    error: str | None = None
    seconds: float = 0.0
    error_type: type[Exception] | None = None  # of a failure that the input or the output caused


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
        with as_file_error(item.source):
            return Attempt(task(item), None, time.perf_counter() - start)
    except HdrtmError as error:
        kind = MemoryError if isinstance(error.__cause__, MemoryError) else type(error)
        return Attempt(None, str(error), time.perf_counter() - start, kind)
    except Exception as error:  # a bug that one file triggers must not stop the other files
        message = f"{item.source}: internal error, please report it: {error!r}"
        return Attempt(None, message, time.perf_counter() - start)


def crashed(item: HasSource) -> Attempt[Value]:
    return Attempt(error=f"{item.source}: its worker died twice; it crashed or ran out of memory")
