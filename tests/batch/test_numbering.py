from pathlib import Path

import pytest

from inline import hdrtm, refusal, tree
from support import read_png, textured_scene, write_pfm, write_png

SCENE = textured_scene(16, 24) / 8
QUICK = "-c", "linear"


def write(names, gain=1):
    for name in names.split():
        write_pfm(Path(f"{name}.pfm"), SCENE * gain)


@pytest.mark.parametrize(
    ("names", "pattern", "outputs"),
    [
        ("in/a.1001 in/a.1002", "s.####.jpg", "s.1001.jpg s.1002.jpg"),
        ("in/sh10_9_v002 in/sh10_10_v002", "%03d.png", "009.png 010.png"),
        ("in/0007/beauty in/0008/beauty", "s##.png", "s07.png s08.png"),
        ("in/a.-001 in/a.0000 in/a.0001", "s.####.png", "s.-001.png s.0000.png s.0001.png"),
        ("in/a_0040_v2", "s.####.png", "s.0040.png"),
    ],
)
def test_a_pattern_names_the_outputs_by_their_frames_numbers(names, pattern, outputs):
    write(names)
    hdrtm("map", "in", "-r", "-o", f"review/{pattern}", *QUICK)
    assert sorted(tree("review")) == outputs.split()


def test_a_new_version_replaces_the_old_and_leftover_frames_are_pointed_out():
    write("v1/a_v1.1 v1/a_v1.2 v1/a_v1.3")
    write("v2/a_v2.1 v2/a_v2.2", gain=0.1)
    hdrtm("map", "v1", "-o", "review/s.##.png", *QUICK)
    old = read_png("review/s.01.png").mean()
    said = hdrtm("map", "v2", "-o", "review/s.##.png", *QUICK).stderr
    assert sorted(tree("review")) == ["s.01.png", "s.02.png", "s.03.png"]
    assert read_png("review/s.01.png").mean() < old - 30
    assert "s.03.png: left from an earlier run" in said


def test_a_configs_entry_may_name_a_shot_as_the_command_line_does():
    write("in/a.01 in/a.02 in/a.xy in/b.01")
    Path("look.yaml").write_text("extends: linear\npictures:\n  a.##.pfm: {exposure: 1}")
    hdrtm("map", "in", "-o", "out/", "-c", "look.yaml")
    means = {name: read_png(f"out/{name}").mean() for name in tree("out")}
    assert means["a.01.png"] == means["a.02.png"] > means["b.01.png"] == means["a.xy.png"]
    assert not hdrtm("map", "in/b.01.pfm", "-o", "b.png", "-c", "look.yaml").stderr


def test_a_pattern_never_replaces_a_picture_that_is_not_ours():
    write("in/a1 in/a2")
    theirs = write_png(Path("review/s01.png"), SCENE.clip(0, 1)).read_bytes()
    assert "1 done" in hdrtm("map", "in", "-o", "review/s##.png", *QUICK, status=1).stderr
    assert Path("review/s01.png").read_bytes() == theirs


@pytest.mark.parametrize(
    ("names", "words"),
    [("in/a1 in/a2 in/b1 in/b2", "same frame number"), ("in/a in/b", "no frame number")],
)
def test_a_pattern_that_cannot_tell_the_frames_apart_is_refused(names, words):
    write(names)
    assert words in refusal("map", "in", "-o", "s.##.png", status=2)


@pytest.mark.parametrize("name", ["take#1.png", "100%done.png", "a##.png"])
def test_one_picture_may_still_have_such_signs_in_its_name(name):
    write("a")
    hdrtm("map", "a.pfm", "-o", name, *QUICK)
    assert Path(name).exists()


@pytest.mark.parametrize(("frames", "numbers"), [("2-4", "234"), ("3", "3"), ("1-5x2,2", "1235")])
def test_frames_chooses_by_number(frames, numbers):
    write("in/a1 in/a2 in/a3 in/a4 in/a5 in/poster9")
    hdrtm("map", "in", "-o", "out", "--frames", frames, *QUICK)
    assert sorted(tree("out")) == [f"a{number}.png" for number in numbers]


@pytest.mark.parametrize("flags", [[], ["--sequence"], ["--dry-run"]])
def test_a_missing_frame_in_the_range_fails_the_run_but_not_the_others(flags):
    write("in/a1 in/a2 in/a4")
    said = hdrtm("map", "in", "-o", "out", "--frames", "2-6", *QUICK, *flags, status=1).stderr
    assert "3 missing frames: 3, 5-6" in said
    assert "--dry-run" in flags or sorted(tree("out")) == ["a2.png", "a4.png"]
    hdrtm("map", "in", "-o", "out", "--frames", "7-9", *QUICK, *flags, status=1)
    hdrtm("map", "in", "-o", "out", "--frames", "1-2", *QUICK, *flags)


@pytest.mark.parametrize("frames", ["", "5-1", "1-", "1-9x0", "a", "1-999999999"])
def test_a_wrong_range_is_refused(frames):
    write("a1")
    assert "--frames takes" in refusal("map", "a1.pfm", "--frames", frames, status=2)
