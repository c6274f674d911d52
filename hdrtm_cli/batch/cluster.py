"""A Dask cluster, with the files on shared storage."""

import logging
import os
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

from hdrtm_cli.batch.attempts import Attempt, Dispatch, Item, Value, WorkerLost
from hdrtm_cli.batch.isolation import attempt_in_subprocess
from hdrtm_cli.errors import Cause, ConfigError, HdrtmError
from hdrtm_cli.version import __version__

if TYPE_CHECKING:
    from distributed import Client, Future

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
CONNECT_SECONDS = 5
NO_WORKER_SECONDS = 15  # how long to wait while the cluster has no worker
SAMPLED_SOURCES = 16  # at most this many are looked for on each worker


@contextmanager
def cluster_pool(address: str, sources: list[str], timeout: float | None) -> Iterator[Dispatch]:
    try:
        import distributed
    except ImportError:
        raise ConfigError("--scheduler needs Dask; install hdrtm's 'cluster' extra") from None
    for name in ["asyncio", "tornado", *logging.root.manager.loggerDict]:
        if name.startswith(("distributed", "tornado", "asyncio")):
            logging.getLogger(name).setLevel(logging.CRITICAL)
    # Dask's warning is a long table. The checks below report the differences that matter.
    warnings.filterwarnings("ignore", category=distributed.versions.VersionMismatchWarning)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError):
        raise HdrtmError(
            Cause.WORKERS, "no Dask scheduler answers at this address", path=address
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=NO_WORKER_SECONDS)
        except TimeoutError:
            raise HdrtmError(Cause.WORKERS, "the cluster has no workers", path=address) from None
        _check_python(client)
        _check_workers(client, sources)
        yield partial(_dispatch, client, address, timeout)


def _dispatch(
    client: "Client",
    address: str,
    timeout: float | None,
    task: Callable[[Item], Value],
    numbered: Iterator[tuple[int, Item]],
) -> Generator[tuple[int, Attempt[Value]], None, None]:
    import distributed

    busy: dict[Future, int] = {}
    last_seen = time.monotonic()
    try:
        while True:
            if threads := _thread_count(client):
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > NO_WORKER_SECONDS:  # Dask would wait for ever
                raise HdrtmError(Cause.WORKERS, "the cluster has no workers left", path=address)
            capacity = 2 * max(threads, 1)  # each thread has a task running and one queued
            for index, item in islice(numbered, max(capacity - len(busy), 0)):
                work = partial(attempt_in_subprocess, task, item, timeout, os.getcwd())
                busy[client.submit(work, key=f"hdrtm-{os.urandom(16).hex()}")] = index
            if not busy:
                return
            with suppress(TimeoutError):
                distributed.wait(list(busy), timeout=0.5, return_when="FIRST_COMPLETED")
            finished = [future for future in busy if future.done()]
            for future in finished:
                yield busy.pop(future), future.result()
    except distributed.KilledWorker as error:
        raise WorkerLost from error
    except (CancelledError, OSError, distributed.client.ClosedClientError) as error:
        raise HdrtmError(
            Cause.WORKERS, "the Dask scheduler was lost, or cancelled the work", path=address
        ) from error
    finally:
        for future in busy:
            future.release()


def _thread_count(client: "Client") -> int:
    with suppress(Exception):  # a lost scheduler raises many kinds
        return sum(client.nthreads().values())
    return 0


def _check_python(client: "Client") -> None:
    """This check comes first, since Dask sends code as bytecode, which crashes another Python."""
    for worker, versions in client.get_versions(check=False)["workers"].items():
        theirs = ".".join(versions["host"]["python"].split(".")[:2])
        if theirs != PYTHON:
            raise HdrtmError(
                Cause.WORKERS,
                f"worker {worker} runs Python {theirs}, not {PYTHON}; Dask needs the same "
                "version on every machine",
            )


def _check_workers(client: "Client", sources: list[str]) -> None:
    """Every worker must have this version of hdrtm, and see the sources at the same paths."""
    stride = len(sources) // SAMPLED_SOURCES + 1
    sample = [os.path.abspath(path) for path in sources[::stride] if os.path.exists(path)]

    # A nested function is pickled by value, so it runs on a worker that lacks hdrtm.
    def find_problem(version: str) -> str | None:
        try:
            import hdrtm_cli
        except ImportError:
            return "does not have hdrtm installed"
        if hdrtm_cli.__version__ != version:
            return f"has hdrtm {hdrtm_cli.__version__}, not {version}"
        for path in sample:
            if not os.access(path, os.R_OK):
                return f"cannot see {path}; the files must be on shared storage, at the same path"
        return None

    for worker, problem in client.run(find_problem, __version__, on_error="ignore").items():
        if problem:
            raise HdrtmError(Cause.WORKERS, f"worker {worker} {problem}")
