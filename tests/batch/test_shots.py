"""Shots by their names, and cuts and fades by their light."""

from types import SimpleNamespace

import numpy as np
import pytest

from hdrtm_cli.batch.shots import sequences
from hdrtm_cli.temporal.cuts import CutDetector, exposure_jumps
from hdrtm_cli.temporal.fades import find_fades
from support import textured_scene


@pytest.mark.parametrize(
    "layout",
    [
        "f1 f2 f10",
        "a/f1 a/f2 | b/f1 b/f2",
        "dawn.0001 dawn.0002 | dusk.0003 dusk.0004",
        "sh010_0001 sh010_0002 | sh020_0003 sh020_0004 | sh030_0001 sh030_0002",
        "sh010_f1 sh010_f2 sh010_f3 | sh020_f1 sh020_f2 sh020_f3",
        "0001_v1 0002_v1 0003_v1 | 0001_v2 0002_v2 0003_v2",
        "f8_4k f9_4k f10_4k",
        "2026-05-01_23-59-50 2026-05-01_23-59-55 2026-05-02_00-00-00 2026-05-02_00-00-05",
        "IMG_20260501_235950 IMG_20260501_235955 IMG_20260502_000000 IMG_20260502_000005",
        "IMG_01-IMG_03 IMG_04-IMG_06 IMG_07-IMG_09",
        "f1 f2 | aa ab poster1",
        "0001/beauty 0002/beauty 0010/beauty",
        "s1/0001/exr/f.0001 s1/0002/exr/f.0002 | s2/0001/exr/f.0001 s2/0002/exr/f.0002",
        "take1/a take1/b | take2/a take2/b",
        "0001/dawn | 0002/dusk | hall/still | room/still",
    ],
)
def test_a_folder_and_a_name_pattern_make_a_strip(layout):
    wanted = [[f"{name}.exr" for name in strip.split()] for strip in layout.split("|")]
    jobs = [SimpleNamespace(source=name) for strip in wanted for name in strip]
    assert [[job.source for job in strip] for strip in sequences(jobs[::-1])] == wanted


def thumbnails(frames):
    light = np.array(frames)[..., 1].reshape(len(frames), 32, 2, 32, 4).mean(axis=(2, 4))
    return np.log2(np.where(light > 0, light, np.nan))


ONE, OTHER = (textured_scene(64, 128, seed) for seed in (0, 1))
LAMP = ONE * np.where(np.arange(128) < 64, 50, 1)[:, None]
LETTERBOXED = ONE * (abs(np.arange(64) - 32) < 16)[:, None, None]


def detector(frames):
    found = CutDetector()
    for thumbnail in thumbnails(frames):
        found.add(thumbnail)
    return found


def pan(scene, speed):
    return [np.roll(scene, speed * at, axis=1) for at in range(8)]


@pytest.mark.parametrize(
    ("frames", "wanted"),
    [
        ([ONE] * 5 + [OTHER] * 3 + [ONE], [5, 8]),
        ([ONE, OTHER], [1]),
        ([LETTERBOXED] * 4 + [(LETTERBOXED > 0) * OTHER[:, ::-1]] * 4, [4]),
        (pan(ONE, 1) + pan(OTHER, -1), [8]),
        ([ONE] * 6 + pan(ONE, 4), []),
        ([ONE] * 4 + [LAMP] * 4, []),
        ([ONE] * 4 + [OTHER * 30] * 2 + [ONE] * 4, []),
        ([LETTERBOXED * 2**at for at in range(6)], []),
    ],
    ids=["cuts", "pair", "bars", "pans", "pan starts", "lamp", "lightning", "exposure"],
)
def test_cuts(frames, wanted):
    assert detector(frames).cuts() == wanted


def test_only_a_great_and_lasting_change_of_exposure_is_a_jump():
    stops = [0, 0, 0, 5, 0, 0, 1, 1, 1, 4, 4, 4]
    assert exposure_jumps(detector([ONE * 2.0**one for one in stops]).levels(0, 12)) == [9]


def fades(stops, black_after=False):
    last = np.arange(len(stops)) == len(stops) - 1
    return find_fades(np.array(stops, float), last & False, last & black_after)


RAMP = np.log2(np.linspace(1, 0, 25)[:-1])


@pytest.mark.parametrize("black_after", [False, True])
@pytest.mark.parametrize(
    "fade",
    [
        RAMP,
        2.2 * RAMP,
        RAMP[::-1],
        [*RAMP, *RAMP[::-1]],
        [*RAMP, -14, -14, -14],
        -np.arange(12) / 2,
    ],
    ids=["linear", "in codes", "in", "dip", "to a floor", "in stops"],
)
def test_a_fade_is_found_whole(fade, black_after):
    assert fades(np.add(fade, 3), black_after) == pytest.approx(fade, abs=0.01)


def test_a_slow_fade_counts_only_if_it_ends_in_black():
    stops = -np.arange(30) / 5
    assert not fades(stops).any() and fades(stops, black_after=True) == pytest.approx(stops)


@pytest.mark.parametrize(
    "stops",
    [
        -np.arange(300) / 30,
        [0, 0, 0, 0, 6, 3.5, 2, 1, 0, 0, 0],
        [0, 0, -0.01, -6, -6, -6],
        np.random.default_rng(0).uniform(-0.4, 0.4, 50),
    ],
    ids=["dusk", "lightning", "lights out", "flicker"],
)
def test_other_changes_are_no_fades_even_before_a_black_frame(stops):
    assert not fades(stops, black_after=True).any()


def test_the_dusk_before_a_fade_is_no_part_of_it():
    stops = -np.arange(124) / 30 + np.append(np.zeros(100), RAMP)
    assert not fades(stops, black_after=True)[:100].any()
