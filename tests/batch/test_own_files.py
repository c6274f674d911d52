"""What a user has made or marked is kept, even where it looks like a file of ours."""

import json
import os
import shutil
from pathlib import Path

import pytest
import tifffile

from hdrtm_cli.formats.stamp import is_unchanged, make_stamp, read_stamp, seal
from inline import hdrtm, refusal, tree
from support import ROOT, simple_curve, textured_scene, write_png

QUICK = "-c", "linear"


def unchanged(path):
    return is_unchanged(path, read_stamp(path))


def write_bracket():
    for name, gain in ("a", 0.5), ("b", 2):
        write_png(Path(f"{name}.png"), simple_curve(textured_scene(200, 300) * gain))


def flip_bit(path, offset):
    data = bytearray(Path(path).read_bytes())
    data[offset] ^= 1
    Path(path).write_bytes(data)


def test_a_tiff_that_was_retouched_in_place_is_kept(scenes):
    scenes("a")
    command = "map", "in", "-o", "out", "--format", "tif", "--bit-depth", 16, *QUICK
    hdrtm(*command)
    with tifffile.TiffFile("out/a.tif") as file:
        flip_bit("out/a.tif", file.pages[0].dataoffsets[-1] + 100)
    retouched = tree("out")
    assert "1 skipped" in hdrtm(*command).stderr
    assert "a.tif: exists and was changed" in refusal(*command, "--exposure", 1)
    assert tree("out") == retouched
    hdrtm(*command, "--exposure", 1, "--force")
    assert unchanged("out/a.tif")


@pytest.mark.parametrize("format", ["png", "jpg", "tif", "webp", "avif", "jxl"])
def test_the_checksum_covers_both_ends_and_survives_a_move(format, scenes):
    scenes("a")
    output, flags = f"out/a.{format}", ("-o", "out", "--format", format, *QUICK)
    hdrtm("map", "in", *flags)
    origin = read_stamp(output).origin
    os.rename("in", "moved")
    assert "1 skipped" in hdrtm("map", "moved", *flags).stderr
    assert read_stamp(output).origin != origin and unchanged(output)
    for offset in (1, -1):
        flip_bit(output, offset)
        assert not unchanged(output)
        flip_bit(output, offset)


def test_a_merged_file_that_was_retouched_is_an_original():
    write_bracket()
    command = "merge", "a.png", "b.png", "-o", "merged.exr", "--no-align", "--ev"
    hdrtm(*command, "0,2")
    hdrtm(*command, "1,3")
    assert os.path.getsize("merged.exr") > 100_000  # far beyond the part that holds the stamp
    flip_bit("merged.exr", -9)
    assert "exists and is an HDR original" in refusal(*command, "0,2")


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_a_stamp_without_a_checksum_goes_by_the_length(release):
    path = shutil.copy(ROOT / "tests/compatibility" / release / "stamped/scene.png", ".")
    assert unchanged(path)
    with open(path, "ab") as file:
        file.write(b"more")
    assert not unchanged(path)


def test_a_rerun_with_nothing_to_do_does_not_read_whole_outputs(scenes, monkeypatch):
    scenes("a", "b")
    hdrtm("map", "in", *QUICK)
    monkeypatch.delattr("hdrtm_cli.formats.stamp._checksum_around")
    assert "2 skipped" in hdrtm("map", "in", *QUICK).stderr


@pytest.mark.parametrize(
    "mine",
    [
        {"environment": {"HOME": "/home/me"}, "jobs": []},
        {"environment": {"hdrtm": "0.3.0", "blender": "4.2"}},
        {"hdrtm": "0.3.0", "blender": "4.2"},
    ],
)
def test_a_json_file_that_only_starts_like_a_report_is_kept(mine, scenes):
    scenes("a")
    Path("mine.json").write_text(json.dumps(mine, indent=1))
    assert "is not a JSON report that hdrtm wrote" in refusal("map", "in", "--report", "mine.json")
    assert json.loads(Path("mine.json").read_text()) == mine


@pytest.mark.parametrize("header", ["hdr,ldr", "hdr,ldr,notes", "scene,operator,hdr,ldr,rank"])
def test_a_list_of_pairs_is_not_taken_for_a_table_of_results(header, scenes):
    scenes("a")
    write_png(Path("a.png"), simple_curve(textured_scene()))
    Path("mine.csv").write_text(f"{header}\n")
    line = refusal("evaluate", "in/a.pfm", "a.png", "--csv", "mine.csv")
    assert "is not a table of results that hdrtm wrote" in line


@pytest.mark.parametrize(
    ("flags", "name"),
    [(["-o", "b.png"], "b.png"), (["-o", "out"], "out/a.png"), (["--report", "r.json"], "r.json")],
)
def test_a_write_protected_file_needs_force(flags, name, scenes):
    scenes("a")
    command = "map", "in/a.pfm", *flags, *QUICK
    hdrtm(*command)
    os.chmod(name, 0o444)
    before = tree()
    assert f"{Path(name)}: exists and is write-protected" in refusal(*command, "--exposure", 1)
    assert tree() == before
    hdrtm(*command, "--exposure", 1, "--force")
    assert tree()[name] != before[name]


def test_a_write_protected_output_that_is_up_to_date_is_skipped(scenes):
    scenes("a")
    hdrtm("map", "in", *QUICK)
    os.chmod("in/a.png", 0o444)
    assert "1 skipped" in hdrtm("map", "in", *QUICK).stderr


def test_a_stamp_counts_its_frames_unless_it_is_from_an_earlier_release():
    for fields, expected in ({}, (1, False)), ({"frames": 3, "single": True}, (3, True)):
        stamp = make_stamp("a.exr", "0" * 32, {}, **fields)
        Path("a").write_bytes(seal(stamp, stamp))
        assert (read_stamp("a").frames, read_stamp("a").single) == expected
    assert read_stamp(ROOT / "tests/compatibility/0.3.0/stamped/scene.png").frames == 0


@pytest.mark.parametrize("format", ["exr", "hdr"])
def test_a_merged_files_stamped_settings_are_a_config_that_makes_it_again(format):
    write_bracket()
    command = "merge", "a.png", "b.png", "-o", f"merged.{format}"
    hdrtm(*command, "--ev", "0,2", "--no-align", "--max-size", 40)
    Path("again.yaml").write_text(read_stamp(f"merged.{format}").settings)
    (line,) = hdrtm(*command, "-c", "again.yaml").stderr.splitlines()
    assert "1 skipped" in line
