import os
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from support import HDRTM, textured_scene, write_pfm

# Loaded by every Python process that a test starts. It makes a file's name decide what befalls the
# worker that opens it, so the program needs no test hooks.
SABOTAGE = """
import os, re, signal, sys, time

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)

def sabotage(event, arguments):
    if event not in ("open", "os.rename") or sys.orig_argv[1:3] == ["-m", "hdrtm_cli"]:
        return
    name = os.path.basename(str(arguments[event == "os.rename"]))
    if name == "poison.pfm":
        os.kill(os.getpid(), signal.SIGSEGV)
    if name == "assassin.pfm":
        os.kill(os.getppid(), KILL)
    if name == "unlucky.pfm" and not os.path.exists("struck"):
        os.mkdir("struck")
        os.kill(os.getpid(), KILL)
    if name == "hang.pfm":
        re.match("(a*)*b", "a" * 99)  # for ever, and holding the GIL
    if name == "slow.png" and event == "os.rename":
        os.mkdir("stalled")
        time.sleep(60)

sys.addaudithook(sabotage)
"""


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def scenes():
    def write(*names):
        for seed, name in enumerate(names):
            write_pfm(Path("in", name if "." in name else f"{name}.pfm"), textured_scene(seed=seed))

    return write


@pytest.fixture(scope="session")
def sabotaged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sabotage")
    (folder / "sitecustomize.py").write_text(SABOTAGE)
    return os.environ | {"PYTHONPATH": str(folder)}


def starter():
    """Starts the command, or another; whatever is left of it is killed afterwards."""
    started = []

    def start(*arguments, program=HDRTM, **options):
        options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True} | options
        started.append(psutil.Popen([*program, *map(str, arguments)], **options))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            process.wait()


start = pytest.fixture(starter, name="start")
start_for_module = pytest.fixture(starter, name="start_for_module", scope="module")


@pytest.fixture(scope="session")
def until():
    def until(condition, seconds=30):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)

    return until
