import numpy as np
import pytest

from hdrtm_cli import load_config, tone_map
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.scene.model import Scene
from support import PRESETS, textured_scene

SCENE = textured_scene(24, 32)
LIMITS = np.finfo(np.float32)
ODD = {
    "one pixel": SCENE[:1, :1],
    "one row": SCENE[:1],
    "one column": SCENE[:, :1],
    "very long": np.tile(SCENE[:2], (1, 16, 1)),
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
    if preset not in ("lep", "glw"):  # which keep only differences, and so no brightness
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
