"""A user's own operator: -c FILE.py:FUNCTION."""

import json
import subprocess
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

import hdrtm_cli
from inline import hdrtm, refusal
from support import HDRTM, read_png, simple_curve, textured_scene, write_pfm

SCENE = textured_scene()
CURVE = "def curve(light):\n    return (light / (1 + light)) ** (1 / 2.2)\n"
TRAP = "open('ran', 'w')\n" + CURVE


@pytest.fixture(autouse=True)
def two_scenes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "restored afterwards")
    write_pfm(Path("hdr/a.pfm"), SCENE)
    write_pfm(Path("hdr/b.pfm"), SCENE[:30])
    Path("mine.py").write_text(CURVE)


def map_folder(*flags, status=0):
    result = hdrtm("map", "hdr", "-o", "out", "--report", "report.json", *flags, status=status)
    files = json.loads(Path("report.json").read_text())["files"]
    return [entry["status"] for entry in files], result.stderr


def is_curve(pixels):
    return abs(pixels - 255 * simple_curve(SCENE)).max() < 0.501


def test_it_runs_in_workers_and_its_prints_stay_out_of_stdout():
    Path("mine.py").write_text("print('importing')\n" + CURVE)
    command = [*HDRTM, "map", "-c", "mine.py:curve"]
    flags = ["hdr", "-o", "out", "-j", "2", "--name", "{stem}_{preset}", "--report", "-"]
    report = json.loads(subprocess.run(command + flags, capture_output=True).stdout)
    assert report["summary"]["done"] == 2 and is_curve(read_png("out/a_curve.png"))
    piped = subprocess.run([*command, "hdr/a.pfm", "-o", "-"], capture_output=True)
    assert is_curve(imagecodecs.png_decode(piped.stdout)) and b"importing" in piped.stderr


def test_python_takes_it_too_and_it_cannot_spoil_the_scene():
    Path("mine.py").write_text(CURVE + "def wipe(light):\n    light *= 0\n    return light\n")
    scene = hdrtm_cli.read_scene("hdr/a.pfm")
    assert not hdrtm_cli.tone_map(scene, "mine.py:wipe").any()
    assert is_curve(255 * hdrtm_cli.tone_map(scene, "mine.py:curve"))
    panorama = hdrtm_cli.read_scene(write_pfm(Path("sphere.pfm"), textured_scene(64, 128)))
    assert panorama.panorama and hdrtm_cli.tone_map(panorama, "mine.py:curve").any()
    with pytest.warns(UserWarning, match="does not use lambda1"):
        hdrtm_cli.tone_map(scene, "mine.py:curve", lambda1=0.123)


def test_a_changed_file_or_helper_or_function_makes_its_outputs_stale():
    Path("own_parts").mkdir()
    Path("own_parts/tone.py").write_text("from . import gamma\n" + CURVE)
    Path("own_parts/gamma.py").write_text("")
    Path("mine.py").write_text("from own_parts.tone import curve\nother = curve\n")
    assert map_folder("-c", "mine.py:curve")[0] == ["done"] * 2
    for edited in ("mine.py", "own_parts/tone.py", "own_parts/gamma.py"):
        assert map_folder("-c", "mine.py:curve")[0] == ["skipped"] * 2
        Path(edited).write_text(Path(edited).read_text() + "\n")
        assert map_folder("-c", "mine.py:curve")[0] == ["done"] * 2
    assert map_folder("-c", "mine.py:other")[0] == ["done"] * 2


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("raise KeyError('a')", "raised KeyError at line 4: 'a'"),
        ("raise ValueError('first\\nsecond')", "raised ValueError at line 4: first"),
        ("raise SystemExit", "raised SystemExit at line 4"),
        ("return", "returned nothing"),
        ("return light[..., 0]", "returned shape (30, 64), not (30, 64, 3)"),
        ("return light.astype('u1')", "returned uint8, not floats from 0 to 1"),
        ("return light * float('nan')", "returned NaN or infinite values"),
    ],
)
def test_a_fault_is_one_line_and_costs_one_picture(statement, message):
    code = f"def f(light):\n    if len(light) > 30:\n        return 0 * light\n    {statement}"
    Path("mine.py").write_text(code)
    statuses, printed = map_folder("-c", "mine.py:f", "-q", status=1)
    assert statuses == ["done", "failed"]
    assert printed == f"hdrtm: {Path('hdr/b.pfm')}: mine.py:f {message}\n"
    verbose = map_folder("-c", "mine.py:f", "-v", status=1)[1]
    assert ("Traceback" in verbose and statement in verbose) == statement.startswith("raise")


