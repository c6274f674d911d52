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
from functools import partial
from multiprocessing import resource_tracker

import joblib
import psutil

from hdrtm_cli.bands import limit_threads
from hdrtm_cli.batch.attempts import Attempt, Dispatch, Item, Value, WorkerLost, attempt
from hdrtm_cli.batch.memory import affordable_jobs, available_memory, memory_needed
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, HdrtmError
from hdrtm_cli.formats.libraries import silence_decoders


@contextmanager
def local_pool(
    jobs: int | None, sources: list[str], settings: Settings | None, timeout: float | None
) -> Iterator[Dispatch]:
    """`jobs` workers, or as many as cores and memory allow. They share the cores as threads."""
    cores = joblib.cpu_count()
    if jobs is None and len(sources) > 1:
        needs = [memory_needed(settings, source) for source in sources]
        jobs = affordable_jobs(cores, needs, available_memory())
    jobs = min(jobs or 1, len(sources))
    if timeout:
        from hdrtm_cli.batch.isolation import dispatch_to_subprocesses

        yield partial(dispatch_to_subprocesses, jobs, cores // jobs, timeout)
    else:
        yield partial(_dispatch, jobs, cores // jobs)


def _dispatch(
    jobs: int, threads: int, task: Callable[[Item], Value], numbered: Iterator[tuple[int, Item]]
) -> Generator[tuple[int, Attempt[Value]], None, None]:
    # With n_jobs=1 joblib would work in this process, where a crash ends everything.
    parallel = joblib.Parallel(
        n_jobs=max(jobs, 2),
        pre_dispatch=1 if jobs == 1 else 2 * jobs,
        batch_size=1,
        return_as="generator_unordered",
        max_nbytes=None,
        initializer=_start_worker,
        initargs=(os.getpid(), threads),
    )
    try:
        with parallel, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")  # about tasks that we cancel
            with _sigint_blocked():
                attempts = parallel(
                    joblib.delayed(_attempt_numbered)(task, index, item) for index, item in numbered
                )
            yield from attempts
    except BrokenExecutor as error:
        raise WorkerLost from error
    except OSError as error:
        raise HdrtmError(
            Cause.WORKERS, f"cannot start worker processes: {error.strerror}"
        ) from error


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """Workers inherit a blocked SIGINT, so Ctrl-C cannot interrupt their imports."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # now, because starting it unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent_pid: int, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    limit_threads(threads)
    silence_decoders()
    threading.Thread(target=_exit_with_parent, args=(parent_pid,), daemon=True).start()


def _exit_with_parent(parent_pid: int) -> None:
    with suppress(psutil.Error):
        process = psutil.Process(parent_pid)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)


def _attempt_numbered(
    task: Callable[[Item], Value], index: int, item: Item
) -> tuple[int, Attempt[Value]]:
    faulthandler.disable()  # joblib turns it on, but a crash gets one line from the parent
    return index, attempt(task, item)
