import numpy as np
import pytest
from scipy import ndimage

from hdrtm_cli import load_config, read_hdr, tone_map
from hdrtm_cli.scene.cleaning import clean
from hdrtm_cli.scene.model import LinearImage
from support import real, textured_scene


def cleaned(rgb, config=None, **settings):
    return clean(LinearImage(rgb=np.array(rgb, np.float32)), load_config(config, **settings))


@pytest.mark.parametrize("bad", [np.nan, -np.inf, -3, (-900, -900, 5)])
def test_a_hole_takes_the_value_of_its_surroundings_however_wide(bad):
    rgb = np.ones((300, 90, 3))
    rgb[230:290, 10:70] = 5000
    expected = rgb.copy()
    rgb[235:285, 15:65] = rgb[1:5, 1:5] = bad
    scene = cleaned(rgb)
    assert np.array_equal(scene.rgb, expected)
    assert np.count_nonzero(~scene.valid) == 50 * 50 + 16


def test_a_filters_ring_leaves_no_dark_dot_beside_a_sun():
    y, x = np.mgrid[-24:24, -24:24]
    sharp = 10 + 30000.0 * (np.hypot(y, x) < 9)
    ringing = 1.3 * sharp - 0.3 * ndimage.gaussian_filter(sharp, 0.7)
    assert ringing.min() < -1000
    assert cleaned(np.dstack([ringing] * 3)).rgb.min() >= 5


def test_faint_negatives_are_black_and_wide_colours_keep_their_light():
    rgb = np.ones((8, 8, 3))
    rgb[:2], rgb[5, 5] = -1e-5, (-0.8, 0.9, 0.1)
    scene = cleaned(rgb)
    assert not scene.rgb[:2].any() and scene.rgb[5, 5] == pytest.approx((0, 0.9, 0.1))


def test_negative_bars_and_negatives_in_the_dark_stay_black():
    rgb = np.ones((20, 30, 3))
    rgb[8:13, 8:13] = 1e-3
    rgb[:, :4] = rgb[-2:] = rgb[10, 10] = -0.05
    assert np.array_equal(cleaned(rgb).rgb, np.float32(rgb.clip(0)))


def test_a_picture_of_nothing_but_holes_is_black():
    scene = cleaned(np.full((5, 5, 3), np.nan))
    assert not scene.rgb.any() and scene.valid is None
    assert scene.warnings[-1] == "the picture is wholly black"


@pytest.mark.parametrize("seed", range(4))
def test_a_panorama_is_told_from_a_crop(seed):
    whole = textured_scene(64, 128, seed)
    assert cleaned(whole).panorama and cleaned(whole).spherical
    assert not cleaned(whole, panorama="no").spherical
    assert not cleaned(whole[:60]).spherical
    assert not cleaned(whole[:48, :96]).spherical


def test_a_symmetrical_church_is_no_panorama():
    church = read_hdr(real("data/photos/rosette.hdr"))
    assert not any(cleaned(church[top : top + 360]).spherical for top in range(0, 121, 20))


def test_real_panoramas_are_found():
    found = [cleaned(read_hdr(path)).spherical for path in real("data/photos").glob("pano_*")]
    assert found == [True] * 7


def test_a_subject_on_a_plain_background_is_no_panorama():
    for backdrop in (0, 0.5, np.linspace(0.2, 1, 64)[:, None, None]):
        render = np.zeros((64, 128, 3)) + backdrop
        render[20:50, 5:100] = textured_scene(30, 95)
        assert not cleaned(render).spherical


@pytest.mark.parametrize("preset", ["paper", "plus"])
def test_the_published_look_is_tagged_but_not_changed(preset):
    whole = textured_scene(32, 64)
    assert cleaned(whole, preset).spherical
    assert np.array_equal(tone_map(whole, preset), tone_map(whole, preset, panorama="no"))
