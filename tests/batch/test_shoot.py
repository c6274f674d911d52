"""Finishing a shoot: settings for single pictures, and variants."""

import json
import os
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import yaml

from compatibility.record import write_bracket, write_scene
from hdrtm_cli import load_config, read_hdr, tone_map
from hdrtm_cli.formats.stamp import read_stamp
from hdrtm_cli.pipeline import loading, merge
from inline import hdrtm, refusal, tree
from support import read_png

SHOOT = "map", "shoot", "-r", "-o", "out", "-c", "look.yaml"


@pytest.fixture(autouse=True)
def shoot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for width, name in enumerate(["hall", "kitchen [2]", "exterior/front", "exterior/far/back"]):
        write_scene(Path(f"shoot/{name}.pfm"), 16, 20 + width)


def configure(text):
    Path("look.yaml").write_text(text, "utf-8")


def stamped(key):
    """Each output's value of a setting."""
    stamps = {Path(name).stem: read_stamp(f"out/{name}") for name in tree("out")}
    return {name: json.loads(stamp.settings).get(key) for name, stamp in stamps.items()}


@pytest.mark.parametrize(
    ("pattern", "matched"),
    [
        ("hall.pfm", {"hall"}),
        ("HALL.PFM", {"hall"}),
        ("./shoot/hall.pfm", {"hall"}),
        ("kitchen [2].pfm", {"kitchen [2]"}),
        ("[fh]*", {"hall", "front"}),
        ("exterior/*", {"front"}),
        ("exterior\\front.pfm", {"front"}),
        ("exterior/", {"front", "back"}),
        ("exterior/**/*.pfm", {"front", "back"}),
        ("all.pfm", set()),
        ("[z-a]", set()),
    ],
)
def test_what_a_pattern_matches(pattern, matched):
    configure(f"extends: linear\npictures:\n  '{pattern}': {{exposure: 1}}\n")
    said = hdrtm(*SHOOT).stderr
    assert {name for name, stops in stamped("exposure").items() if stops} == matched
    assert (f"look.yaml, line 3: '{pattern}' matches no picture" in said) == (not matched)


def test_later_entries_win_over_earlier_ones_and_over_flags():
    configure("pictures:\n  '*': {exposure: 1, contrast: 2}\n  hall.pfm:\n    exposure: 2\n")
    hdrtm(*SHOOT, "--exposure", 3)
    assert stamped("exposure") == {"hall": 2, "kitchen [2]": 1, "front": 1, "back": 1}
    assert set(stamped("contrast").values()) == {2}


def test_an_entrys_preset_replaces_the_files_and_keeps_the_flags():
    configure("extends: interior\nquality: 80\npictures:\n  exterior/*: {extends: natural}\n")
    hdrtm(*SHOOT, "--format", "jpg")
    hdrtm("map", "shoot/exterior/front.pfm", "--quality", 80, "-o", "alone.jpg")
    assert read_stamp("out/exterior/front.jpg").settings == read_stamp("alone.jpg").settings
    assert read_stamp("out/hall.jpg").settings != read_stamp("alone.jpg").settings


def test_changing_an_entry_redoes_only_its_pictures():
    configure("pictures:\n  hall.pfm: {exposure: 1}\n  front.pfm: {format: jpg}\n")
    hdrtm(*SHOOT)
    before = tree("out")
    configure("pictures:\n  hall.pfm: {exposure: -1}\n  front.pfm: {format: jpg}\n")
    assert "1 done, 3 skipped" in hdrtm(*SHOOT).stderr
    assert {name for name, _ in tree("out").items() - before.items()} == {"hall.png"}
    assert "exterior/front.jpg" in before


def test_a_bracket_is_matched_by_any_frame():
    write_bracket(Path("card"))
    configure("pictures:\n  3.jpg: {exposure: 1, align: false}\n")
    hdrtm("map", "card", "--brackets", "-o", "out", "-c", "look.yaml")
    assert (stamped("exposure"), stamped("align")) == ({"1": 1}, {"1": False})


