"""joblib on a Dask cluster, with the files on shared storage."""

import logging
import os
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any

import joblib
from joblib._dask import DaskDistributedBackend

from hdrtm_cli.batch.attempts import Attempt, Dispatch, WorkerLost
from hdrtm_cli.batch.isolation import attempt_apart
from hdrtm_cli.errors import ConfigError, HdrtmError
from hdrtm_cli.version import __version__

CONNECT_SECONDS = 5
PATIENCE_SECONDS = 15  # with no worker at all


@contextmanager
def cluster_pool(address: str, sources: list[str]) -> Iterator[Dispatch]:
    try:
        import distributed
    except ImportError:
        raise ConfigError("--scheduler needs Dask; install hdrtm's 'cluster' extra") from None
    for library in ("distributed", "tornado", "asyncio"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise HdrtmError(f"{address}: no Dask scheduler answers at this address") from None

    def dispatch(
        task: Callable[[Any], Any], numbered: Iterator[tuple[int, Any]]
    ) -> Generator[tuple[int, Attempt[Any]], None, None]:
        backend, finished = _Backend(client=client), threading.Event()
        threading.Thread(target=backend.watch, args=(address, finished), daemon=True).start()
        parallel = joblib.Parallel(-1, backend, batch_size=1, return_as="generator_unordered")
        calls = (joblib.delayed(attempt_apart)(task, *pair, os.getcwd()) for pair in numbered)
        try:
            yield from parallel(calls)
        except distributed.KilledWorker as error:
            raise WorkerLost from error
        finally:
            finished.set()

    with client:
        _check_workers(client, address, sources)
        yield dispatch


def _check_workers(client: Any, address: str, sources: list[str]) -> None:
    try:
        client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
    except TimeoutError:
        raise HdrtmError(f"{address}: the cluster has no workers") from None
    sample = [os.path.abspath(path) for path in sources[:: len(sources) // 16 + 1]]
    sample = list(filter(os.path.exists, sample))

    # Nested, so that it travels by value to a worker that lacks hdrtm.
    def complaint(version: str) -> str | None:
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

    for worker, problem in client.run(complaint, __version__, on_error="ignore").items():
        if problem:
            raise HdrtmError(f"worker {worker} {problem}")


class _Backend(DaskDistributedBackend):  # type: ignore[misc]
    """joblib's backend waits for ever on a task that Dask gives up, or when no worker is left."""

    def __init__(self, client: Any) -> None:
        super().__init__(client=client)
        self.pending: set[Future[Any]] = set()

    def effective_n_jobs(self, n_jobs: int) -> int:
        return max(2, sum(self.client.nthreads().values()))  # 1 would mean "work in this process"

    def submit(self, func: Any, callback: Any = None) -> Future[Any]:
        future = super().submit(func, lambda result: None)
        self.pending.add(future)
        future.add_done_callback(self.pending.discard)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Future[Any]) -> Any:
        if isinstance(future.result(), BaseException):
            raise HdrtmError("the Dask scheduler was lost, or cancelled the work")
        return super().retrieve_result_callback(future.result())

    def watch(self, address: str, finished: threading.Event) -> None:
        last_seen = time.monotonic()
        while not finished.wait(0.5):
            with suppress(Exception):  # a lost scheduler raises many kinds
                if self.client.nthreads():
                    last_seen = time.monotonic()
            if time.monotonic() - last_seen > PATIENCE_SECONDS:
                for future in self.pending.copy():
                    with suppress(InvalidStateError):
                        future.set_exception(
                            HdrtmError(f"{address}: the cluster has no workers left")
                        )
