import json
import os
import signal
from pathlib import Path
from unittest.mock import Mock

import psutil
import pytest

import inline
from hdrtm_cli.errors import Interrupted
from platforms import posix_only
from support import hdrtm, read_png

NAMES = [f"{letter}{number}" for letter in "az" for number in range(5)]


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_file_that_kills_its_worker_twice_is_named_and_the_rest_finish(scenes, sabotaged, jobs):
    scenes(*NAMES, "poison", "unlucky")
    result = hdrtm("map", "in", "-o", "out", "-j", jobs, status=1, env=sabotaged)
    error, summary = result.stderr.splitlines()
    assert "poison.pfm: its worker died twice" in error
    assert summary.startswith("11 done, 0 skipped, 1 failed") and os.path.exists("struck")
    assert sorted(os.listdir("out")) == sorted(f"{name}.png" for name in [*NAMES, "unlucky"])


@pytest.mark.parametrize("others", [[], ["a", "poison", "unlucky", "z"]])
def test_a_file_that_hangs_fails_and_the_rest_finish(scenes, sabotaged, others):
    scenes("hang", *others)
    said = hdrtm("map", "in", "-o", "out", "--timeout", 2, status=1, env=sabotaged).stderr
    assert "hang.pfm: timed out after 2 s" in said
    if others:
        assert "poison.pfm: its worker died twice" in said
        assert sorted(os.listdir("out")) == ["a.png", "unlucky.png", "z.png"]


@posix_only("signals to send")
@pytest.mark.parametrize(
    ("how", "flags"),
    [
        ("Ctrl-C", []),
        ("SIGTERM", []),
        ("SIGKILL", []),
        ("Ctrl-C", ["--timeout", 99]),
        ("SIGKILL", ["--timeout", 99]),
    ],
)
def test_stopping_the_parent_stops_everything_and_a_rerun_finishes(
    scenes, sabotaged, start, until, how, flags
):
    scenes("a", "slow")
    parent = start(
        "map", "in", "-o", "out", "-j", 2, "--report", "report.json", *flags, env=sabotaged
    )
    until(lambda: os.path.exists("stalled") and os.path.exists("out/a.png"))
    family = parent.children(recursive=True)
    assert len(family) >= 2
    if how == "Ctrl-C":
        os.killpg(parent.pid, signal.SIGINT)  # as a terminal does
    else:
        parent.send_signal(getattr(signal, how))
    until(lambda: not any(map(alive, family)), seconds=3)
    assert list(Path("out").glob("*.png")) == [Path("out/a.png")]

    if how == "SIGKILL":
        assert list(Path("out").glob(".hdrtm-*.tmp"))
    else:
        assert parent.wait(10) == 130
        assert parent.stderr.read().splitlines()[1:] == ["hdrtm: interrupted"]
        report = json.loads(Path("report.json").read_text())
        assert report["interrupted"] and report["files"][1]["status"] == "pending"
    assert "1 done, 1 skipped" in inline.hdrtm("map", "in", "-o", "out").stderr
    assert sorted(os.listdir("out")) == ["a.png", "slow.png"]


@posix_only("signals to send")
def test_ctrl_c_while_the_workers_start_prints_no_traceback(scenes, start, until):
    scenes(*NAMES)
    parent = start("map", "in", "-o", "out", "-j", 2)

    def workers_are_importing():
        children = [one for one in parent.children() if "popen_loky" in " ".join(one.cmdline())]
        return children and children[0].memory_info().rss > 15 << 20

    until(workers_are_importing)
    os.killpg(parent.pid, signal.SIGINT)
    assert "Traceback" not in parent.communicate(timeout=20)[1]
    assert parent.returncode == 130


def test_two_runs_into_one_folder(scenes, start):
    names = [f"s{number}" for number in range(20)]
    scenes(*names)
    runs = [start("map", "in", "-o", "out", "--exposure", stops) for stops in (0, 1)]
    assert [run.wait(60) for run in runs] == [0, 0]
    assert len(os.listdir("out")) == len(names)
    assert all(read_png(f"out/{name}.png").shape == (48, 64, 3) for name in names)


@pytest.mark.parametrize(
    ("command", "step"),
    [
        ("map in --brackets", "inputs.find_sources"),
        ("merge in", "inputs.find_sources"),
        ("decompose in", "inputs.find_sources"),
        ("map in", "run.check_jobs"),
    ],
)
def test_an_interruption_before_the_work_replaces_the_last_report(
    command, step, scenes, monkeypatch
):
    scenes("a")
    inline.hdrtm("map", "in", "-c", "linear", "--report", "report.json")
    monkeypatch.setattr(f"hdrtm_cli.batch.{step}", Mock(side_effect=Interrupted))
    line = inline.refusal(*command.split(), "--report", "report.json", status=130)
    report = json.loads(Path("report.json").read_text())
    assert line == "hdrtm: interrupted" and report["interrupted"] and report["files"] == []

    before = inline.tree()
    inline.hdrtm(*command.split(), "--report", "in/a.pfm", "--force", status=None)
    assert inline.tree() == before
