"""Merges of arrays, against the scene that was photographed."""

import re

import numpy as np
import pytest

from exposures import (
    LUMA,
    STOPS,
    mean_error,
    sensed,
    shaken,
    shot,
    shoulder,
    stops_off,
    with_disc,
    world,
)
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import HdrtmError
from hdrtm_cli.pipeline.merge import merge_arrays
from makers import srgb

SCENE = world()
WINDOW = np.s_[28:56, 84:116]
MOVES = (0, 0, 0), (3.3, -2.6, 0.7), (-4.5, 1.2, -1.1)


def merged(frames, ev="0,-2,2", **settings):
    return merge_arrays(frames, Settings(ev=ev, **settings))


def hand_held(moves=MOVES, scene=SCENE):
    return [shot(shaken(scene, *move), stops) for move, stops in zip(moves, STOPS, strict=True)]


def filmic(light):
    return 5 * light**1.1 / (1 + 4 * light**1.1)


@pytest.mark.parametrize("curve", [shoulder, srgb, filmic, lambda light: 0.07 + 0.86 * srgb(light)])
def test_the_response_is_undone_even_with_fog_and_an_early_clip(curve):
    stops = -3, -1, 1, 3, -7
    frames = [shot(SCENE, own, curve) for own in stops]
    assert mean_error(merged(frames, "-3,-1,1,3,-7").rgb, SCENE) < 0.025


def test_exposures_are_estimated_and_that_is_said():
    scene = merged([shot(SCENE, stops, srgb) for stops in (1.3, -2, 0)], ev="")
    found = [float(re.search(r"(\S+) EV", note)[1]) for note in scene.notes[:3]]
    assert found == pytest.approx([1.3, -2, 0], abs=0.05)
    assert "estimated" in scene.warnings[0] and "the reference" in scene.notes[2]


def test_the_darker_of_two_is_the_reference_and_clips_at_one():
    scene = merged([shot(SCENE, 1), shot(SCENE, -1)], "1,-1")
    assert "the reference" in scene.notes[1]
    assert np.median(scene.rgb / SCENE) == pytest.approx(0.5, rel=0.1)


def test_movement_is_found_to_a_tenth_of_a_pixel():
    scene = merged(hand_held())
    for note, move in zip(scene.notes[1:3], MOVES[1:], strict=True):
        found = re.search(r"moved (\S+), (\S+) px and turned (\S+)°", note).groups()
        assert [*map(float, found)] == pytest.approx(move, abs=0.11)
    assert mean_error(scene.rgb, SCENE) < 0.02 and not scene.warnings
    assert mean_error(merged(hand_held(), align=False, deghost=False).rgb, SCENE) > 0.1


def test_a_large_subject_does_not_drag_the_alignment():
    subject, (y, x) = world(5), np.ogrid[:120, :160]
    frames = []
    for k, stops in enumerate(STOPS):
        inside = (abs(x - 45 - 7 * k) < 32) & (y > 30)
        seen = np.where(inside[..., None], np.roll(subject, 7 * k, axis=1), SCENE)
        frames.append(shot(shaken(seen, 2.0 * k, 0), stops))
    assert re.search(r"moved \+(3\.9|4\.[01]), .0\.[01] px", merged(frames).notes[2])


def test_crop_keeps_what_every_frame_covers():
    scene = merged(hand_held([(0, 0, 0), (5.5, 0.5, 0), (-2.5, -3.5, 0)]), crop=True)
    assert scene.shape == (120 - 5, 160 - 9)
    assert mean_error(scene.rgb, SCENE[4:-1, 3:-6]) < 0.02


def test_what_moves_is_shown_where_the_reference_saw_it():
    views = [with_disc(SCENE, 40 + 18 * k, 90) for k in range(3)]
    frames = [shot(view, stops) for view, stops in zip(views, STOPS, strict=True)]
    path = np.s_[76:104, 26:90]
    assert stops_off(merged(frames).rgb, views[0])[path].mean() < 0.03
    assert stops_off(merged(frames, deghost=False).rgb, views[0])[path].mean() > 0.3