def test_a_merge_applies_the_entries():
    write_bracket(Path("card"))
    configure("pictures:\n  3.jpg: {reference: 2, exposure: 1}\n  4.jpg: {crop: true}\n")
    said = hdrtm("merge", "card", "-o", "out", "-c", "look.yaml").stderr
    assert "a merge does not use exposure" in said and "'4.jpg' matches no picture" in said
    hdrtm("merge", "card", "-o", "alone.exr", "--reference", 2)
    assert np.array_equal(read_hdr("out/1.exr"), read_hdr("alone.exr"))
    assert stamped("reference") == {"1": "2"}
    assert "3.jpg" in hdrtm("merge", "-c", "look.yaml", "--print-config").stdout


@pytest.mark.parametrize("command", ["merge", "map --brackets"])
def test_an_entrys_reference_that_is_no_frame_is_warned_of(command):
    write_bracket(Path("card"))
    configure("pictures:\n  3.jpg: {reference: 7.jpg}\n")
    said = hdrtm(*command.split(), "card", "-o", "out", "-c", "look.yaml").stderr
    assert "reference 7.jpg is none of its set's 3 frames" in said


@pytest.mark.parametrize("command", ["decompose", "codec encode -o a.hsc"])
def test_a_command_that_applies_no_entries_says_so(command):
    configure("pictures:\n  hall.pfm: {exposure: 1}\n")
    said = hdrtm(*command.split(), "shoot/hall.pfm", "-c", "look.yaml").stderr
    assert "look.yaml, line 2" in said and "does not use the settings for single" in said


@pytest.mark.parametrize("config", ["look.yaml", {"extends": "look.yaml"}])
def test_python_says_that_it_applies_no_entries(config):
    configure("pictures:\n  hall.pfm: {exposure: 1}\n")
    with pytest.warns(UserWarning, match="line 2: .* settings for single pictures") as said:
        tone_map("shoot/hall.pfm", config)
        load_config(config)
    assert [warning.filename for warning in said] == [__file__, __file__]


def test_a_run_for_one_file_does_not_miss_the_entries_for_its_neighbours():
    configure("pictures:\n  exterior/*: {exposure: 1}\n  hal.pfm: {exposure: 1}\n")
    (line,) = hdrtm("map", "shoot/hall.pfm", "-c", "look.yaml").stderr.splitlines()
    assert "'hal.pfm' matches no picture" in line


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("hall.pfm: {exposur: 1}", "line 2: unknown setting 'exposur'"),
        ("hall.pfm:\n    contrast: 99", "line 3: contrast must be"),
        ("hall.pfm: vivid", "line 2: expected lines of the form"),
        ("hall.pfm: {group: 3}", "line 2: group is for the whole run"),
        ("hall.pfm: {extends: look.yaml}", "line 2: 'extends' goes round"),
        ("hall.pfm: {format: jpg, bit_depth: 16}", "line 2: JPEG holds neither"),
        ("*.pfm: {exposure: 1}", "line 2: a pattern that starts with * needs quotes"),
    ],
)
def test_a_fault_in_an_entry_is_named_by_its_line(entry, message):
    configure(f"pictures:\n  {entry}\n")
    assert f"look.yaml, {message}" in refusal(*SHOOT, status=2)
    assert not os.path.exists("out")


def test_a_printed_config_reproduces_the_entries():
    configure("extends: interior\npictures:\n  exterior/*: {extends: paper, exposure: 1}\n")
    hdrtm(*SHOOT)
    configure(hdrtm("map", "-c", "look.yaml", "--print-config").stdout)
    assert "0 done, 4 skipped" in hdrtm(*SHOOT).stderr


