"""The examples of the pages for researchers, as they are written."""

import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from support import HDRTM, ROOT, SAMPLES, textured_scene, write_pfm


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="needs make and sh")
def test_make_goes_from_an_operator_to_a_table_with_intervals(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(blocks("comparing.md", "python")[0], "utf-8")
    Path("Makefile").write_text(blocks("comparing.md", "make")[0], "utf-8")
    for seed in (0, 1):
        write_pfm(Path(f"photos/{seed}.pfm"), textured_scene(162, 170, seed))
    Path("hdrtm").write_text(f'#!/bin/sh\nexec {shlex.join(HDRTM)} "$@"\n')
    Path("hdrtm").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.delenv("MAKEFLAGS", raising=False)

    made = subprocess.run(["make"], capture_output=True, text=True)
    assert made.returncode == 0 and "warning" not in made.stderr, made.stderr
    differences = json.loads(Path("comparison/results.json").read_bytes())["differences"]
    mine = next(row for row in differences if row["operator"] == "log_curve")
    assert mine["baseline"] == "paper" and mine["low"] < mine["difference"] < mine["high"]
    row = rf"log\\_curve & 2 & .* & \$[-+][\d.]+\\;\[{re.escape(format(mine['low'], '+.4f'))}, "
    assert re.search(row, Path("comparison/results.tex").read_text("utf-8"))
    assert subprocess.run(["make", "--question"]).returncode == 0


def test_the_python_pages_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "".join(blocks("python.md", "python")).replace("sample_hdr", SAMPLES.as_posix())
    names = {}
    exec(code, names)
    assert names["quality"] > 0.8 and names["crisper"].shape == names["picture"].shape
    assert sorted(os.listdir("out")) == ["lamplight.exr", "room.jpg"]
