"""Whose light is it? An author's is left alone; a camera's flicker and our own metering are not."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest

from hdrtm_cli.batch import sequence
from hdrtm_cli.operators.natural import layering
from inline import hdrtm, tree
from support import read_png, textured_scene, write_exr, write_pfm

ROOM = textured_scene() * np.float32(0.15)
WALL = np.s_[30:, :24]


def write_frames(frames, kind):
    """As a renderer's EXR files, as a game's PQ ones, or in unknown units."""
    Path("in").mkdir(exist_ok=True)
    for number, frame in enumerate(frames, 1001):
        if kind == "render":
            write_exr(Path(f"in/s.{number}.exr"), frame.astype("f4"), software="Blender 4.5")
        elif kind == "game":
            power = np.minimum(frame * 203 / 10_000, 1) ** 0.1593017578125
            pq = ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375
            data = imagecodecs.png_encode(np.rint(pq * 65535).astype(np.uint16))
            Path(f"in/s.{number}.png").write_bytes(data)
        else:
            write_pfm(Path(f"in/s.{number}.pfm"), frame)


def mapped(folder, *flags):
    hdrtm("map", "in", "-o", folder, "--set", "dither=no", *flags)
    return np.array([read_png(path) for path in sorted(Path(folder).iterdir())], float)


@pytest.mark.parametrize(
    ("kind", "flags"),
    [("render", []), ("unknown", ["--metering", "file"]), ("unknown", ["--view", "aces"])],
)
def test_lightning_and_a_light_switch_show_at_once_and_in_their_frames_alone(kind, flags):
    if "--view" in flags:
        pytest.importorskip("PyOpenColorIO")
    gains = np.array([1] * 3 + [3] * 2 + [1] * 3 + [0.3] * 4)
    write_frames([ROOM * gain for gain in gains], kind)
    frames = mapped("out", "--sequence", *flags)
    for gain in set(gains):
        assert np.ptp(frames[gains == gain], axis=0).max() == 0
    usual, flash, dim = (frames[at][WALL].mean() for at in (0, 3, 8))
    assert flash > usual + 30 and dim < usual - 30
    assert np.abs(frames[0] - mapped("still", "--frames", 1001, *flags)[0])[WALL].max() <= 2


def test_a_hud_holds_still_during_an_explosion_that_is_not_burnt_out():
    frames = [np.minimum(ROOM, 0.8) * gain for gain in [1] * 4 + [4, 12, 12, 8, 4, 2] + [1] * 4]
    for frame in frames:
        frame[:16, :24] = 0.4
    write_frames(frames, "game")
    shown = mapped("out", "--sequence", "--colorspace", "rec709-pq")
    assert np.ptp(shown[:, 4:12, 4:20].mean(axis=(1, 2, 3))) < 1
    assert shown[5][WALL].mean() > shown[0][WALL].mean() + 80
    assert (shown[5][WALL].min(axis=2) > 250).mean() < 0.05


def test_a_cube_on_a_turntable_keeps_its_brightness_as_the_rest_changes():
    frames = [ROOM * 2 ** (1.5 * np.cos(turn) - 2) for turn in np.linspace(0, 2 * np.pi, 12)]
    for frame in frames:
        frame[26:, :28] = 0.12
    write_frames(frames, "render")
    stills, steady = (
        mapped(*flags)[:, 34:44, 4:18].mean(axis=(1, 2, 3))
        for flags in (["a"], ["b", "--sequence"])
    )
    assert np.ptp(stills) > 15 and np.ptp(steady) < 4


@pytest.mark.parametrize(
    ("kind", "flags", "removed"),
    [
        ("unknown", [], True),
        ("unknown", ["--no-deflicker"], False),
        ("render", [], False),
        ("render", ["--deflicker"], True),
    ],
)
def test_flicker_is_removed_from_unexposed_files_unless_the_setting_says_otherwise(
    kind, flags, removed
):
    write_frames([ROOM * gain for gain in [1, 1, 1.3, 1, 1, 0.8, 1, 1, 1]], kind)
    spread = np.ptp(mapped("out", "--sequence", *flags).mean(axis=(1, 2, 3)))
    assert spread < 1 if removed else spread > 15


def test_daylight_looks_like_its_still_and_night_then_falls_steadily():
    write_frames([ROOM * 2.0**stops for stops in np.linspace(6, -4, 72)], "unknown")
    frames = mapped("out", "--sequence", "--frames", "1001-1072x6")
    assert np.abs(frames[:2] - mapped("still", "--frames", 1001)).max() <= 1
    steps = np.diff(frames.mean(axis=(1, 2, 3)))
    assert steps.max() <= 0 and steps.min() > -18 and steps.sum() < -50


@pytest.mark.parametrize("kind", ["render", "unknown"])
def test_a_farms_chunks_write_the_same_files_as_one_run(kind):
    flicker = np.random.default_rng(0).uniform(-0.2, 0.2, 12)
    write_frames([np.roll(ROOM, at, 1) * 2 ** (flicker[at] - at / 6) for at in range(12)], kind)
    flags = "--sequence", "--set", "sequence_radius=1"
    hdrtm("map", "in", "-o", "whole", *flags)
    for chunk in ("1009-1012", "1001-1004", "1005-1008"):
        assert "4 done" in hdrtm("map", "in", "-o", "parts", "--frames", chunk, *flags).stderr
    assert tree("parts") == tree("whole")
    assert "12 skipped" in hdrtm("map", "in", "-o", "parts", *flags).stderr


@pytest.mark.parametrize("kind", ["render", "unknown"])
def test_a_frame_that_is_rendered_again_while_it_is_measured_is_put_right(kind, monkeypatch):
    write_frames([ROOM / 8, ROOM, ROOM], kind)
    measure = sequence._measure

    def measure_and_replace(frame):
        measurement = measure(frame)
        if frame.at == 2:
            write_frames([ROOM * 1.5, ROOM / 3], kind)
        return measurement

    with monkeypatch.context() as patch:
        patch.setattr(sequence, "_measure", measure_and_replace)
        spoilt = mapped("out", "--sequence")
    again, fresh = mapped("out", "--sequence"), mapped("fresh", "--sequence")
    assert np.array_equal(again, fresh) and not np.array_equal(spoilt, fresh)


def test_a_frame_that_is_rendered_again_redoes_only_what_depends_on_it():
    write_frames([ROOM] * 12, "render")
    hdrtm("map", "in", "-o", "out", "--sequence")
    write_exr(Path("in/s.1004.exr"), ROOM * 2, software="Blender 4.5")  # no keyframe
    assert "1 done, 11 skipped" in hdrtm("map", "in", "-o", "out", "--sequence").stderr


def test_each_frame_is_solved_once(monkeypatch):
    solves, split = [], layering.split
    monkeypatch.setattr(
        layering, "split", lambda *args, **keys: solves.append(1) or split(*args, **keys)
    )
    write_frames([ROOM] * 3, "unknown")
    mapped("out", "--sequence")
    assert len(solves) == 3


@pytest.mark.parametrize("kind", ["render", "unknown"])
def test_a_setting_for_metered_shots_is_warned_of_once_for_a_render(kind):
    write_frames([ROOM] * 2, kind)
    said = hdrtm("map", "in", "--sequence", "--set", "sequence_trend=1").stderr
    assert said.count("does not use sequence_trend") == (kind == "render")
