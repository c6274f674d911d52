import json
import re
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
from PIL import Image

from exposures import mean_error, world, write_set
from hdrtm_cli import read_hdr
from inline import hdrtm, refusal, tree
from support import SAMPLES

HERE, THERE = world(0, 72, 96), world(1, 72, 96)[::-1, ::-1]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def card():
    paths = write_set(Path("card"), HERE) + write_set(Path("card"), THERE, (-2, 0, 2), 3, 20)
    return paths + write_set(Path("card"), HERE.swapaxes(0, 1), [0], 6, 40)


def test_a_card_is_merged_reported_and_resumed():
    paths = card()
    said = hdrtm("merge", "card", "-o", "hdr", "--report", "run.json", "-v").stderr
    assert "IMG_6.JPG: in no set" in said and re.search(
        r"IMG_1.JPG: -[12]\.\d\d EV, not moved", said
    )
    assert sorted(tree("hdr")) == ["IMG_0.exr", "IMG_4.exr"]
    entries = json.loads(Path("run.json").read_text())["files"]
    assert [(one["input"], one["inputs"]) for one in entries] == [
        (paths[0], paths[:3]),
        (paths[4], paths[3:6]),
    ]
    file = OpenEXR.File("hdr/IMG_4.exr")
    assert file.header()["expTime"] == 1 / 128 and "chromaticities" in file.header()
    pixels = file.channels()["RGB"].pixels
    assert pixels.dtype == np.float16 and mean_error(pixels, THERE) < 0.03

    write_set(Path("card"), THERE, [2.1], 5, 22)
    plan = hdrtm("merge", "card", "-o", "hdr", "--dry-run").stdout.splitlines()
    assert [line.split("\t")[0] for line in plan] == ["skip", "write"]
    assert hdrtm("merge", "card", "-o", "hdr", "--dry-run", "--crop").stdout.count("write") == 2


@pytest.mark.parametrize("format", ["exr", "hdr", "tif"])
def test_a_merge_can_be_mapped_and_is_no_frame(format):
    write_set(Path("card"), HERE)
    hdrtm("map", "card", "--brackets", "-o", "one")
    hdrtm("merge", "card", "--format", format)
    assert mean_error(read_hdr(f"card/IMG_0.{format}"), HERE) < 0.03
    assert hdrtm("merge", "card", "--format", format, "--dry-run").stdout.startswith("skip")
    hdrtm("map", "card", "-o", "two")
    assert list(tree("one")) == list(tree("two")) == ["IMG_0.png"]
    one, two = (np.asarray(Image.open(f"{name}/IMG_0.png"), float) for name in ("one", "two"))
    assert abs(one - two).mean() < 1


def test_one_bad_set_does_not_stop_the_rest():
    damaged = Path(card()[1])
    damaged.write_bytes(damaged.read_bytes()[:-900])
    before = tree("card")
    said = hdrtm("map", "card", "--brackets", "-o", "out", status=1).stderr
    assert "IMG_1.JPG: the JPEG data is truncated or damaged; copy it" in said
    assert sorted(tree("out")) == ["IMG_0.png", "IMG_4.png", "IMG_6.png"]
    assert tree("card") == before


@pytest.mark.parametrize("output", ["out.exr", "out/"])
@pytest.mark.parametrize(
    ("second", "words"),
    [
        ({"scene": HERE[:64], "stops": [2]}, ("96 × 64", "differ in size")),
        ({"scene": HERE, "stops": [0]}, ("same exposure",) * 2),
        ({"scene": THERE, "stops": [2]}, ("another scene", "different views")),
        ({"scene": HERE, "stops": []}, ("one frame alone", "no other frame")),
    ],
)
def test_frames_that_are_no_set(output, second, words):
    paths = write_set(Path(), HERE, [0]) + write_set(Path(), first=1, second=1, **second)
    line = refusal("merge", *paths, "-o", output)
    assert paths[-1] in line and words[output == "out/"] in line and "; " in line
    assert sorted(tree()) == paths


def test_wrong_usage():
    paths = write_set(Path(), HERE)
    assert "--ev gives 2" in refusal("merge", *paths, "--ev", "0,2", "-o", "a.exr", status=2)
    assert ".exr, .hdr or .tif" in refusal("merge", *paths, "-o", "a.jpg", status=2)
    assert "named .exr" in refusal("merge", *paths, "-o", "a.exr", "--format", "hdr", status=2)


def test_the_sample_bracket_gives_back_its_scene():
    hdrtm("merge", SAMPLES / "bracket", "-o", "room.exr")
    assert "--brackets" in hdrtm("map", SAMPLES / "bracket", "-o", "out", status=1).stderr
    light = read_hdr("room.exr")
    assert 4 < light.max() < 9 and np.median(light) == pytest.approx(0.05, rel=0.3)