def test_a_highlight_hidden_in_the_short_frame_leaves_no_patch():
    scene = SCENE.copy()
    scene[10:70, 70:140] = 1.8, 2.3, 3.0
    rgb = merged([shot(scene, 0), shot(with_disc(scene, 105, 40, 9), -2), shot(scene, 2)]).rgb
    assert rgb[40, 105] == pytest.approx(np.median(rgb[14:20, 74:136], axis=(0, 1)), rel=0.08)


def test_a_colour_that_the_camera_washes_out_is_not_taken_for_a_ghost():
    scene, washed = SCENE.copy(), SCENE.copy()
    scene[70:110, 20:60], washed[70:110, 20:60] = (2, 0.3, 0.1), (2, 0.65, 0.3)
    rgb = merged([shot(washed, 0), shot(scene, -2), shot(washed, 2)]).rgb
    red, green, _ = rgb[80:100, 30:50].mean(axis=(0, 1))
    assert green / red == pytest.approx(0.15, rel=0.15)


def test_what_every_frame_clips_is_the_brightest_and_white():
    scene = SCENE.copy()
    scene[WINDOW] = 30, 60, 40
    rgb = merged([shot(scene, stops) for stops in STOPS]).rgb
    assert rgb[WINDOW] == pytest.approx(4, rel=0.01) and rgb.max() < 4.01


@pytest.mark.parametrize("full_well", [20_000, 1000])
def test_shadows_are_cleaner_than_the_reference(full_well):
    scene = SCENE / 6
    frames = [sensed(scene, stops, full_well) for stops in STOPS]
    rgb, dark = merged(frames, colorspace="rec709-linear").rgb, scene @ LUMA < 0.02
    assert stops_off(rgb, scene)[dark].mean() < 0.55 * stops_off(frames[0], scene)[dark].mean()


def test_a_blank_frame_is_reported_and_does_no_harm():
    scene = merged([*hand_held(), shot(SCENE, -16)], "0,-2,2,-16")
    assert "frame 3 has too little in common" in scene.warnings[0]
    assert np.isfinite(scene.rgb).all()


@pytest.mark.parametrize("shape", [(1, 1), (2, 50), (17, 16), (40, 3)])
def test_tiny_and_grey_frames(shape):
    scene = SCENE[: shape[0], : shape[1], 1]
    rgb = merged([shot(scene, stops, srgb) for stops in STOPS]).rgb
    assert rgb.shape == (*shape, 3) and rgb[..., 1] == pytest.approx(scene, rel=0.2)


@pytest.mark.parametrize(
    ("frames", "ev", "words"),
    [
        ([], "", "no frames"),
        ([shot(SCENE, 0)], "", "frame 0: one frame alone"),
        ([shot(SCENE, 0), shot(SCENE, 0.01)], "0,2", "frame 1: has the same exposure as frame 0"),
        ([shot(SCENE, 0), shot(SCENE[1:], 2)], "", "frame 1: is 160 × 119, but frame 0"),
        ([shot(SCENE, 0), shot(world(3)[::-1], 2)], "", "frame 1: shows another scene"),
        ([shot(SCENE, 0), shot(SCENE, 2)], "2,0", "frame 1: is brighter than frame 0"),
        ([shot(SCENE, 0), shot(SCENE, 2)], "0,1,2", "2 frames, but --ev gives 3"),
        ([shot(SCENE, -16), shot(SCENE, 9)], "", "give the exposures with --ev"),
        ([SCENE, SCENE * 4], "", "frame 0: holds values past white"),
        ([SCENE[..., :2]] * 2, "", "expected H × W × 3"),
        ([np.ones((4, 4), int)] * 2, "", "unsigned integers or floats"),
    ],
)
def test_refusals(frames, ev, words):
    with pytest.raises(HdrtmError, match=words):
        merged(frames, ev)
