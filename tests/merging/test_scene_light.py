"""A merge is the scene's own light, as sharp and as clean as its frames allow."""

import re

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from exposures import LUMA, STOPS, mean_error, shaken, shot, world, write_set
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.read import read_scene
from hdrtm_cli.pipeline.merge import load_frame, merge_arrays, merge_files
from hdrtm_cli.scene.colour import srgb_decode
from inline import hdrtm
from makers import srgb
from support import real

SCENE = world()


def contrasty(light):
    """A camera's S-shaped curve, which also crushes the blacks."""
    raised = (light - 0.001).clip(0) ** 0.95
    return raised * 1.25 / (raised + 0.25)


def contrast(rgb, scene):
    """The stops in a merge for each stop in the scene."""
    recorded = scene.max(axis=2) < 3.4
    return np.polyfit(*(np.log(one @ LUMA)[recorded] for one in (scene, rgb)), 1)[0]


def grain(rgb, where):
    grey = rgb @ LUMA
    return abs(grey - ndimage.uniform_filter(grey, 5))[where].mean() / grey[where].mean()


@pytest.mark.parametrize("curve", [contrasty, srgb])
def test_without_exposures_the_cameras_contrast_is_still_undone(curve):
    rgb = merge_arrays([shot(SCENE, stops, curve) for stops in STOPS], Settings()).rgb
    assert contrast(rgb, SCENE) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["banterle_stack_ghost", "living_room", "villa"])
def test_real_frames_give_the_same_light_without_their_exif(name):
    paths = sorted(real(f"data/brackets/{name}").iterdir())
    bare = merge_arrays([np.asarray(Image.open(path)) for path in paths], Settings()).rgb
    assert contrast(bare, merge_files(paths, Settings()).rgb) == pytest.approx(1, abs=0.1)


def test_a_lamp_is_brighter_than_its_glow():
    y, x = np.ogrid[:120, :160]
    distance = np.hypot(x - 50, y - 80)
    scene = SCENE + (200 / np.maximum(distance / 8, 1) ** 5)[..., None]
    frames = [shot(scene, stops, contrasty) for stops in (2, 0, -2, -4, -6)]
    light = merge_arrays(frames, Settings()).rgb @ LUMA
    rings = [light[(distance >= r) & (distance < r + 3)] for r in (0, 12, 16, 20)]
    assert all(rings[k].min() > rings[k + 1].max() for k in range(3))


@pytest.mark.parametrize("format", ["exr", "hdr", "tif"])
def test_a_merge_carries_the_references_exposure(tmp_path, format):
    paths, output = write_set(tmp_path, SCENE), tmp_path / f"merged.{format}"
    hdrtm("merge", *paths, "-o", output)
    for scene in merge_files(paths, Settings()), read_scene(output, Settings()):
        assert scene.light_value == pytest.approx(np.log2(8**2 * 128))
        assert scene.as_shot and scene.sdr is None
        assert np.median(scene.rgb / SCENE) == pytest.approx(1, rel=0.1)


def test_a_single_photo_is_its_own_sdr_image(tmp_path):
    (path,) = write_set(tmp_path, SCENE, [0])
    expected = srgb_decode(np.asarray(Image.open(path)) / 255)
    assert load_frame(path, Settings()).sdr == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_drifting_clouds_do_not_warp_a_tripod_set(seed):
    random = np.random.default_rng(seed)
    clouds = np.exp(8 * ndimage.gaussian_filter(random.normal(size=(240, 360)), 9))
    city = 0.02 + 6 * ndimage.gaussian_filter(1.0 * (random.random((80, 320)) < 0.02), 0.7)
    frames = []
    for k, stops in enumerate((-1, 0, 1)):
        sky = 0.1 * shaken(np.dstack([clouds] * 3), 1.5 * k, 0.7 * k)[20:180, 20:340]
        view = np.vstack([sky, np.dstack([city] * 3)])
        frames.append(shot(shaken(view, 0, 0.25 * k), stops, full_well=3000))
    notes = merge_arrays(frames, Settings(ev="-1,0,1")).notes
    assert "not moved" in notes[0] and "not moved" in notes[2]


def test_a_real_tripod_set_is_not_moved():
    notes = merge_files(sorted(real("data/brackets/taipei_night").iterdir()), Settings()).notes
    assert sum("not moved" in note for note in notes) == 9


def test_small_movements_add_up_along_the_bracket():
    frames = [shot(shaken(SCENE, 0.3 * k, 0), k) for k in range(-3, 4)]
    scene = merge_arrays(frames, Settings(ev="-3,-2,-1,0,1,2,3"))
    assert float(re.search(r"moved (\S+),", scene.notes[0])[1]) == pytest.approx(-0.9, abs=0.11)
    assert mean_error(scene.rgb, SCENE) < 0.02


@pytest.mark.parametrize("curve", [contrasty, srgb])
@pytest.mark.parametrize("ev", ["", "-4,-3,-2,-1,0,1,2"])
def test_shadows_are_no_noisier_than_in_the_longest_frame(curve, ev):
    scene = SCENE.copy()
    scene[70:] = 0.002
    frames = [shot(scene, stops, curve, full_well=2000) for stops in range(-4, 3)]
    rgb, shadow = merge_arrays(frames, Settings(ev=ev)).rgb, np.s_[75:]
    assert grain(rgb, shadow) < grain(srgb_decode(frames[-1] / 255), shadow)


def test_crushed_blacks_do_not_become_speckles():
    scene = SCENE.copy()
    scene[70:] = 0.0005
    frames = [shot(scene, stops, contrasty) for stops in (-1, 0, 1)]
    assert (frames[-1][75:] == 0).mean() > 0.3
    shadow = merge_arrays(frames, Settings(ev="-1,0,1")).rgb[75:]
    assert shadow.min() > 0.5 * np.median(shadow) > 0


def test_highlights_from_a_nearly_black_frame_do_not_take_its_colour_cast():
    scene = SCENE.copy()
    scene[70:110, 10:50], scene[70:110, 60:100] = 1.1, (20, 10, 5)
    short = shot(scene, -6.5, srgb)
    short += np.uint8([2, 0, 5]) * (short.max(axis=2, keepdims=True) < 40)
    rgb = merge_arrays([shot(scene, 0, srgb), short], Settings(ev="0,-6.5")).rgb
    wall, lamp = rgb[75:105, 15:45].mean(axis=(0, 1)), rgb[75:105, 65:95].mean(axis=(0, 1))
    assert np.ptp(wall) < 0.03 * wall[1]
    assert lamp / lamp[1] == pytest.approx([2, 1, 0.5], rel=0.15)
