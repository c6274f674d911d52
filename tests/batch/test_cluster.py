"""Against a real Dask scheduler and worker processes on 127.0.0.1."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import inline
from support import HDRTM, hdrtm, refusal

pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def new_cluster(until, sabotaged, tmp_path_factory):
    def new_cluster(start, workers):
        home = tmp_path_factory.mktemp("cluster")
        common = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        options = {"program": [sys.executable, "-m", "dask"], "stderr": subprocess.DEVNULL}
        options |= {"cwd": home, "env": sabotaged}
        card = home / "scheduler.json"
        start("scheduler", *common, "--port", 0, "--scheduler-file", card, **options)
        until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        for _ in range(workers):  # with no nanny, a worker that dies stays dead
            start("worker", address, *common, "--nthreads", 1, "--no-nanny", **options)
        return address

    return new_cluster


@pytest.fixture(scope="module")
def address(new_cluster, start_for_module):
    """Two workers, shared by the tests that leave them alive."""
    return new_cluster(start_for_module, 2)


def test_the_same_bytes_and_poison_costs_one_file(scenes, address):
    scenes("a", "b", "poison", "unlucky", "z")
    result = hdrtm("map", "in", "-o", "far", "--scheduler", address, status=1)
    error, summary = result.stderr.splitlines()
    assert "poison.pfm: its worker died twice" in error and summary.startswith("4 done")
    inline.hdrtm("map", "in", "-o", "near")
    for path in Path("far").iterdir():
        assert path.read_bytes() == Path("near", path.name).read_bytes()


def test_a_file_that_hangs_and_a_picture_for_stdout(scenes, address):
    scenes("a", "hang")
    assert "timed out" in refusal("map", "in/hang.pfm", "--scheduler", address, "--timeout", 0.2)
    command = [*HDRTM, "map", "in/a.pfm", "-o", "-", "--scheduler", address]
    assert subprocess.check_output(command).startswith(b"\x89PNG")


def test_a_worker_on_another_python_is_refused_before_it_is_sent_any_code(
    scenes, address, monkeypatch
):
    scenes("a")
    monkeypatch.setattr("hdrtm_cli.batch.cluster.PYTHON", "3.99")
    monkeypatch.delattr("distributed.Client.run")
    said = inline.refusal("map", "in", "--scheduler", address)
    assert f"runs Python 3.{sys.version_info.minor}, not 3.99" in said


def test_losing_every_worker_ends_the_run(scenes, new_cluster, start, monkeypatch):
    scenes("assassin")
    address = new_cluster(start, 1)

    def impatient(*_):
        monkeypatch.setattr("hdrtm_cli.batch.cluster.NO_WORKER_SECONDS", 1)

    monkeypatch.setattr("hdrtm_cli.batch.cluster._check_workers", impatient)
    said = inline.refusal("map", "in", "--scheduler", address)
    assert said.endswith("the cluster has no workers left")


@pytest.mark.skipif(not os.path.exists("/proc/self/cwd"), reason="needs Linux's /proc")
def test_a_worker_that_cannot_see_the_files(scenes, address):
    scenes("a")
    # This path leads somewhere else for each process.
    line = refusal("map", "/proc/self/cwd/in", "--scheduler", address)
    assert "cannot see" in line and "shared storage" in line


def test_an_unreachable_scheduler(scenes, monkeypatch):
    monkeypatch.setattr("hdrtm_cli.batch.cluster.CONNECT_SECONDS", 0.3)
    scenes("a")
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert "no Dask scheduler answers" in inline.refusal("map", "in", "--scheduler", address)
