"""joblib worker processes on this machine, which never outlive their parent."""

import faulthandler
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any

import joblib
import psutil

from hdrtm_cli.batch.attempts import Attempt, Dispatch, WorkerLost, attempt
from hdrtm_cli.errors import HdrtmError
from hdrtm_cli.threads import limit_threads


@contextmanager
def local_pool(
    jobs: int | None, sources: list[str], memory_needed: Callable[[str], int]
) -> Iterator[Dispatch]:
    cores = joblib.cpu_count()
    if jobs is None:
        jobs = affordable_jobs(cores, [*map(memory_needed, sources)], available_memory())
    jobs = min(jobs, len(sources))

    def dispatch(
        task: Callable[[Any], Any], numbered: Iterator[tuple[int, Any]]
    ) -> Generator[tuple[int, Attempt[Any]], None, None]:
        # With n_jobs=1 joblib would work in this process, where a crash ends everything.
        parallel = joblib.Parallel(
            n_jobs=max(jobs, 2),
            pre_dispatch=1 if jobs == 1 else 2 * jobs,
            batch_size=1,
            return_as="generator_unordered",
            max_nbytes=None,
            initializer=_start_worker,
            initargs=(os.getpid(), cores // jobs),
        )
        try:
            with parallel, warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="joblib")  # about tasks that we cancel
                with _children_deaf_to_ctrl_c():
                    attempts = parallel(joblib.delayed(_work)(task, *pair) for pair in numbered)
                yield from attempts
        except BrokenExecutor as error:
            raise WorkerLost from error
        except OSError as error:
            raise HdrtmError(f"cannot start worker processes: {error.strerror}") from error

    yield dispatch


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Workers inherit a blocked SIGINT, so it cannot strike while they are still importing."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # now, because starting it unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def affordable_jobs(cores: int, needs: list[int], memory: int) -> int:
    """As many workers as there are cores, while the largest pictures would all fit at once."""
    largest = sorted(needs, reverse=True)[:cores]
    while len(largest) > 1 and sum(largest) > 0.85 * memory:
        largest.pop()
    return len(largest)


def available_memory() -> int:
    limits = [psutil.virtual_memory().available]
    groups = ["", "memory"]
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().strip().rpartition(":/")[2])
        groups += map(str, [own, *own.parents])
    for group in groups:  # a container's or a job scheduler's limit, under cgroup v2 or v1
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int(Path("/sys/fs/cgroup", group, name).read_text()))
    return min(limits)


def _start_worker(parent: int, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    limit_threads(threads)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)


def _work(task: Callable[[Any], Any], index: int, item: Any) -> tuple[int, Attempt[Any]]:
    faulthandler.disable()  # joblib turns it on, but a crash gets one line from the parent
    return index, attempt(task, item)
