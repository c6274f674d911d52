"""Running a task over many files, so that a bad file or a dead worker costs only that file."""

import faulthandler
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass

from hdrtm_cli._kernels import kernels
from hdrtm_cli.batch import stdin
from hdrtm_cli.batch.attempts import Attempt, Dispatch, Item, Value, WorkerLost, attempt, crashed
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import printable


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None  # None for as many as the cores and the memory allow
    scheduler: str | None = None
    settings: Settings | None = None  # to estimate a mapping's memory; None for scoring
    timeout: float | None = None  # seconds for each item
    isolate: bool = False  # even a lone item gets a worker, since the run must survive its crash

    @classmethod
    def of(cls, options: RunOptions, settings: Settings | None = None) -> "Workers":
        return cls(options.jobs, options.scheduler, settings, options.timeout)


def run(
    task: Callable[[Item], Value], items: Sequence[Item], workers: Workers
) -> Generator[tuple[Item, Attempt[Value]], None, None]:
    """Yield each item with its attempt, as they finish. Closing the iterator stops the workers."""
    needs_worker = workers.scheduler or workers.timeout or workers.isolate
    if not items or (len(items) == 1 and not needs_worker):
        for item in items:
            with naming_in_crash(item.source):
                outcome = attempt(task, item)
            yield item, outcome
        return
    with _open_pool([item.source for item in items], workers) as dispatch:
        waiting = deque(range(len(items)))
        while waiting:
            interrupted = yield from _run_until_worker_dies(dispatch, task, items, waiting)
            for index in interrupted:
                yield from _retry_alone(dispatch, task, items[index])


@contextmanager
def naming_in_crash(path: str) -> Iterator[None]:
    """If a decoder crashes this process, end it with status 1 and a line that names the file.

    A worker would survive the crash, but must import NumPy anew. A fork is unsafe on macOS and
    absent on Windows. The signal handler costs a few system calls.
    """
    # Stand aside for a developer who wants the traceback, and for a program that has taken stderr.
    stream = sys.__stderr__
    if faulthandler.is_enabled() or stream is None or stream is not sys.stderr:
        yield
        return
    line = f"hdrtm: {printable(stdin.unmasked(path))}: crashed on this file, which may be damaged\n"
    if stream.isatty():
        line = f"\r{line}"  # over the elapsed time
    kernels.set_crash_line(line.encode(stream.encoding, "backslashreplace"))
    try:
        yield
    finally:
        kernels.set_crash_line(None)


def _open_pool(sources: list[str], workers: Workers) -> AbstractContextManager[Dispatch]:
    if workers.scheduler:
        from hdrtm_cli.batch.cluster import cluster_pool

        return cluster_pool(workers.scheduler, sources, workers.timeout)
    from hdrtm_cli.batch.local import local_pool

    return local_pool(workers.jobs, sources, workers.settings, workers.timeout)


def _retry_alone(
    dispatch: Dispatch, task: Callable[[Item], Value], item: Item
) -> Iterator[tuple[Item, Attempt[Value]]]:
    """An item that was in flight when a worker died may be innocent, so it gets two more tries."""
    for _ in range(2):
        interrupted = yield from _run_until_worker_dies(dispatch, task, [item], deque([0]))
        if not interrupted:
            return
    yield item, crashed(item)


def _run_until_worker_dies(
    dispatch: Dispatch, task: Callable[[Item], Value], items: Sequence[Item], waiting: deque[int]
) -> Generator[tuple[Item, Attempt[Value]], None, list[int]]:
    """Work through `waiting` until a worker dies; return the items then in flight."""
    in_flight: set[int] = set()

    def feed() -> Iterator[tuple[int, Item]]:
        while waiting:
            index = waiting.popleft()
            in_flight.add(index)
            yield index, items[index]

    try:
        with closing(dispatch(task, feed())) as attempts:
            for index, outcome in attempts:
                in_flight.remove(index)
                yield items[index], outcome
    except WorkerLost:
        pass
    return sorted(in_flight)