def test_a_printed_entry_finds_its_match_from_another_folder():
    configure("pictures:\n  hall.pfm: {match: shoot/exterior/front.pfm}\n")
    hdrtm(*SHOOT)
    Path("out/saved.yaml").write_text(hdrtm("map", "-c", "look.yaml", "--print-config").stdout)
    assert "0 done, 4 skipped" in hdrtm(*SHOOT, "-c", "out/saved.yaml").stderr


@pytest.mark.parametrize("correction", [["--exposure", "-0.5"], ["-c", "paper", "--detail", "2"]])
def test_a_correction_made_singly_is_offered_as_an_entry_when_it_is_replaced(correction):
    configure("extends: linear\n")
    hdrtm(*SHOOT)
    hdrtm("map", "shoot/exterior/front.pfm", "-c", "linear", "-o", "out/exterior/", *correction)
    corrected = read_png("out/exterior/front.png")
    (warning,) = [line for line in hdrtm(*SHOOT).stderr.splitlines() if "warning" in line]
    entry = warning.partition("pictures: ")[2]
    assert len(yaml.safe_load(entry)["exterior/front.pfm"]) <= 2
    configure(f"extends: linear\npictures:\n  {entry}\n")
    assert "warning" not in hdrtm(*SHOOT).stderr
    assert np.array_equal(read_png("out/exterior/front.png"), corrected)


def test_a_match_made_singly_is_not_lost_in_silence():
    hdrtm("map", "shoot/hall.pfm", "-o", "out/", "--match", "shoot/exterior/front.pfm")
    said = hdrtm("map", "shoot", "-o", "out").stderr
    assert "with the folder of front.pfm" in said and '"hall.pfm": {match: "front.pfm"}' in said


@pytest.mark.parametrize("room", ["card/hall", "card/hall/*.jpg"])
def test_a_set_corrected_through_its_folder_is_not_lost_in_silence(room):
    Path("card").mkdir()
    write_bracket(Path("card/hall"))
    write_scene(Path("card/yard.pfm"), 16, 20)
    shoot = "map", "card", "-r", "--brackets", "-o", "out"
    hdrtm(*shoot)
    for stops in (2, 1):
        said = hdrtm("map", room, "--brackets", "-o", "out/hall", "--exposure", stops).stderr
        assert "warning" not in said
    assert '"hall/1.jpg": {exposure: 1.0}' in hdrtm(*shoot).stderr


def test_one_frame_does_not_replace_its_sets_picture():
    write_bracket(Path("card"))
    hdrtm("map", "card", "--brackets", "-o", "out")
    before, command = tree("out"), ("map", "card/1.jpg", "--brackets", "--exposure", 1)
    assert "a set of 3 frames" in refusal(*command, "-o", "out")
    assert tree("out") == before
    assert "a set of 3 frames" in hdrtm(*command, "-o", "out/1.png").stderr


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ("--vary max_size=0,10", {"hall-max_size_0.png", "hall-max_size_10.png"}),
        ("--vary preset=paper,vivid --name {preset}/{stem}", {"paper/hall.png", "vivid/hall.png"}),
        ("--vary format=png,jpg", {"hall.png", "hall.jpg"}),
        (
            "--vary exposure=-1,0.5 --vary dither=no --name {exposure}/{stem}.jpg",
            {"-1/hall-dither_false.jpg", "0.5/hall-dither_false.jpg"},
        ),
        ("--vary exposure=0,1 -o out/a.jpg", {"a-exposure_0.jpg", "a-exposure_1.jpg"}),
    ],
)
def test_the_names_say_what_varied(flags, names):
    command = "map", "shoot/hall.pfm", "-o", "out", *flags.split()
    hdrtm(*command)
    assert tree("out").keys() == names
    assert "0 done, 2 skipped" in hdrtm(*command).stderr


