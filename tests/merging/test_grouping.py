import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import cards
import makers
from cards import AUTO, BRACKET, MANUAL
from exposures import shaken, shot, world, write_set
from hdrtm_cli.batch.grouping import group_frames, looks_like_brackets
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.captures import read_capture
from support import real

HERE, THERE = world(0, 72, 96), world(1, 72, 96)[::-1, ::-1]
EXIF_SETS = [
    *("banterle_stack", "banterle_stack_ghost", "drone_house", "frobisher", "gazebo_night", "hall"),
    *("kitchen_white", "land", "living_room", "pingpong", "powershot_s45", "tallinn_kalamaja2"),
    *("tallinn_toompea4", "villa"),
]


def grouped(paths, **settings):
    """Each set as its frames' places in `paths`, and the reasons of those left alone."""
    found = group_frames(paths, Settings().changed(settings))
    sets = sorted([paths.index(frame) for frame in one.frames] for one in found.sets)
    return sets, [objection.reason for objection in found.alone.values()]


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
    assert sets == [[1, 2, 3]] and "not steps of" in reasons[0] and "hardly differ" in reasons[2]


def test_frames_without_exif_go_by_their_pictures(tmp_path):
    paths = write_set(tmp_path, HERE, (2, -2, 0, 2, -2, 0), stated=False)
    paths += write_set(tmp_path, THERE, (1, -1), 6, stated=False)
    assert grouped(paths) == ([[0, 1, 2], [3, 4, 5], [6, 7]], [])
    assert group_frames(paths, Settings()).sets[0].reference == paths[2]


def test_group_and_ev_overrule(tmp_path):
    paths = write_set(tmp_path, HERE, (0, 2, 0, 2, 0))
    assert grouped(paths, group="all")[0] == grouped(paths, ev="0,2,0,2,0")[0] == [[0, 1, 2, 3, 4]]
    assert grouped(paths, group="3") == ([[0, 1, 2]], ["left over from sets of 3"] * 2)
    with pytest.raises(ConfigError, match="has 2 frames, but --ev gives 3"):
        grouped(paths, ev="0,1,2")


def test_a_raw_file_stands_for_its_twin(tmp_path):
    jpegs = write_set(tmp_path, HERE)
    raws = [path.replace(".JPG", ".dng") for path in jpegs]
    for path, stops in zip(raws, (0, -2, 2), strict=True):
        Path(path).write_bytes(makers.dng(HERE * 2.0**stops))
    found = group_frames(sorted(jpegs + raws), Settings())
    assert found.sets == [(raws[0], tuple(raws))] and not found.alone
    assert found.passed_over == dict.fromkeys(jpegs, "the twin of a raw file")


@pytest.mark.parametrize("text", ["-2,0,+2", " −2, 0, 2 ", "[-2.0, 0, 2]", "-2 0 2", "-4/2;0;6/3,"])
def test_ev_as_people_write_it(text):
    assert Settings(ev=text).ev_stops == [-2, 0, 2]


@pytest.mark.parametrize("text", ["2", "1,1", "a,b", "nan,1", "1/0,2", "0,500", "1e999999999,0"])
def test_wrong_ev(text):
    with pytest.raises(ConfigError, match="as in -2,0,2"):
        Settings().changed({"ev": text})


def test_the_hint_needs_exposures_that_differ(tmp_path):
    assert looks_like_brackets(write_set(tmp_path, HERE))
    assert not looks_like_brackets(write_set(tmp_path, HERE, (0, 0, 0)))
    assert not looks_like_brackets(write_set(tmp_path, HERE, stated=False))


def photographs(folder, stated, seen=None, pause=1, shake=0, **tags):
    """One view. Each tag is one value for all the pictures, or a tuple with a value for each."""
    paths = [str(folder / f"P{k}.JPG") for k in range(len(stated))]
    for k, path in enumerate(paths):
        own = {key: one[k] if isinstance(one, tuple) else one for key, one in tags.items()}
        picture = Image.fromarray(shot(shaken(HERE, shake * k, 0), (seen or stated)[k]))
        picture.save(path, quality=95, exif=cards.tags(stated[k], pause * k, **own))
    return paths


@pytest.mark.parametrize(
    ("stated", "how"),
    [
        ((0, -2, 2), {"seen": (0, 0, 0)}),  # automatic exposure followed the light
        ((0, -2, 2), {"seen": (0, 2, -2)}),
        ((0, -0.5, 0.5), {}),  # the meter wavered
        ((0, -1, 1), {"mode": AUTO, "bias": 0, "pause": 20}),
        ((0, -2), {"mode": AUTO, "bias": 0}),
        ((0, -1), {"mode": AUTO, "bias": (0, -1), "pause": 8}),  # a second try
        ((0, -2), {"mode": MANUAL, "pause": 30, "shake": 4}),
        ((0, 0, 0, 2, 2, 2), {"mode": MANUAL}),
        ((0, 2), {"flash": (0, 1)}),
        ((0, 0, 0), {"mode": BRACKET}),  # of focus or white balance
        ((0, 0, 0.33, 0.33, 0), {"mode": BRACKET}),  # a tagged burst
    ],
)
def test_pictures_of_one_view_that_are_no_bracket(tmp_path, stated, how):
    assert grouped(photographs(tmp_path, stated, **how))[0] == []


