"""Every readable photograph of a card ends in exactly one output."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import cards
import makers
from exposures import STOPS, shot, world, write_set
from hdrtm_cli.config import RULES
from hdrtm_cli.errors import Cause, FileError
from inline import hdrtm, refusal, tree
from support import real

HERE, THERE = world(0, 72, 96), world(1, 72, 96)[::-1, ::-1]
CARD = Path("card")


def run(*flags, status=0, source=CARD):
    """The frames of each picture that exists, the report, and what was printed."""
    flags = "--brackets", "-c", "linear", "--report", "report.json", *flags
    said = hdrtm("map", source, *flags, status=status).stderr
    report = json.loads(Path("report.json").read_text())
    made = [one for one in report["files"] if one["status"] in ("done", "skipped")]
    assert all(os.path.exists(one["output"]) for one in made)
    assert len({one["output"] for one in made}) == len(made)
    return sorted(one["inputs"] for one in made), report, said


def cut_short(path, keep=0.6):
    data = Path(path).read_bytes()
    Path(path).write_bytes(data[: int(keep * len(data))])


def raw_twins(jpegs):
    raws = [path.replace(".JPG", ".dng") for path in jpegs]
    for path, stops in zip(raws, STOPS, strict=False):
        Path(path).write_bytes(makers.dng(HERE * 2.0**stops))
    return raws


@pytest.mark.parametrize("seed", range(4))
def test_every_readable_photograph_is_in_exactly_one_output(seed):
    random = np.random.default_rng(seed)
    views = [Image.fromarray(shot(world(k, 90, 120), 0)) for k in range(3)]
    CARD.mkdir()
    paths = []
    for second in range(0, 360, 60):
        if random.random() < 0.5:
            stops = random.integers(-2, 3, random.integers(2, 6)).tolist()
            scene, stated = [HERE, THERE][random.integers(2)], random.random() < 0.8
            paths += write_set(CARD, scene, stops, len(paths), second, stated)
            continue
        for picture, exif in cards.burst(
            random.choice(cards.BURSTS), views, random, second, (96, 72), "One"
        ):
            paths.append(str(CARD / f"IMG_{len(paths)}.JPG"))
            picture.save(paths[-1], quality=95, exif=exif)
    damaged = set(random.choice(paths, 2).tolist())
    for path in damaged:
        cut_short(path, random.choice([0, 0.01, 0.7]))
    for group in "auto", "3":
        for _ in range(2):
            made, report, said = run("-o", group, "--group", group, status=1)
            assert sorted(path for one in made for path in one) == sorted(set(paths) - damaged)
            assert {one["input"] for one in report["files"] if one["error"]} == damaged
            assert len(tree(group)) == len(made) and f"\n{len(paths)} files: " in said
        assert report["summary"]["done"] == 0


def test_a_cards_root_needs_no_r_and_the_summary_counts_every_file():
    frames = write_set(CARD / "DCIM/100CANON", HERE, (0, -2), 9998)
    frames += write_set(CARD / "DCIM/101CANON", HERE, [2], 1, 2)
    single = write_set(CARD / "DCIM/101CANON", THERE, [0], 2, 50)
    write_set(CARD / "MISC", HERE)
    (CARD / "DCIM/101CANON/MVI_3.MOV").write_bytes(b"\0\0\0\x18ftypqt  ")
    (CARD / "DCIM/101CANON/GOPR4.GPR").write_bytes(b"II*\0" + bytes(99))
    for source in CARD, CARD / "DCIM":
        made, report, said = run("-o", "out", status=1, source=source)
        assert made == [frames, single] and "GOPR4.GPR: " in said
        assert "6 files: 3 in 1 set, 1 single, 1 failed, 1 passed over" in said
        assert [*report["passed_over"].values()] == ["not a picture"]
    assert "GOPR4.GPR: " in hdrtm("map", CARD, "-r", "-o", "out", status=1).stderr


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("keep", [0.002, 0.5])
def test_a_damaged_raw_file_is_reported_and_its_twin_used(count, keep):
    jpegs = write_set(CARD, HERE, STOPS[:count])
    raws = raw_twins(jpegs)
    whole = Path(raws[-1]).read_bytes()
    cut_short(raws[-1], keep)
    for _ in range(2):
        made, report, said = run("-o", "out", status=1)
        assert made == [jpegs] and f"hdrtm: {raws[-1]}: " in said and "another source" not in said
        assert [*report["passed_over"]] == raws[:-1]
    assert report["summary"]["skipped"] == 1
    Path(raws[-1]).write_bytes(whole)
    assert run("-o", "out")[0] == [raws] and [*tree("out")] == ["IMG_0.png"]


def test_merge_and_one_output_file_use_twins_too():
    cut_short(raw_twins(write_set(CARD, HERE))[1])
    hdrtm("merge", CARD, "-o", "out", status=1)
    hdrtm("map", CARD, "--brackets", "-o", "out/one.png", status=1)
    assert tree("out").keys() == {"IMG_0.exr", "one.png"}


def test_an_output_beside_raw_files_keeps_clear_of_their_twins():
    raw_twins(write_set(CARD, HERE))
    before = tree(CARD)
    run("--format", "jpg", "--force")
    assert before.items() < tree(CARD).items() and "IMG_0.dng.jpg" in tree(CARD)


def test_a_merge_never_replaces_a_picture_that_is_in_no_set():
    write_set(CARD, HERE)
    Image.new("RGB", (8, 8)).save(CARD / "IMG_0.tif")
    before = tree(CARD)
    hdrtm("merge", CARD, "--format", "tif", "--force", status=1)
    assert tree(CARD) == before


def test_the_users_set_is_mapped_singly_if_it_cannot_be_merged():
    paths = write_set(CARD, HERE, [0]) + write_set(CARD, HERE[:64], [2], 1, 1)
    made, _, said = run("-o", "out", "--group", "all", status=1)
    assert made == [paths[:1], paths[1:]] and "96 × 64" in said and "mapped singly" in said
    assert "96 × 64" in refusal("map", CARD, "--brackets", "-o", "one.png")


def test_an_automatic_set_that_cannot_be_merged_costs_only_a_warning(monkeypatch):

    def refuse(frames, *_):
        raise FileError(Cause.UNMERGEABLE, "the reason", path=frames[1])

    paths = write_set(CARD, HERE)
    monkeypatch.setattr("hdrtm_cli.pipeline.merge.merge_files", refuse)
    made, report, _ = run("-o", "out")
    assert made == [[path] for path in paths]
    assert report["warnings"] == [f"{paths[1]}: the reason; the frames are mapped singly"]


def test_no_photograph_of_a_real_card_is_left_out():
    folder = real("data/cards/100_PANA")
    made, _, _ = run("-o", "out", "--max-size", 64, source=folder)
    assert made == [[str(path)] for path in sorted(folder.iterdir())]


def other_value(key):
    rule = RULES[key]
    special = {
        "group": "all",
        "ev": "0,-1,1",
        "reference": "2",
        "max_size": 48,
        "colorspace": "rec2020",
    }
    if key in special or isinstance(rule.default, bool):
        return special.get(key, not rule.default)
    return next(one for one in rule.choices or rule.limits or ["other"] if one != rule.default)


def test_a_merge_is_redone_whenever_a_setting_would_change_its_bytes():
    """Each setting is changed in turn. Those that leave it skipped are then all forced at once."""
    write_set(CARD, world(0, 32, 64))
    command = "merge", CARD, "-o", "out"
    hdrtm(*command)
    first, flags = tree("out"), {key: f"--set={key}={other_value(key)}" for key in RULES}
    flags["max_megapixels"] = "--set=max_megapixels=9"  # a limit that these frames pass
    plans = {key: hdrtm(*command, flag, "--dry-run").stdout for key, flag in flags.items()}
    skipped = [key for key, plan in plans.items() if plan.startswith("skip")]
    assert "exposure" in skipped and not {"panorama", "crop", "metadata"} & set(skipped)
    hdrtm(*command, *map(flags.get, skipped), "--force")
    assert tree("out") == first
    hdrtm(*command, "--set", "panorama=yes")
    assert tree("out") != first


@pytest.mark.parametrize("setting", ["group=banana", "group=1", "ev=banana"])
@pytest.mark.parametrize("command", ["map", "merge"])
def test_wrong_group_and_ev_are_refused_like_any_setting(command, setting):
    line = refusal(command, "--set", setting, "--print-config", status=2)
    assert f"{setting.partition('=')[0]} must be" in line


def test_letter_case_does_not_matter_in_group():
    write_set(CARD, HERE, STOPS * 2)
    hdrtm("merge", CARD, "--group", "auto", "-o", "out")
    assert "2 skipped" in hdrtm("merge", CARD, "--group", "AUTO", "-o", "out").stderr
    plan = hdrtm("merge", CARD, "--group", "AUTO", "-o", "one.exr", "--dry-run").stdout
    assert plan.count(".JPG") == 7
