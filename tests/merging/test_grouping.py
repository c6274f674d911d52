import shutil
from pathlib import Path

import pytest
from PIL import Image

import makers
from exposures import world, write_set
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.tasks.grouping import given_stops, group_frames, looks_like_brackets
from support import real

HERE, THERE = world(0, 72, 96), world(1, 72, 96)[::-1, ::-1]


def grouped(paths, **settings):
    """Each set as its frames' places in `paths`, and the reasons of those left alone."""
    found = group_frames(paths, Settings(**settings))
    sets = sorted([paths.index(frame) for frame in one.frames] for one in found.sets)
    return sets, list(found.alone.values())


@pytest.mark.parametrize(
    "second",
    [
        {"scene": HERE},  # the exposures repeat
        {"scene": HERE, "stops": (0.33, -1.67, 2.33)},  # or their steps do
        {"scene": THERE, "stops": (1, -1, 3)},
        {"scene": HERE[:64], "stops": (1, -1, 3)},
        {"scene": HERE, "stops": (1, -1, 3), "camera": "Two"},
        {"scene": HERE, "stops": (1, -1, 3), "second": 2000},
    ],
)
def test_what_ends_a_set(tmp_path, second):
    paths = write_set(tmp_path, HERE) + write_set(tmp_path, **{"first": 3, "second": 3} | second)
    assert grouped(paths) == ([[0, 1, 2], [3, 4, 5]], [])


@pytest.mark.parametrize("stops", [(-3, -2, -1, 0, 1, 2), (0, -1, 1, -2, 2, -3)])
def test_one_long_bracket_stays_whole(tmp_path, stops):
    assert grouped(write_set(tmp_path, HERE, stops)) == ([[0, 1, 2, 3, 4, 5]], [])


def test_a_frame_in_two_formats_counts_once(tmp_path):
    jpegs = write_set(tmp_path, HERE)
    copies = [path.replace(".JPG", ".png") for path in jpegs]
    for path, copy in zip(jpegs, copies, strict=True):
        with Image.open(path) as picture:
            picture.save(copy, exif=picture.info["exif"])
    found = group_frames(sorted(jpegs + copies), Settings())
    assert found.sets == [(copies[0], tuple(copies))] and list(found.passed_over) == jpegs


def test_time_outranks_names_and_a_pause_is_allowed(tmp_path):
    paths = write_set(tmp_path, HERE, (2, 0), 9998) + write_set(tmp_path, THERE, (0, 2), 5, 200)
    paths += write_set(tmp_path, HERE, (-2, 4), 1, 90)
    assert grouped(paths) == ([[0, 1, 4, 5], [2, 3]], [])
    assert group_frames(paths, Settings()).sets[0].reference == paths[1]


def test_a_trial_shot_and_snapshots_are_in_no_set(tmp_path):
    paths = write_set(tmp_path, HERE, [0]) + write_set(tmp_path, HERE, (-2, 0, 2), 1, 30)
    paths += write_set(tmp_path, THERE, (0, 0.3), 4, 60)
    sets, reasons = grouped(paths)
    assert sets == [[1, 2, 3]] and "same exposure" in reasons[0] and "hardly differ" in reasons[2]


def test_frames_without_exif_go_by_their_pictures(tmp_path):
    paths = write_set(tmp_path, HERE, (2, -2, 0, 2, -2, 0), stated=False)
    paths += write_set(tmp_path, THERE, (1, -1), 6, stated=False)
    assert grouped(paths) == ([[0, 1, 2], [3, 4, 5], [6, 7]], [])
    assert group_frames(paths, Settings()).sets[0].reference == paths[2]


def test_group_and_ev_overrule(tmp_path):
    paths = write_set(tmp_path, HERE, (0, 2, 0, 2, 0))
    assert grouped(paths, group="all")[0] == grouped(paths, ev="0,2,0,2,0")[0] == [[0, 1, 2, 3, 4]]
    assert grouped(paths, group="3") == ([[0, 1, 2]], ["in no set: left over from sets of 3"] * 2)
    with pytest.raises(ConfigError, match="has 2 frames, but --ev gives 3"):
        grouped(paths, ev="0,1,2")
    with pytest.raises(ConfigError, match="auto, all, or a number"):
        grouped(paths, group="1")


def test_a_raw_file_stands_for_its_twin(tmp_path):
    jpegs = write_set(tmp_path, HERE)
    raws = [path.replace(".JPG", ".dng") for path in jpegs]
    for path, stops in zip(raws, (0, -2, 2), strict=True):
        Path(path).write_bytes(makers.dng(HERE * 2.0**stops))
    found = group_frames(sorted(jpegs + raws), Settings())
    assert found == ([(raws[0], tuple(raws))], {}, dict.fromkeys(jpegs, "the twin of a raw file"))


@pytest.mark.parametrize("text", ["-2,0,+2", " −2, 0, 2 ", "[-2.0, 0, 2]", "-2 0 2", "-4/2;0;6/3,"])
def test_ev_as_people_write_it(text):
    assert given_stops(Settings(ev=text)) == [-2, 0, 2]


@pytest.mark.parametrize("text", ["2", "1,1", "a,b", "nan,1", "1/0,2", "0,500", "1e999999999,0"])
def test_wrong_ev(text):
    with pytest.raises(ConfigError, match="as in -2,0,2"):
        given_stops(Settings(ev=text))


def test_the_hint_needs_exposures_that_differ(tmp_path):
    assert looks_like_brackets(write_set(tmp_path, HERE))
    assert not looks_like_brackets(write_set(tmp_path, HERE, (0, 0, 0)))
    assert not looks_like_brackets(write_set(tmp_path, HERE, stated=False))


def test_ten_real_sets_in_one_folder(tmp_path):
    folders = real("data/brackets").iterdir()
    sets = [
        sorted(shutil.copy(frame, tmp_path) for frame in folder.iterdir())
        for folder in folders
        if not folder.name.endswith(("noexif", "memorial"))
    ]
    found = group_frames(sorted(map(str, tmp_path.iterdir())), Settings())
    assert len(sets) == 10 and sorted(list(one.frames) for one in found.sets) == sorted(sets)
