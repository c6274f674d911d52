"""A set of brackets is a job like any other."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import support
from inline import hdrtm, refusal, tree
from support import read_png, textured_scene, write_pfm


def shoot(first, seed, minute):
    """Three JPEGs two stops apart, the middle exposure first, as cameras take them."""
    scene = textured_scene(96, 128, seed) * 0.2
    for at, stops in enumerate((0, -2, 2)):
        exif = Image.Exif()
        exif[0x0110] = "Camera"
        exif[0x8769] = {0x829A: 2**stops / 64, 0x829D: 8.0, 0x8827: 100}
        exif[0x8769][0x9003] = f"2024:01:01 12:{minute:02}:0{at}"
        codes = np.uint8(255 * np.minimum(scene * 2**stops, 1) ** (1 / 2.2))
        Image.fromarray(codes).save(f"card/{first + at}.jpg", quality=95, exif=exif)


@pytest.fixture(autouse=True)
def card(working_folder):
    os.mkdir("card")
    shoot(1, seed=1, minute=0), shoot(4, seed=2, minute=20)


def entries(*flags, status=0):
    hdrtm("map", "card", "--brackets", "--report", "report.json", *flags, status=status)
    files = json.loads(Path("report.json").read_text())["files"]
    return {Path(one["input"]).name: one for one in files}


def test_a_card_gives_a_complete_folder_and_the_report_lists_each_set():
    Image.new("RGB", (40, 30), "teal").save("card/snapshot.png")
    write_pfm(Path("card/render.pfm"), textured_scene())
    files = entries("-o", "out")
    assert tree("out").keys() == {"1.png", "4.png", "render.png", "snapshot.png"}
    assert [Path(path).name for path in files["4.jpg"]["inputs"]] == ["4.jpg", "5.jpg", "6.jpg"]
    plan = hdrtm("map", "card", "--brackets", "--dry-run").stdout.splitlines()
    assert plan[0].split("\t")[3:] == files["1.jpg"]["inputs"]


def test_only_a_set_with_a_changed_frame_is_redone_and_a_bad_one_stops_no_other():
    before = tree("card")
    entries("--format", "jpg")
    assert before.items() < tree("card").items() and "1.jpg.jpg" in tree("card")
    Path("card/6.jpg").write_bytes(before["6.jpg"] + b"\0")
    assert [one["status"] for one in entries("--format", "jpg").values()] == ["skipped", "done"]
    Path("card/3.jpg").write_bytes(before["3.jpg"][:-2000])
    files = entries("-o", "out", status=1)
    assert "3.jpg" in files["3.jpg"]["error"] and files["4.jpg"]["status"] == "done"


def test_workers_give_the_same_pictures_and_one_name_makes_one_set():
    support.hdrtm("map", "card", "--brackets", "-o", "out", "-j", 2)
    hdrtm("map", "card/[123].jpg", "--brackets", "-o", "one.png")
    assert (read_png("one.png") == read_png("out/1.png")).all()


def test_a_forgotten_output_name_does_not_cost_the_first_frame():
    before, frames = tree("card"), [f"card/{number}.jpg" for number in (1, 2, 3)]
    assert "one of the frames" in refusal("map", "--brackets", "-o", *frames)
    assert tree("card") == before


@pytest.mark.parametrize("inputs", ["card", "card/*.jpg"])
def test_the_flag_is_suggested_only_for_a_set(inputs):
    assert "--brackets" in hdrtm("map", inputs, status=1).stderr
    for number in (2, 3, 5, 6):
        os.remove(f"card/{number}.jpg")
    assert "--brackets" not in hdrtm("map", inputs, status=1).stderr
