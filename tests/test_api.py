import numpy as np
import pytest

import hdrtm_cli
from support import SAMPLES, formula_scene, hdrtm, read_png, textured_scene


def test_the_functions_give_what_the_command_gives(tmp_path):
    radiance = hdrtm_cli.read_hdr(SAMPLES / "lamplight.hdr", max_size=200)
    codes = hdrtm_cli.tone_map(radiance, "plus", exposure=0.5)
    flags = "-c", "plus", "--exposure", 0.5, "--max-size", 200
    hdrtm("map", SAMPLES / "lamplight.hdr", "-o", tmp_path / "out.png", *flags)
    assert radiance.dtype == codes.dtype == np.float32
    assert np.abs(codes * 255 - read_png(tmp_path / "out.png")).max() < 0.501


def test_the_callers_array_is_left_alone():
    radiance = textured_scene()
    radiance[3, 3] = np.nan, -1, np.inf
    before = radiance.copy()
    assert np.isfinite(hdrtm_cli.tone_map(radiance)).all()
    np.testing.assert_array_equal(radiance, before)


def test_grey_arrays_are_accepted():
    grey = textured_scene()[..., 1]
    assert np.array_equal(hdrtm_cli.tone_map(grey), hdrtm_cli.tone_map(np.dstack([grey] * 3)))


@pytest.mark.parametrize("bad", [np.ones(5), np.ones((0, 4, 3)), np.ones((4, 4, 2)), [["a"]]])
def test_other_arrays_are_refused(bad):
    with pytest.raises(ValueError, match="expected"):
        hdrtm_cli.tone_map(bad)


def test_tmqi_takes_floats_or_integers_but_no_other_scale():
    scene = formula_scene()
    pixels = np.rint(hdrtm_cli.tone_map(scene) * 255).astype(np.uint8)
    expected = hdrtm_cli.tmqi(scene, pixels)
    assert hdrtm_cli.tmqi(scene, pixels / 255) == pytest.approx(expected)
    assert hdrtm_cli.tmqi(scene, pixels.astype(np.uint16) * 257) == pytest.approx(expected)
    with pytest.raises(ValueError, match="from 0 to 1"):
        hdrtm_cli.tmqi(scene, pixels.astype(float))
    with pytest.raises(ValueError, match="300 × 199"):
        hdrtm_cli.tmqi(scene, pixels[1:])


def test_an_operator_without_layers_cannot_decompose():
    with pytest.raises(ValueError, match="no layers"):
        hdrtm_cli.decompose(textured_scene(), "mai")


def test_one_config_for_reading_and_mapping_converts_colour_once():
    config = hdrtm_cli.load_config(colorspace="acescg", max_size=100)
    radiance = hdrtm_cli.read_hdr(SAMPLES / "lamplight.hdr", config)
    assert np.array_equal(hdrtm_cli.tone_map(radiance, config), hdrtm_cli.tone_map(radiance))
