"""A picture of another source is kept; an edited or moved source updates its own."""

import os
import shutil
from pathlib import Path

import pytest
from PIL import Image

from hdrtm_cli.batch import run as running
from inline import hdrtm, refusal, tree
from makers import png, pq
from support import ROOT, read_png, textured_scene, write_exr, write_pfm

RELEASE = ROOT / "tests/compatibility/0.1.0"


def save(path, seed):
    write_pfm(Path(path), textured_scene(24, 32, seed))


def mapped(*inputs, out="out"):
    return hdrtm("map", *inputs, "-o", out, "-c", "linear").stderr


@pytest.mark.parametrize("monday_is_deleted", [False, True])
def test_mondays_picture_is_kept(monday_is_deleted):
    save("mon/a.pfm", 1), save("tue/a.pfm", 2), save("b/tue/a.pfm", 3)
    mapped("mon")
    monday = tree("out")
    if monday_is_deleted:
        shutil.rmtree("mon")
    assert "out/a.png is another source's" in mapped("tue").replace(os.sep, "/")
    mapped("b/tue")
    assert tree("out").keys() == {"a.png", "tue_a.pfm.png", "tue_a.pfm-2.png"}
    assert monday.items() < tree("out").items()


def test_each_keeps_its_name_however_they_are_run_later():
    save("mon/a.pfm", 1), save("tue/a.pfm", 2)
    mapped("mon"), mapped("tue")
    before = tree("out")
    assert mapped("tue", "mon").startswith("0 done, 2 skipped")
    os.remove("out/a.png")
    save("tue/a.pfm", 3)
    assert mapped("tue") == ""
    assert tree("out").keys() == {"tue_a.pfm.png"} and not tree("out").items() & before.items()


@pytest.mark.parametrize(
    ("old", "new", "source", "out"),
    [
        ("p", "far/q", "far/q/in", "far/q/out"),
        ("p/in", "far/renamed", "far/renamed", "p/out"),
        ("p/out", "far/renamed", "p/in", "far/renamed"),
    ],
)
def test_a_move_redoes_nothing_and_a_later_edit_updates_in_place(old, new, source, out):
    save("p/in/a.pfm", 1)
    mapped("p/in", out="p/out")
    pixels = read_png("p/out/a.png")
    os.renames(old, new)
    assert mapped(source, out=out).startswith("0 done, 1 skipped")
    assert (read_png(f"{out}/a.png") == pixels).all()
    save(f"{source}/a.pfm", 2)
    mapped(source, out=out)
    assert os.listdir(out) == ["a.png"] and (read_png(f"{out}/a.png") != pixels).any()


@pytest.mark.parametrize(("how", "pictures"), [(os.rename, 2), (shutil.copytree, 3)])
def test_neighbours_vouch_for_a_file_that_was_moved_and_edited_but_not_for_a_copy(how, pictures):
    save("mon/a.pfm", 1), save("mon/b.pfm", 2)
    mapped("mon")
    how("mon", "tue")
    save("tue/a.pfm", 3)
    assert "1 done, 1 skipped" in mapped("tue")
    assert len(tree("out")) == pictures


def photograph(seed, taken):
    exif = Image.Exif()
    exif[0x0110], exif[0x8769] = "Camera", {0x9003: taken}
    codes = pq(textured_scene(24, 32, seed))
    Path("card/a.png").write_bytes(png(codes, cICP=bytes([9, 16, 0, 1]), eXIf=exif.tobytes()[6:]))


def test_a_second_card_at_the_same_path_is_no_edit_of_the_first():
    os.mkdir("card")
    photograph(1, "2026:05:01 10:00:00"), mapped("card")
    first = tree("out")
    photograph(2, "2026:05:02 09:30:00")
    assert "is another source's" in mapped("card")
    assert mapped("card").startswith("0 done, 1 skipped")
    both = tree("out")
    assert len(both) == 2 and first.items() < both.items()
    photograph(3, "2026:05:01 10:00:00"), mapped("card")
    assert {name for name, _ in tree("out").items() - both.items()} == {"a.png"}


def test_a_render_made_again_on_another_day_is_an_edit():
    for day in (1, 2):
        write_exr(Path("a.exr"), textured_scene(24, 32, day), capDate=f"2026:05:0{day} 10:00:00")
        assert mapped("a.exr") == ""
    assert os.listdir("out") == ["a.png"]


def test_a_picture_names_no_folder(tmp_path):
    save("secret-client/a.pfm", 1)
    mapped(tmp_path / "secret-client", out=tmp_path / "out")
    picture = tree("out")["a.png"]
    assert b"secret" not in picture and tmp_path.name.encode() not in picture


def test_another_run_takes_the_name_meanwhile(monkeypatch):
    save("mon/a.pfm", 1), save("tue/a.pfm", 2)

    def overtaken(job):
        monkeypatch.setattr(running, "stamp_for", stamp_for)
        mapped("mon")
        return stamp_for(job)

    stamp_for = running.stamp_for
    monkeypatch.setattr(running, "stamp_for", overtaken)
    assert "another run has just taken" in refusal("map", "tue", "-o", "out")
    assert mapped("mon").startswith("0 done, 1 skipped")


@pytest.mark.parametrize(("newer", "kept_as"), [(False, "scene.png"), (True, "scene.old.png")])
def test_a_picture_by_0_1_0_whose_source_differs_is_never_lost(newer, kept_as):
    os.mkdir("out")
    old = Path(shutil.copy(RELEASE / "stamped/scene.png", "out")).read_bytes()
    save("in/scene.pfm", 1)
    os.utime("out/scene.png" if newer else "in/scene.pfm", (1e9, 1e9))
    assert "warning" in mapped("in")
    assert len(tree("out")) == 2 and tree("out")[kept_as] == old
    assert mapped("in").startswith("0 done, 1 skipped")
