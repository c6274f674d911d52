import numpy as np
import pytest

from hdrtm_cli import load_config, tone_map
from hdrtm_cli.operators.baselines.khan_pq import pq
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.operators.table import render
from hdrtm_cli.scene.model import Scene
from support import PRESETS, textured_scene

SCENE = textured_scene(24, 32)
LIMITS = np.finfo(np.float32)
ODD = {
    "one pixel": SCENE[:1, :1],
    "one row": SCENE[:1],
    "one column": SCENE[:, :1],
    "two by two": SCENE[:2, :2],
    "black": 0 * SCENE,
    "constant": 0 * SCENE + 7,
    "NaN": SCENE * np.nan,
    "infinite": SCENE * np.inf,
    "negative": -SCENE,
    "one lit pixel": np.where(SCENE.max() == SCENE, SCENE, 0),
    "largest": SCENE / SCENE.max() * LIMITS.max,
    "smallest": SCENE / SCENE.min() * LIMITS.smallest_subnormal,
    "both limits": np.where(SCENE > 1, LIMITS.max, LIMITS.smallest_subnormal),
    "pure blue": SCENE * (0, 0, 1),
}


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("name", ODD)
@pytest.mark.parametrize("panorama", [False, True])
def test_odd_input_gives_a_finite_picture(preset, name, panorama):
    codes = tone_map(ODD[name], preset, panorama=panorama)
    assert codes.shape == ODD[name].shape and codes.dtype == np.float32
    assert codes.min() >= 0 and codes.max() <= 1
    if name in ("black", "NaN", "negative"):
        assert not codes.any()
    if name == "constant":
        assert np.ptp(codes) < 1e-3 and codes.min() > 0.3


@pytest.mark.parametrize("preset", PRESETS)
def test_readings_handed_back_are_used_instead_of_measuring(preset):
    settings, meter = load_config(preset), Meter()

    def shown(light, meter):
        return np.asarray(render(Scene(rgb=light), settings, meter).codes)

    first = shown(SCENE / 100, meter)
    assert np.array_equal(shown(SCENE / 100, Meter(meter.readings)), first)
    if preset != "lep":  # which drops the base layer, and the brightness with it
        dimmer = shown(SCENE / 400, Meter(meter.readings))
        assert dimmer.mean() < first.mean() - 0.02


@pytest.mark.parametrize("preset", PRESETS)
def test_the_controls_work_with_every_preset(preset):
    scene = SCENE / 8
    usual = tone_map(scene, preset)
    assert tone_map(scene, preset, exposure=1).mean() > usual.mean() + 0.01
    assert tone_map(scene, preset, contrast=0.7).std() < usual.std()
    assert np.ptp(tone_map(scene, preset, saturation=0), axis=2).max() < 1e-4


def test_linear_is_exposure_and_the_srgb_curve():
    codes = tone_map([[0, 0.001, 0.09, 0.25, 7]], "linear", exposure=1)[0, :, 0]
    assert codes == pytest.approx([0, 0.02584, 0.46136, 0.73536, 1], abs=1e-5)


def test_reinhard_by_hand():
    # The geometric mean is 1, so L = 0.018, 0.18 and 1.8, and W = 1.8.
    shown = tone_map([[0.1, 1, 10]], "reinhard")[0, :, 0] ** 2.2
    assert shown == pytest.approx([0.017780, 0.161017, 1], abs=1e-5)


def test_reinhard_estimates_a_lower_key_for_a_mostly_dark_scene():
    scene = np.repeat([[1.0, 4096]], [75, 25], axis=1)  # f = −½, so the key is 0.09
    shown = tone_map(scene, "reinhard", estimate_key=True)[0, 0, 0] ** 2.2
    assert shown == pytest.approx((0.09 / 8) / (1 + 0.09 / 8), rel=1e-3)


def test_pq_check_values():
    assert pq(np.array([0, 100, 10_000.0])) == pytest.approx([7.31e-7, 0.508078, 1], rel=1e-3)


def test_khan_caps_a_crowded_bin():
    # Both crowded bins are cut to the same count, so they get equal shares of the range.
    scene = np.repeat([[1.0, 30, 1000]], [900, 1, 123], axis=1)
    assert tone_map(scene, "khan-pq")[0, [0, 900, -1], 0] == pytest.approx([0, 0.5, 1], abs=0.02)


def test_mai_slopes_follow_the_cube_root():
    # Shares of 8 to 1 give rises of 2/3 and 1/3, and each value is in the middle of its bin.
    scene = np.repeat([[10**0.05, 10**2.05]], [8, 1], axis=1)
    assert tone_map(scene, "mai")[0, [0, -1], 0] == pytest.approx([1 / 3, 5 / 6], abs=1e-4)


@pytest.mark.parametrize("preset", [one for one in PRESETS if one in ("wls", "lep")])
def test_the_local_baselines_show_texture_on_both_sides_of_a_large_step(preset):
    scene = np.ones((64, 128)) + 0.5 * (np.arange(128) // 4 % 2)
    scene[:, 64:] *= 1000
    scene[:4] *= 30
    row = tone_map(scene, preset)[40, :, 1]
    assert row[22] > row[18] + 0.01 and row[102] > row[98] + 0.01