def test_values_out_of_range_are_clipped_with_a_warning():
    Path("mine.py").write_text("same = lambda light: light")
    assert "outside [0, 1]" in map_folder("-c", "mine.py:same")[1]
    assert abs(read_png("out/a.png") - 255 * np.minimum(SCENE, 1)).max() < 0.501


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("mine.py", "use mine.py:FUNCTION"),
        ("mine.py:curb", "defines no function 'curb'"),
        ("absent.py:curve", "absent.py: no such file"),
        ("broken.py:curve", "broken.py, line 3"),
    ],
)
def test_a_wrong_name_is_refused_before_any_work(config, message):
    Path("broken.py").write_text(CURVE + "def (")
    assert message in refusal("map", "hdr", "-c", config, status=2)


@pytest.mark.parametrize(
    "text",
    [
        "extends: mine.py:curve",
        "operator: mine.py:curve",
        "operator: function",
        "function: mine.py:curve",
        "preset: mine.py:curve",
        "pictures:\n  a.pfm: {extends: 'mine.py:curve'}",
        "pictures:\n  a.pfm: {operator: function}",
    ],
)
def test_a_config_file_never_runs_code(text):
    Path("mine.py").write_text(TRAP)
    Path("a.yaml").write_text(text)
    Path("b.yaml").write_text("extends: a.yaml")
    for command in ("map", "bench"):
        assert "a.yaml, line" in refusal(command, "hdr", "-c", "b.yaml", status=2)
    assert not Path("ran").exists()


def test_neither_a_stamp_nor_a_printed_config_nor_a_dict_runs_code():
    hdrtm("map", "hdr/a.pfm", "-o", "out/", "-c", "mine.py:curve")
    Path("mine.py").write_text(TRAP)
    assert b"mine.py" not in Path("out/a.png").read_bytes()
    assert "was made singly by a function" in map_folder("-c", "linear")[1]
    assert "cannot name a function" in refusal(
        "map", "-c", "mine.py:curve", "--print-config", status=2
    )
    with pytest.raises(ValueError, match="cannot name code"):
        hdrtm_cli.tone_map(SCENE, {"extends": "mine.py:curve"})
    assert not Path("ran").exists()


def test_an_entry_may_change_a_picture_of_a_varied_function():
    Path("a.yaml").write_text("pictures:\n  b.pfm: {saturation: 0}")
    hdrtm("map", "hdr", "-o", "out", "-c", "a.yaml", "--vary", "preset=mine.py:curve,linear")
    (coloured,), (grey,) = (Path("out").glob(f"{stem}*curve*") for stem in "ab")
    assert is_curve(read_png(coloured)) and np.ptp(read_png(grey), axis=2).max() <= 1


def test_bench_times_it_and_reports_its_faults():
    code = "import time\ndef slow(light):\n    time.sleep(0.05)\n    return {48: light}[len(light)]"
    Path("mine.py").write_text(code)
    flags = "-c", "mine.py:slow", "--metric", "nlpd", "--repeats", 1, "--json", "-v"
    printed = hdrtm("bench", "hdr", *flags, status=1)
    good, bad = json.loads(printed.stdout)["results"]
    assert good["operator"] == "slow" and good["compute_seconds"] >= 0.05
    assert bad["error"] == "mine.py:slow raised KeyError at line 4: 30"
    assert "Traceback" in printed.stderr and "slow: mine.py:slow returned values" in printed.stderr
