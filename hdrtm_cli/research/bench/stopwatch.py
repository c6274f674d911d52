"""Times one command and prints JSON: python stopwatch.py TIMEOUT PROGRAM [ARGUMENT...]

A child's peak memory starts from its parent's, so the parent must be a process as small as this.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress


def measure(timeout: float, command: list[str]) -> dict[str, object]:
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        try:
            child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        except OSError as error:
            return {"error": f"cannot run {command[0]}: {str(error.strerror).lower()}"}

        def kill() -> None:
            with suppress(OSError):
                os.killpg(child.pid, signal.SIGKILL)

        def kill_when_orphaned() -> None:
            os.read(0, 1)  # our caller holds this pipe open until it exits or gives up
            kill()

        for watcher in (
            threading.Timer(timeout, kill),
            threading.Thread(target=kill_when_orphaned),
        ):
            watcher.daemon = True
            watcher.start()
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        kill()  # whatever it left running
        log.seek(max(0, log.seek(0, os.SEEK_END) - 300))
        last_line = log.read().decode(errors="replace").strip().rpartition("\n")[2]

    if code := os.waitstatus_to_exitcode(status):
        if seconds >= timeout:
            return {"error": f"stopped after {timeout:g} s; --timeout allows more"}
        ending = f"exit status {code}" if code > 0 else f"killed by signal {-code}"
        return {"error": f"{ending}: {last_line}" if last_line else ending}
    return {
        "seconds": seconds,
        "mib": usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10),
    }


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        os.write(1, json.dumps(measure(float(sys.argv[1]), sys.argv[2:])).encode())
