import csv
import json
import shlex
import sys

import numpy as np
import psutil
import pytest

from hdrtm_cli.batch.guard import Guard
from hdrtm_cli.errors import FileError
from hdrtm_cli.research.bench import contenders
from hdrtm_cli.research.bench.scenes import write_scenes
from hdrtm_cli.research.bench.timing import time_command
from inline import hdrtm, refusal
from support import formula_scene, read_png, simple_curve, write_exr, write_pfm, write_png


def python_peer(name, code):
    return "--peer", f"{name}={shlex.join([sys.executable, '-c', code])} {{in}} {{out}}"


def test_a_bad_peer_costs_one_cell_and_no_shell_is_involved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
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
    hdrtm("bench", source, *flags, *peers, status=1)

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


def run_bench(*arguments):
    return hdrtm("bench", *arguments, "--repeats", 1)


def test_with_no_input_it_makes_its_own_scenes(tmp_path):
    printed = run_bench("-c", "natural", "--json", "-o", tmp_path)
    (row,) = json.loads(printed.stdout)["operators"]
    assert row["scenes"] == 3 and row["tmqi"] > 0.8

    first, *_ = write_scenes(str(tmp_path / "scenes"), Guard())  # as a second run would
    write_exr(first, formula_scene().astype("f4"))
    with pytest.raises(FileError, match="not written by hdrtm"):
        write_scenes(str(tmp_path / "scenes"), Guard())


def test_settings_reach_every_preset_and_a_peer_gets_the_smaller_scene(tmp_path):
    source = write_pfm(tmp_path / "a.pfm", formula_scene())
    curve = (
        "import sys, OpenEXR, imagecodecs;"
        "rgb = OpenEXR.File(sys.argv[1]).channels()['RGB'].pixels;"
        "imagecodecs.imwrite(sys.argv[2], ((rgb / (1 + rgb)) ** 0.45 * 255).astype('u1'))"
    )
    flags = "--max-size", 270, "--set", "saturation=0", "--set", "key=1", "--json"
    presets = "-c", "vivid", "-c", "interior"
    printed = run_bench(source, *presets, *flags, *python_peer("curve", curve), "-o", tmp_path)
    assert "none of the operators uses key" in printed.stderr
    for cell in json.loads(printed.stdout)["results"]:
        picture = read_png(cell["ldr"])
        assert picture.shape == (180, 270, 3) and cell["tmqi"] > 0.6
        assert (np.ptp(picture, axis=2).max() <= 1) == (cell["operator"] != "curve")


def test_what_cannot_be_scored_is_refused_before_any_work():
    assert "hdr must be off" in refusal("bench", "--set", "hdr=true", status=2)


def test_wls_is_left_out_where_it_cannot_run(monkeypatch):
    monkeypatch.setattr(contenders, "find_spec", lambda name: None)
    warnings = []
    assert "wls" not in contenders.default_presets(warnings.append) and "pyamg" in warnings[0]


def test_a_folder_with_somebodys_index_is_left_alone(tmp_path):
    (tmp_path / "index.html").write_text("mine")
    assert "not written by hdrtm" in refusal("bench", "-o", tmp_path)


@pytest.mark.parametrize("name", ["results.csv", "index.html", "pictures/linear/a.png"])
def test_an_original_is_safe_even_in_a_folder_of_ours(tmp_path, name):
    (tmp_path / ".hdrtm-bench").touch()
    source, victim = (write_pfm(tmp_path / one, formula_scene()) for one in ("a.pfm", name))
    assert "an HDR original" in refusal("bench", source, "-c", "linear", "-o", tmp_path)
    assert "replace an input" in refusal("bench", victim, "-c", "linear", "-o", tmp_path, "--force")
    assert victim.read_bytes() == source.read_bytes()


def test_peak_memory_is_the_commands_own():
    ballast = np.ones(300 << 17)  # 300 MiB in this process
    assert 100 < time_command([sys.executable, "-c", "b'x' * (100 << 20)"]).mib < 150
    del ballast
