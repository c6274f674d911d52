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

if sys.platform == "win32":
    import psutil

    def family(child: subprocess.Popen[bytes]) -> list[psutil.Process]:
        with suppress(psutil.Error):
            process = psutil.Process(child.pid)
            return [process, *process.children(recursive=True)]
        return []

    def kill(child: subprocess.Popen[bytes]) -> None:
        for process in family(child):
            with suppress(psutil.Error):
                process.kill()

    def wait(child: subprocess.Popen[bytes]) -> tuple[int, int]:
        """The exit status and the peak bytes, which Windows tells only while a process lives."""
        peak = 0
        while True:
            for process in family(child):
                with suppress(psutil.Error):
                    peak = max(peak, process.memory_info().peak_wset)
            with suppress(subprocess.TimeoutExpired):
                return child.wait(0.05), peak

else:

    def kill(child: subprocess.Popen[bytes]) -> None:
        with suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)

    def wait(child: subprocess.Popen[bytes]) -> tuple[int, int]:
        """The exit status and the peak bytes."""
        _, status, usage = os.wait4(child.pid, 0)
        unit = 1 if sys.platform == "darwin" else 1024
        return os.waitstatus_to_exitcode(status), usage.ru_maxrss * unit


def measure(timeout: float, command: list[str]) -> dict[str, object]:
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        try:
            child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        except OSError as error:
            return {"error": f"cannot run {command[0]}: {str(error.strerror).lower()}"}

        def kill_when_orphaned() -> None:
            os.read(0, 1)  # our caller holds this pipe open until it exits or gives up
            kill(child)

        for watcher in (
            threading.Timer(timeout, kill, [child]),
            threading.Thread(target=kill_when_orphaned),
        ):
            watcher.daemon = True
            watcher.start()
        code, peak_bytes = wait(child)
        seconds = time.perf_counter() - start
        kill(child)  # whatever it left running
        log.seek(max(0, log.seek(0, os.SEEK_END) - 300))
        last_line = log.read().decode(errors="replace").strip().rpartition("\n")[2]

    if code:
        if seconds >= timeout:
            return {"error": f"stopped after {timeout:g} s; --timeout allows more"}
        ending = f"exit status {code}" if code > 0 else f"killed by signal {-code}"
        return {"error": f"{ending}: {last_line}" if last_line else ending}
    return {"seconds": seconds, "mib": peak_bytes / 2**20}


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        os.write(1, json.dumps(measure(float(sys.argv[1]), sys.argv[2:])).encode())
