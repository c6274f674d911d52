"""Running tasks in subprocesses, so that one that hangs or crashes affects no other."""

import faulthandler
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice

from hdrtm_cli.bands import limit_threads
from hdrtm_cli.batch.attempts import Attempt, HasSource, Item, Value, attempt, crashed
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.libraries import silence_decoders


class WorkerProcess:
    """A process that takes one task at a time. It starts when needed, and again if it dies."""

    def __init__(self, threads: int, timeout: float | None, folder: str | None = None) -> None:
        self.threads = threads
        self.timeout = timeout
        self.folder = folder
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._stopped = False

    def attempt(self, task: Callable[[Item], Value], item: Item) -> Attempt[Value]:
        """Run the task, and once more if the process dies under it."""
        for _ in range(2):
            process = self._ensure_running()
            if process and (outcome := self._exchange(process, task, item)):
                return outcome
        return crashed(item)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            if self._process:
                self._process.kill()
                self._process.wait()

    def _ensure_running(self) -> subprocess.Popen[bytes] | None:
        """The live process, started if need be. None once `stop` has been called."""
        with self._lock:
            if self._stopped:
                return None
            if not self._process or self._process.poll() is not None:
                arguments = [str(self.threads), str(self.timeout or 0)]
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, *arguments],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    cwd=self.folder,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                    start_new_session=True,  # the parent decides what Ctrl-C means
                )
            return self._process

    def _exchange(
        self, process: subprocess.Popen[bytes], task: Callable[[Item], Value], item: Item
    ) -> Attempt[Value] | None:
        """Send the task and wait for its outcome; None if the process died."""
        assert process.stdin and process.stdout
        timed_out = threading.Event()

        def time_out() -> None:
            timed_out.set()
            process.kill()

        alarm = threading.Timer(self.timeout or 0, time_out)
        try:
            pickle.dump((task, item), process.stdin)
            process.stdin.flush()
            pickle.load(process.stdout)  # the task has begun; Python's start-up is not timed
            if self.timeout:
                alarm.start()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            process.kill()
            with suppress(OSError), process:
                pass  # closes its pipes and waits
        finally:
            alarm.cancel()
        if not timed_out.is_set():
            return None
        problem = f"timed out after {self.timeout:g} s"
        error = FileError(Cause.TIMED_OUT, problem, "--timeout sets the limit", item.source)
        return Attempt(error=error, seconds=self.timeout or 0)


def attempt_in_subprocess(
    task: Callable[[Item], Value], item: Item, timeout: float | None, folder: str
) -> Attempt[Value]:
    """Run one single-threaded task on a cluster's worker, with `folder` as working directory."""
    child = WorkerProcess(1, timeout, folder if os.path.isdir(folder) else None)
    try:
        return child.attempt(task, item)
    finally:
        child.stop()


def dispatch_to_subprocesses(
    count: int,
    threads: int,
    timeout: float,
    task: Callable[[Item], Value],
    numbered: Iterator[tuple[int, Item]],
) -> Generator[tuple[int, Attempt[Value]], None, None]:
    """A pool for --timeout. joblib's cannot stop one worker without stopping them all."""
    children = [WorkerProcess(threads, timeout) for _ in range(count)]
    with ThreadPoolExecutor(count) as waiters:
        try:
            idle = list(children)
            busy = {}
            while True:
                for index, item in islice(numbered, len(idle)):
                    child = idle.pop()
                    busy[waiters.submit(child.attempt, task, item)] = index, child
                if not busy:
                    return
                # On Windows, Ctrl-C cannot interrupt a wait that has no time limit.
                for future in wait(busy, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    index, child = busy.pop(future)
                    idle.append(child)
                    yield index, future.result()
        finally:
            for child in children:
                child.stop()


def _serve(timeout: float) -> None:
    """The worker's side: read pickled tasks from stdin, and write their outcomes to stdout."""
    requests, replies = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    # What a library prints must not be read as a reply. And on Windows, loading OpenBLAS waits for
    # any thread that is reading descriptor 0 (NumPy's issue 24290), which `listen` would be.
    with open(os.devnull, "r+b") as nowhere:
        os.dup2(nowhere.fileno(), 0)
        os.dup2(nowhere.fileno(), 1)
    waiting: queue.SimpleQueue[tuple[Callable[[HasSource], object], HasSource]] = (
        queue.SimpleQueue()
    )

    def listen() -> None:
        try:
            while True:
                waiting.put(pickle.load(requests))
        finally:
            os._exit(1)  # the parent is gone

    def reply(message: object) -> None:
        pickle.dump(message, replies)
        replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        task, item = waiting.get()
        reply("begun")
        if timeout:  # ends a hung task even if the parent was killed, and needs no GIL
            faulthandler.dump_traceback_later(timeout + 5, exit=True)
        reply(attempt(task, item))
        faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows has no sessions to keep Ctrl-C away
    limit_threads(int(sys.argv[1]))
    silence_decoders()
    _serve(float(sys.argv[2]))