def test_every_combination_is_the_picture_of_its_own_run_from_one_merge():
    write_bracket(Path("card"))
    flags = "--vary", "preset=vivid,paper", "--vary", "exposure=0,1", "--vary", "max_size=0,32"
    with mock.patch.object(merge, "merge_files", wraps=merge.merge_files) as merging:
        hdrtm("map", "card", "--brackets", "-o", "out", *flags, "--report", "report.json")
    assert merging.call_count == 1 and len(tree("out")) == 8
    for file in json.loads(Path("report.json").read_bytes())["files"]:
        preset, exposure, size = file["variant"].values()
        own = "-c", preset, "--exposure", exposure, "--max-size", size
        hdrtm("map", "card", "--brackets", "-o", "alone.png", *own)
        assert np.array_equal(read_png(file["output"]), read_png("alone.png"))


def test_a_phones_own_picture_is_kept_whichever_variant_is_first():
    hdrtm("map", "shoot/hall.pfm", "-c", "reinhard", "--gain-map", "-o", "phone.jpg")
    hdrtm("map", "phone.jpg", "--vary", "preset=paper,natural", "--exposure", 0.1, "-o", "out")
    for preset in ("paper", "natural"):
        hdrtm("map", "phone.jpg", "-c", preset, "--exposure", 0.1, "-o", "alone.png")
        assert np.array_equal(read_png(f"out/phone-preset_{preset}.png"), read_png("alone.png"))


def test_a_variant_of_how_a_file_is_read_reads_it_again():
    flags = "--vary", "exposure=0,1", "--vary", "colorspace=rec709,acescg"
    with mock.patch.object(loading, "read_scene", wraps=loading.read_scene) as reading:
        hdrtm("map", "shoot/hall.pfm", "-o", "out", *flags)
    assert reading.call_count == 2
    assert len({read_png(f"out/{name}").tobytes() for name in tree("out")}) == 4


def test_a_variant_wins_over_an_entry_and_keeps_its_other_settings():
    configure("pictures:\n  hall.pfm: {extends: paper, exposure: 3, contrast: 2}\n")
    flags = "--vary", "exposure=1", "--vary", "preset=linear", "--name", "{stem}{preset}{exposure}"
    hdrtm(*SHOOT, *flags)
    values = [stamped(key)["halllinear1"] for key in ("operator", "exposure", "contrast")]
    assert values == ["linear", 1, 2]


def test_a_bad_file_is_reported_once_for_all_its_variants():
    Path("shoot/bad.exr").write_bytes(b"v/1\x01")
    said = hdrtm("map", "shoot", "-o", "out", "--vary", "exposure=0,1,2", status=1).stderr
    assert said.count("bad.exr") == 1 and "6 done, 0 skipped, 3 failed" in said


def test_a_damaged_set_falls_back_for_every_variant():
    write_bracket(Path("card"))
    Path("card/3.jpg").write_bytes(Path("card/3.jpg").read_bytes()[:-200])
    hdrtm("map", "card", "--brackets", "-o", "out", "--vary", "exposure=0,1", status=1)
    assert len(tree("out")) == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary exposure", "KEY=A,B,C"),
        ("--vary exposure=1,,2", "KEY=A,B,C"),
        ("--vary exposur=1", "did you mean 'exposure'"),
        ("--vary exposure=1,1.0", "the same value twice"),
        ("--vary exposure=1 --vary exposure=2", "twice"),
        ("--exposure 2 --vary exposure=0,1", "both by its flag and by --vary"),
        ("--vary preset=vivd", "did you mean 'vivid'"),
        ("--vary preset=a/x.yaml,b/x.yaml", "neither a file nor a preset"),
        ("--vary exposure=1 --name {tint}", "unknown field"),
        ("--vary exposure=1,2 -o -", "give -o a folder"),
        ("--vary exposure=1 --sequence", "--sequence"),
        (" ".join(f"--vary {key}=0,1,2,3,4" for key in ("tint", "detail", "exposure")), "125"),
    ],
)
def test_wrong_variants_are_refused(flags, message):
    assert message in refusal("map", "shoot/hall.pfm", *flags.split(), status=2)
