"""--match"""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import hdrtm_cli
from inline import hdrtm, refusal, tree
from support import SAMPLES, read_png, write_pfm

LEFT, RIGHT = np.s_[:, :170], np.s_[:, 70:]  # of a picture 240 wide


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def room():
    light = hdrtm_cli.read_hdr(SAMPLES / "sunlit_room.exr", max_size=240)
    # Dim and warm at one end, so that its two views meter differently.
    return light * np.geomspace([0.3, 0.2, 0.1], [1, 1, 1], 240).astype("f4")


def mismatch(left, right):
    """The mean difference in the overlap, in codes."""
    return np.abs(read_png(left)[:, 70:].astype(int) - read_png(right)[:, :100]).mean()


def photograph(light, folder, seconds, minute):
    """A bracket whose middle frame has that exposure."""
    Path(folder).mkdir()
    for number, stops in enumerate((0, -3, -6, 3)):
        exif = Image.Exif()
        exif[0x010F], exif[0x0110] = "Maker", "Camera"
        exif[0x8769] = {0x829A: seconds * 2**stops, 0x829D: 8.0, 0x8827: 100}
        exif[0x8769][0x9003] = f"2024:05:06 07:{minute}:0{number}"
        exposed = np.minimum(light * 32 * seconds * 2**stops, 1)
        codes = np.where(exposed < 0.0031308, 12.92 * exposed, 1.055 * exposed ** (1 / 2.4) - 0.055)
        picture = Image.fromarray(np.uint8(255 * codes + 0.5))
        picture.save(f"{folder}/{minute}{number}.png", exif=exif)


@pytest.mark.parametrize("preset", ["natural", "interior"])
def test_two_crops_of_one_scene_agree_where_they_overlap(room, preset):
    write_pfm(Path("in/left.pfm"), room[LEFT])
    write_pfm(Path("in/right.pfm"), room[RIGHT])
    hdrtm("map", "in", "-c", preset, "-o", "alone")
    hdrtm("map", "in", "-c", preset, "-o", "out", "--match", "in/right.pfm")
    assert (
        mismatch("out/left.png", "out/right.png")
        < 4
        < mismatch("alone/left.png", "alone/right.png")
    )
    assert np.array_equal(read_png("out/right.png"), read_png("alone/right.png"))
    codes = hdrtm_cli.tone_map(room[LEFT], preset, match="in/right.pfm")
    assert np.abs(255 * codes - read_png("out/left.png")).max() < 1.5


def test_the_cameras_exposures_are_allowed_for_and_any_frame_names_its_set(room):
    room = room * 0.18 / np.median(room)
    photograph(room[LEFT], "left", 1 / 16, 10)
    photograph(room[RIGHT], "right", 1 / 64, 20)
    hdrtm("map", "left", "right", "--brackets", "-o", "out", "--match", "right/202.png")
    left, right = sorted(tree("out"))
    assert mismatch(f"out/{left}", f"out/{right}") < 4
    # The set need not be in the run.
    again = hdrtm("map", "left", "--brackets", "-o", "out", "--match", "right/202.png")
    assert "1 skipped" in again.stderr


def test_a_changed_reference_redoes_the_pictures(room):
    write_pfm(Path("a.pfm"), room[:40, :40])
    Path("looks").mkdir()
    Path("looks/a.yaml").write_text("match: ../key.pfm\n")
    pictures = []
    for scale in (1, 4):
        write_pfm(Path("key.pfm"), scale * room[:40, :40])
        hdrtm("map", "a.pfm", "-c", "looks/a.yaml")
        pictures.append(read_png("a.png").mean())
    assert pictures[1] < pictures[0] - 20


def test_what_cannot_be_matched_is_said(room):
    write_pfm(Path("a.pfm"), room[:20, :20])
    write_pfm(Path("nits.pfm"), 1024 * room[:20, :20])
    assert "10 stops darker" in hdrtm("map", "a.pfm", "--match", "nits.pfm").stderr
    assert "cannot match b.pfm: no such file" in refusal(
        "map", "a.pfm", "--match", "b.pfm", status=2
    )
    assert "--sequence" in refusal("map", "a.pfm", "--match", "a.pfm", "--sequence", status=2)
    hdrtm("map", "a.pfm", "--hdr", "-o", "pq.png")
    assert "no metering to match" in refusal("map", "a.pfm", "--match", "pq.png")
