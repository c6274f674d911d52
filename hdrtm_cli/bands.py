"""Work on a picture in bands of rows: on several threads, and on demand.

Bands depend on the picture's size alone, so results never depend on the number of threads.
NumPy and the kernels release the GIL, and a band's temporaries stay in the cache.
"""

import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from hdrtm_cli.arrays import Array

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


class Rows(Protocol):
    """Gives any run of rows, to several threads at once. A NumPy array is one."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...
    def __getitem__(self, rows: slice, /) -> Array: ...


class LazyRows:
    """Rows that `make` computes anew at every request, given a slice inside the picture."""

    def __init__(
        self, shape: tuple[int, ...], dtype: DTypeLike, make: Callable[[slice], Array]
    ) -> None:
        self.shape = shape
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self._make = make

    def __getitem__(self, rows: slice, /) -> Array:
        start, stop, step = rows.indices(self.shape[0])
        if step != 1:
            raise IndexError("lazy rows come only in unbroken runs")
        return self._make(slice(start, stop))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        whole = np.empty(self.shape, dtype or self.dtype)
        each_band(lambda rows: whole.__setitem__(rows, self._make(rows)), self.shape)
        return whole
