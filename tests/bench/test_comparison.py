import csv
import json
import shlex
import sys

import numpy as np
import psutil
import pytest

from hdrtm_cli.bench.timing import time_command
from support import formula_scene, hdrtm, refusal, simple_curve, write_pfm, write_png


def python_peer(name, code):
    return "--peer", f"{name}={shlex.join([sys.executable, '-c', code])} {{in}} {{out}}"


def test_a_bad_peer_costs_one_cell_and_no_shell_is_involved(tmp_path):
    source = write_pfm(tmp_path / "a; touch hacked $(b) {out}.pfm", formula_scene())
    write_png(tmp_path / "ready.png", simple_curve(formula_scene()))
    (tmp_path / "mine.yaml").write_text("extends: linear\nformat: tif\nmax_size: 270\n")
    copying = "import os, shutil, sys; os.stat(sys.argv[1]); shutil.copy('ready.png', sys.argv[2])"
    hanging = "import os, time; open('pid', 'w').write(str(os.getpid())); time.sleep(99)"
    peers = [
        *python_peer("../good", copying),
        *python_peer("fails", "raise SystemExit('no licence')"),
        *python_peer("hangs", hanging),
        *python_peer("idle", "pass"),
        *["--peer", "absent=no-such-program {in} {out}"],
    ]
    flags = "-c", "mine.yaml", "--repeats", 2, "--timeout", 4, "-o", "out"
    hdrtm("bench", source, *flags, *peers, status=1, cwd=tmp_path)

    results = json.loads((tmp_path / "out/results.json").read_text())
    cells = {cell["operator"]: cell for cell in results["results"]}
    assert cells["../good"]["tmqi"] == pytest.approx(0.934605, abs=1e-5)
    assert cells["mine"]["clipped"] == pytest.approx(np.mean(formula_scene()[..., 0] > 0.9955), 0.1)
    assert 0 < cells["mine"]["compute_seconds"] < cells["mine"]["process_seconds"]
    assert cells["fails"]["error"] == "exit status 1: no licence"
    assert "stopped after 4 s" in cells["hangs"]["error"]
    assert "no picture" in cells["idle"]["error"] and "cannot run" in cells["absent"]["error"]
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))
    assert not (tmp_path / "hacked").exists() and not (tmp_path / "out/good").exists()
    assert results["environment"]["numpy"] == np.__version__
    rows = csv.DictReader((tmp_path / "out/results.csv").read_text().splitlines())
    assert [row["operator"] for row in rows] == list(cells)


def test_with_no_input_it_makes_its_own_scenes(tmp_path):
    result = hdrtm("bench", "-c", "natural", "--repeats", 1, "--json", cwd=tmp_path)
    (row,) = json.loads(result.stdout)["operators"]
    assert row["scenes"] == 3 and row["tmqi"] > 0.8


def test_a_folder_with_somebodys_index_is_left_alone(tmp_path):
    (tmp_path / "index.html").write_text("mine")
    assert "not written by hdrtm" in refusal("bench", "-o", tmp_path)


def test_peak_memory_is_the_commands_own():
    ballast = np.ones(300 << 17)  # 300 MiB in this process
    assert 100 < time_command([sys.executable, "-c", "b'x' * (100 << 20)"]).mib < 150
    del ballast
