import csv
import json
from pathlib import Path

import pytest

from support import formula_scene, hdrtm, refusal, simple_curve, write_pfm, write_png

SCENE = formula_scene()
CODES = simple_curve(SCENE)


@pytest.fixture(autouse=True)
def one_pair(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_pfm(Path("hdr/a.pfm"), SCENE)
    write_png(Path("ldr/a.png"), CODES)


def test_json():
    (row,) = json.loads(hdrtm("evaluate", "hdr/a.pfm", "ldr/a.png", "--json").stdout)
    assert list(row) == ["hdr", "ldr", "tmqi", "fidelity", "naturalness", "nlpd"]
    assert row["tmqi"] == pytest.approx(0.934605, abs=1e-5)


def test_sds_on_request_and_against_a_reference():
    write_png(Path("dull.png"), CODES / 4)
    command = "evaluate", "hdr/a.pfm", "dull.png", "--json", "--metric", "sds"
    (alone,) = json.loads(hdrtm(*command).stdout)
    (as_copy,) = json.loads(hdrtm(*command, "--reference", "ldr/a.png").stdout)
    assert list(alone) == ["hdr", "ldr", "sds"] and as_copy["sds"] < alone["sds"] - 0.1


def test_the_table_has_means_and_nlpds_ranges():
    write_png(Path("dark.png"), CODES / 2)
    *lines, note = hdrtm("evaluate", "hdr/a.pfm", "ldr/a.png", "dark.png").stdout.splitlines()
    first, second, mean = (float(line.split()[1]) for line in lines[1:])
    assert mean == pytest.approx((first + second) / 2, abs=1e-4) and "cd/m²" in note


def test_faults_are_named_and_the_rest_are_scored():
    for name, rows in {"cropped": 200, "tiny": 100, "lonely": 200, "=1+1": 200}.items():
        write_pfm(Path(f"hdr/{name}.pfm"), SCENE[:rows])
    for name, rows in {"cropped": 180, "tiny": 100, "stray": 200, "=1+1.pfm": 200}.items():
        write_png(Path(f"ldr/{name}.png"), CODES[:rows])
    result = hdrtm("evaluate", "hdr", "ldr", "--json", status=1)
    assert [row["ldr"] for row in json.loads(result.stdout)] == ["ldr/=1+1.pfm.png", "ldr/a.png"]
    assert sorted(result.stderr.splitlines()) == [
        "hdrtm: hdr/lonely.pfm: no picture of the same name in ldr",
        "hdrtm: ldr/cropped.png: the picture is 300 × 180, but its source is 300 × 200",
        "hdrtm: ldr/stray.png: no HDR source of the same name",
        "hdrtm: ldr/tiny.png: too small for TMQI, which needs 161 pixels a side",
    ]


def test_a_name_is_never_a_formula_in_csv():
    write_png(Path('=SUM(1,"2").png'), CODES)
    hdrtm("evaluate", "hdr/a.pfm", '=SUM(1,"2").png', "--csv", "scores.csv")
    (row,) = csv.DictReader(Path("scores.csv").read_text().splitlines())
    assert row["ldr"] == '\'=SUM(1,"2").png' and float(row["tmqi"]) > 0.93


@pytest.mark.parametrize("victim", ["hdr/a.pfm", "ldr/a.png", "reference.png"])
@pytest.mark.parametrize("flag", ["--csv", "--html"])
def test_an_input_is_not_overwritten(victim, flag):
    write_png(Path("reference.png"), CODES)
    flags = "--metric", "sds", "--reference", "reference.png", flag, victim
    assert "replace an input" in refusal("evaluate", "hdr", "ldr", *flags)
