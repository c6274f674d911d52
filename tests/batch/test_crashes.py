"""A lone file is read in the command's own process, where a decoder may crash."""

import os
import subprocess
import sys

import pytest

from platforms import posix_only

pytest.importorskip("hdrtm_cli._kernels.compiled")

# The command, with a pipeline that crashes while the streams are redirected, as in a decoder.
PROGRAM = """
import faulthandler, os, sys, threading
from hdrtm_cli.cli import main
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.pipeline import picture

def in_threads():
    threads = [threading.Thread(target=faulthandler._read_null) for _ in range(4)]
    for method in ("start", "join"):
        for thread in threads:
            getattr(thread, method)()

def crash(*_, **__):
    with foreign_decoder("test"):
        %s()

picture.map_picture = crash
main()
"""


@pytest.mark.parametrize(
    "crash",
    [
        "faulthandler._read_null",
        "in_threads",
        pytest.param("os.abort", marks=posix_only("single C runtime")),
        pytest.param("faulthandler._stack_overflow", marks=posix_only("signal stack")),
    ],
)
def test_a_crash_ends_with_a_line_that_names_the_file(crash, scenes):
    scenes("a")
    command = [sys.executable, "-c", PROGRAM % crash, "map", "in/a.pfm"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.stderr == "hdrtm: in/a.pfm: crashed on this file, which may be damaged\n"
    assert result.returncode == 1 and os.listdir("in") == ["a.pfm"]
