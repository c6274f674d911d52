"""Work on one picture in bands of rows, on several threads.

Bands depend on the picture's size alone, so results never depend on the number of threads.
NumPy and the kernels release the GIL, and a band's temporaries stay in the cache.
"""

import os
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

BAND_PIXELS = 1 << 17
MOST_THREADS = 8  # the work is bound by memory, and more would only queue for the GIL

_limit = MOST_THREADS


def limit_threads(count: int) -> None:
    global _limit
    _limit = max(1, min(count, MOST_THREADS))


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(_limit, cores or 1)


def slices(length: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def bands(shape: Sequence[int]) -> list[slice]:
    # A multiple of 8 rows fills the vector lanes of NumPy's FFT.
    return slices(shape[0], max(8, BAND_PIXELS // shape[1] // 8 * 8))


def in_own_thread(work: Callable[[], Result]) -> Result:
    """For libraries that tie resources to the calling thread, and free them only when it ends."""
    outcome: list[Result] = []
    failures: list[BaseException] = []

    def run() -> None:
        try:
            outcome.append(work())
        except BaseException as error:
            failures.append(error)

    thread = threading.Thread(target=run)
    thread.start()
    thread.join()
    if failures:
        raise failures[0]
    return outcome[0]


def each_band(work: Callable[[slice], Result], shape: Sequence[int]) -> list[Result]:
    return each(work, bands(shape))


def each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` applied to every item, in order. The calling thread takes its share."""
    results: dict[int, Result] = {}
    failures: list[BaseException] = []
    queue = iter(range(len(items)))

    def drain() -> None:
        try:
            for index in queue:
                if failures:
                    return
                results[index] = work(items[index])
        except BaseException as error:
            failures.append(error)

    helpers = [threading.Thread(target=drain) for _ in range(min(thread_count(), len(items)) - 1)]
    for helper in helpers:
        helper.start()
    drain()
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[0]
    return [results[index] for index in range(len(items))]
