"""Whole-process measurements, and the machine that they were made on."""

import json
import platform
import re
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import joblib
import psutil

from hdrtm_cli._kernels import COMPILED
from hdrtm_cli.errors import Cause, HdrtmError
from hdrtm_cli.version import __version__

HDRTM = (sys.executable, "-P", "-m", "hdrtm_cli")


class Timing(NamedTuple):
    seconds: float
    mib: float


def time_command(command: Sequence[str], timeout: float = 600) -> Timing:
    """Run a command with no shell. Failing or hanging raises an HdrtmError."""
    # Without site packages the stopwatch stays small, but on Windows it needs psutil.
    flags = ["-P"] if sys.platform == "win32" else ["-I", "-S"]
    stopwatch = [sys.executable, *flags, str(Path(__file__).with_name("stopwatch.py"))]
    with subprocess.Popen(
        [*stopwatch, str(timeout), *command],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    ) as process:
        assert process.stdout
        result = json.loads(process.stdout.read() or b'{"error": "the stopwatch died"}')
    if "error" in result:
        raise HdrtmError(Cause.CRASHED, result["error"])
    return Timing(**result)


def environment() -> dict[str, str]:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return {
        "hdrtm": __version__,
        "kernels": "compiled" if COMPILED else "NumPy",
        "python": platform.python_version(),
        **{name.lower(): metadata.version(name) for name in ("numpy", "scipy", "OpenEXR")},
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor,
        "cores": str(joblib.cpu_count()),
        "memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
    }


def describe(facts: dict[str, str]) -> str:
    return ", ".join(f"{name} {value}" for name, value in facts.items())
