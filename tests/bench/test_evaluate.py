import csv
import json
import subprocess
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

from inline import hdrtm, refusal
from platforms import native, posix_only
from support import HDRTM, formula_scene, simple_curve, write_exr, write_pfm, write_png

SCENE = formula_scene()
CODES = simple_curve(SCENE)


@pytest.fixture(autouse=True)
def one_pair(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_pfm(Path("hdr/a.pfm"), SCENE)
    write_png(Path("ldr/a.png"), CODES)


evaluate, refused = partial(hdrtm, "evaluate"), partial(refusal, "evaluate")


def test_json():
    (row,) = json.loads(evaluate("hdr/a.pfm", "ldr/a.png", "--json").stdout)
    assert list(row) == ["hdr", "ldr", "tmqi", "fidelity", "naturalness", "nlpd"]
    assert row["tmqi"] == pytest.approx(0.934605, abs=1e-5)


def test_sds_on_request_and_against_a_reference():
    write_png(Path("dull.png"), CODES / 4)
    arguments = "hdr/a.pfm", "dull.png", "--json", "--metric", "sds"
    (alone,) = json.loads(evaluate(*arguments).stdout)
    (as_copy,) = json.loads(evaluate(*arguments, "--reference", "ldr/a.png").stdout)
    assert list(alone) == ["hdr", "ldr", "sds"] and as_copy["sds"] < alone["sds"] - 0.1


def test_the_table_has_means_and_nlpds_ranges():
    write_png(Path("dark.png"), CODES / 2)
    *lines, note = evaluate("hdr/a.pfm", "ldr/a.png", "dark.png").stdout.splitlines()
    first, second, mean = (float(line.split()[1]) for line in lines[1:])
    assert mean == pytest.approx((first + second) / 2, abs=1e-4) and "cd/m²" in note


def test_faults_are_named_and_the_rest_are_scored():
    for name, rows in {"cropped": 200, "tiny": 100, "lonely": 200, "=1+1": 200}.items():
        write_pfm(Path(f"hdr/{name}.pfm"), SCENE[:rows])
    for name, rows in {"cropped": 180, "tiny": 100, "stray": 200, "=1+1.pfm": 200}.items():
        write_png(Path(f"ldr/{name}.png"), CODES[:rows])
    result = evaluate("hdr", "ldr", "--json", status=1)
    assert [row["ldr"] for row in json.loads(result.stdout)] == [
        native("ldr/=1+1.pfm.png"),
        native("ldr/a.png"),
    ]
    assert sorted(result.stderr.splitlines()) == [
        "hdrtm: hdr/lonely.pfm: no picture of the same name in ldr",
        "hdrtm: ldr/cropped.png: the picture is 300 × 180, but its source is 300 × 200",
        "hdrtm: ldr/stray.png: no HDR source of the same name",
        "hdrtm: ldr/tiny.png: too small for TMQI, which needs 161 pixels a side",
    ]


@posix_only("quotes in names")
def test_a_name_is_never_a_formula_in_csv():
    write_png(Path('=SUM(1,"2").png'), CODES)
    evaluate("hdr/a.pfm", '=SUM(1,"2").png', "--csv", "scores.csv")
    (row,) = csv.DictReader(Path("scores.csv").read_text().splitlines())
    assert row["ldr"] == '\'=SUM(1,"2").png' and float(row["tmqi"]) > 0.93


@pytest.mark.parametrize("victim", ["hdr/a.pfm", "ldr/a.png", "reference.png"])
@pytest.mark.parametrize("flag", ["--csv", "--html"])
def test_an_input_is_not_overwritten_even_by_force(victim, flag):
    write_png(Path("reference.png"), CODES)
    flags = "--metric", "sds", "--reference", "reference.png", "--force", flag, victim
    assert "replace an input" in refused("hdr", "ldr", *flags)


@pytest.mark.parametrize("flag", ["--csv", "--html"])
def test_an_original_is_replaced_only_by_force_and_our_own_file_freely(flag):
    original = write_exr(Path("b.exr"), SCENE.astype("f4")).read_bytes()
    arguments = "hdr/a.pfm", "ldr/a.png", "--metric", "nlpd", flag, "b.exr"
    assert "b.exr: exists and is an HDR original; --force" in refused(*arguments)
    assert Path("b.exr").read_bytes() == original and not Path("b_files").exists()
    evaluate(*arguments, "--force")
    assert Path("b.exr").read_bytes().startswith((b"hdr,ldr,nlpd", b"<!doctype html>"))
    evaluate(*arguments)


def test_a_wildcard_after_csv_costs_no_viewer_their_ratings(capfd):
    ratings = "scene,operator,score\na,natural,7\n"
    for name in ("viewer1.csv", "viewer2.csv"):
        Path(name).write_text(ratings)
    assert "viewer1.csv: exists" in refused("--ratings", "--csv", "viewer1.csv", "viewer2.csv")
    assert Path("viewer1.csv").read_text() == ratings
    printed = evaluate("--ratings", "viewer1.csv", "viewer1.csv", "--csv", "-")
    assert capfd.readouterr().out.split() == ["operator,ratings,mean,deviation", "natural,1,7.0,"]
    assert "counts once" in printed.stderr


def test_csv_alone_goes_to_stdout_for_a_dash(capfd):
    assert not evaluate("hdr", "ldr", "--csv", "-").stdout  # no table
    (row,) = csv.DictReader(capfd.readouterr().out.splitlines())
    assert float(row["tmqi"]) == pytest.approx(0.934605, abs=1e-5) and not Path("-").exists()
    for flags in ("--csv", "-", "--json"), ("--html", "-"):
        assert flags[0] in refused("hdr", "ldr", *flags, status=2)


@pytest.mark.skipif(not Path("/dev/stdout").exists(), reason="there is no /dev/stdout")
def test_csv_to_dev_stdout_adds_to_a_log():
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        arguments = "evaluate", "hdr", "ldr", "--csv", "/dev/stdout"
        subprocess.run([*HDRTM, *arguments], stdout=log, check=True)
    first, table, *_, headings, row = Path("log").read_text().splitlines()
    assert first == "earlier" and table.startswith("Picture")
    assert headings.startswith("hdr,ldr,tmqi") and row.startswith(
        native("hdr/a.pfm,ldr/a.png,0.9346")
    )


def test_a_reports_own_pictures_are_not_taken_for_results():
    for _ in range(2):
        assert not evaluate("hdr", "ldr", "-r", "--html", "ldr/report.html").stderr


def test_new_formats_are_paired_and_read_at_full_depth():
    eight = np.rint(CODES * 255).astype("u1")
    ten, sixteen = np.rint(eight * (1023 / 255)).astype("u2"), eight.astype("u2") * 257
    Path("ldr/a.webp").write_bytes(imagecodecs.webp_encode(eight, lossless=True))
    Path("ldr/a.jxl").write_bytes(imagecodecs.jpegxl_encode(sixteen, lossless=True, effort=1))
    Path("ldr/a.avif").write_bytes(imagecodecs.avif_encode(ten, 100, speed=10, bitspersample=10))
    rows = json.loads(evaluate("hdr", "ldr", "--json").stdout)
    assert [row["ldr"][6:] for row in rows] == ["avif", "jxl", "png", "webp"]
    assert [row["tmqi"] for row in rows] == pytest.approx([0.934605] * 4, abs=1e-3)


def test_a_pq_picture_is_a_source_and_never_a_result():
    light = (SCENE / SCENE.max()) ** (2610 / 16384)  # SMPTE ST 2084
    pq = ((3424 + 2413 * 32 * light) / (4096 + 2392 * 32 * light)) ** (2523 / 32)
    samples, tags = np.rint(pq * 4095).astype("u2"), {"primaries": 1, "transfer": 16}
    avif = imagecodecs.avif_encode(samples, 100, speed=10, bitspersample=12, **tags)
    Path("hdr/b.avif").write_bytes(avif)
    assert (
        native("warning: hdr/b.avif: no picture") in evaluate("hdr", "ldr").stderr
    )  # 0.1.0 passed here
    write_png(Path("ldr/b.png"), CODES)
    from_pfm, from_avif = json.loads(evaluate("hdr", "ldr", "--json").stdout)
    assert from_avif["tmqi"] == pytest.approx(from_pfm["tmqi"], abs=0.005)
    assert "for HDR displays" in evaluate("hdr/a.pfm", "hdr/b.avif", status=1).stderr


def test_a_picture_of_ours_finds_its_source_under_any_name():
    hdrtm("map", "hdr", "-o", "named", "-c", "linear", "--name", "{preset}_{stem}")
    (row,) = json.loads(evaluate("hdr", "named", "--json").stdout)
    assert (row["hdr"], row["ldr"]) == (native("hdr/a.pfm"), native("named/linear_a.png"))


def test_a_tag_after_the_scenes_name_is_an_operator():
    for scene in ("room", "room_2"):
        write_pfm(Path(f"scenes/{scene}.pfm"), SCENE)
        write_png(Path(f"all/{scene}_ours.png"), CODES)
        write_png(Path(f"all/{scene}-their_v2.png"), CODES / 2)
    flags = "--baseline", "their_v2", "--markdown", "t.md", "--latex", "t.tex"
    results = json.loads(evaluate("scenes", "all", *flags, "--json").stdout)
    assert {row["ldr"]: row["hdr"] for row in results["results"]} == {
        native(f"all/{scene}{tag}.png"): native(f"scenes/{scene}.pfm")
        for scene in ("room", "room_2")
        for tag in ("_ours", "-their_v2")
    }
    means = {row["operator"]: row["tmqi"] for row in results["operators"]}
    gain = results["differences"][0]
    assert (gain["operator"], gain["metric"], gain["wins"]) == ("ours", "tmqi", 2)
    assert gain["difference"] == pytest.approx(0.934605 - means["their_v2"], abs=1e-5)
    printed = evaluate("scenes", "all", *flags).stdout  # which replaces its own tables
    for text in (printed, Path("t.md").read_text("utf-8"), Path("t.tex").read_text("utf-8")):
        assert f"{gain['difference']:+.4f}" in text and "2/2" in text
    Path("all/room_ours.png").unlink()
    assert "room.pfm: no picture in all for ours" in evaluate("scenes", "all").stderr


def test_a_scenes_own_picture_is_not_taken_for_a_tagged_one():
    write_pfm(Path("hdr/a_2.pfm"), SCENE)
    write_png(Path("ldr/a_2.png"), CODES)
    write_png(Path("ldr/about.png"), CODES)
    hdrtm("map", write_pfm(Path("a_3.pfm"), SCENE), "-c", "linear", "-o", "ldr")
    result = evaluate("hdr", "ldr", "--json", "--metric", "nlpd", status=1)
    assert [row["hdr"] for row in json.loads(result.stdout)] == [
        native("hdr/a.pfm"),
        native("hdr/a_2.pfm"),
    ]
    assert result.stderr.splitlines() == [
        f"hdrtm: ldr/{name}.png: no HDR source of the same name" for name in ("a_3", "about")
    ]


@pytest.mark.parametrize("flag", ["--markdown", "--latex"])
def test_a_table_does_not_replace_the_paper(flag):
    Path("paper").write_text("% My paper")
    assert "paper: exists and is not a" in refused("hdr", "ldr", flag, "paper")
    assert "must be one of ldr" in refused("hdr", "ldr", "--baseline", "nobody", status=2)