@pytest.mark.parametrize(
    ("stated", "how"),
    [
        ((0, -0.33, 0.33), {"mode": BRACKET}),
        ((0, -0.33, 0.33), {"mode": AUTO, "bias": (0, -0.33, 0.33)}),
        ((0, -1, 1), {"mode": AUTO, "bias": 0}),  # the camera does not tag its brackets
        ((0, -2, 2), {"mode": AUTO, "bias": (0, -2, 2), "pause": 15, "shake": 3}),
        ((0, -2), {"mode": MANUAL, "pause": 200}),
        ((1, 1, 0, -1, -2), {"mode": MANUAL, "pause": 5}),
        ((0, -2, 2, 2), {"mode": BRACKET, "bias": (0, -2, 2, 4)}),  # the shutter's limit
    ],
)
def test_brackets_that_stay_whole(tmp_path, stated, how):
    assert grouped(photographs(tmp_path, stated, **how)) == ([[*range(len(stated))]], [])


def test_different_things_on_one_table_are_no_bracket(tmp_path):
    paths = [str(tmp_path / f"{k}.JPG") for k in range(3)]
    for k, stops in enumerate((0, -1, 1)):
        table = world(0, 180, 240)
        table[30:150, 75:165] = world(k + 1, 240, 180)[120:, :90]
        Image.fromarray(shot(table, stops)).save(paths[k], exif=cards.tags(stops, 5 * k))
    sets, reasons = grouped(paths)
    assert sets == [] and all("different views" in reason for reason in reasons)


@pytest.mark.parametrize("odd", range(3))
@pytest.mark.parametrize("turn", [3, 6, 8])
def test_one_frame_may_have_another_orientation_tag(tmp_path, odd, turn):
    turns = tuple(turn if k == odd else 1 for k in range(3))
    assert grouped(photographs(tmp_path, (0, -2, 2), orientation=turns)) == ([[0, 1, 2]], [])


def test_a_set_may_span_two_of_a_cameras_folders_but_no_others(tmp_path):
    for first, second, sets in ("100CANON", "101CANON", [[0, 1, 2]]), ("a", "b", [[0, 1]]):
        paths = write_set(tmp_path / first, HERE, (0, -2), 9998)
        paths += write_set(tmp_path / second, HERE, [2], 1, 2)
        assert grouped(paths)[0] == sets


@pytest.mark.parametrize(
    ("name", "steps"), [("living_room", 3), ("tallinn_toompea4", 3), ("powershot_s45", 0)]
)
def test_makers_bracket_tags(name, steps):
    frames = real(f"data/brackets/{name}").iterdir()
    assert len({read_capture(frame).bracket_step for frame in frames} - {None}) == steps


@pytest.mark.parametrize(
    ("folder", "count"),
    [
        ("brackets/arch_noexif", 5),
        ("brackets/lady_noexif", 3),
        ("brackets/memorial", 5),
        ("brackets/taipei_night", 10),
        ("brackets/lounge_flash", 3),  # and three flash frames
        ("brackets/bathroom_flash", 0),  # one ambient frame, a black one and a flash frame
        ("reported/bracket_last_turned", 3),
        ("cards/100_PANA", 0),
    ],
)
def test_real_folders(folder, count):
    paths = sorted(map(str, real(f"data/{folder}").iterdir()))
    sets, reasons = grouped(paths)
    assert sets == [[*range(count)]] * bool(count) and len(reasons) == len(paths) - count


@pytest.mark.parametrize("name", ["banterle_stack", "powershot_s45"])
@pytest.mark.parametrize("change", ["no exif", "last turned"])
def test_real_sets_with_nearly_black_frames_stay_whole(tmp_path, name, change):
    frames = sorted(real(f"data/brackets/{name}").iterdir())
    for frame in frames:
        with Image.open(frame) as picture:
            exif = picture.getexif()
            exif[0x0112] = 8 if frame == frames[-1] else 1
            block = b"" if change == "no exif" else exif
            picture.save(tmp_path / frame.name, quality="keep", exif=block)
    assert grouped(sorted(map(str, tmp_path.iterdir()))) == ([[*range(len(frames))]], [])


def test_real_sets_among_single_photographs(tmp_path):
    sets = [
        sorted(
            str(shutil.copy(frame, tmp_path / f"{name}-{frame.name}"))
            for frame in real(f"data/brackets/{name}").iterdir()
        )
        for name in EXIF_SETS
    ]
    finished = sorted(real("data/finished").iterdir())[:12]
    pictures = [Image.open(path).convert("RGB").resize((360, 270)) for path in finished]
    random = np.random.default_rng(0)
    for at, kind in enumerate(3 * cards.BURSTS):
        for k, (picture, exif) in enumerate(
            cards.burst(kind, pictures, random, 70 * at, (320, 240))
        ):
            picture.save(tmp_path / f"{at}-{k}.jpg", quality=90, exif=exif)
    found = group_frames(sorted(map(str, tmp_path.iterdir())), Settings())
    assert sorted(list(one.frames) for one in found.sets) == sorted(sets)
