"""The Python functions give what the commands give: scenes, layers, metrics and imageio."""

import json
from dataclasses import replace
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import OpenEXR
import pytest
from PIL import Image

import hdrtm
import inline
from support import formula_scene, read_png, simple_curve, textured_scene, write_exr, write_pfm

SCENE = textured_scene()


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def night():
    """A bracket of long exposures, whose pixels alone do not say that it was dark."""
    light = textured_scene(96, 128)
    for seconds in (2, 8, 30):
        exif = Image.Exif()
        exif[272] = "Model"
        exif.get_ifd(0x8769).update({33434: seconds, 33437: 2.0, 34855: 800})
        codes = np.minimum(light * seconds / 60, 1) ** (1 / 2.2)
        Image.fromarray((255 * codes).astype("u1")).save(f"{seconds}.jpg", quality=98, exif=exif)
    return ["2.jpg", "8.jpg", "30.jpg"]


def codes_apart(codes, path):
    return abs(255 * codes - read_png(path)).max()


def test_a_merged_night_is_as_dark_as_the_commands(night):
    inline.hdrtm("map", *night, "--brackets", "-o", "command.png")
    scene = hdrtm.merge_scene(night)
    assert isinstance(scene, hdrtm.Scene) and np.array_equal(scene.rgb, hdrtm.merge(night))
    assert codes_apart(hdrtm.tone_map(scene), "command.png") < 1.01  # with dither
    assert codes_apart(hdrtm.tone_map(scene.rgb), "command.png") > 5

    hdrtm.save("saved.png", scene)
    assert np.array_equal(read_png("saved.png"), read_png("command.png"))
    hdrtm.save("saved.jpg", scene, gain_map=True)
    assert Image.open("saved.jpg").getexif()[272] == "Model" and hdrtm.read_hdr("saved.jpg").any()
    hdrtm.save("saved.exr", scene)
    assert hdrtm.read_scene("saved.exr").light_value == pytest.approx(scene.light_value, abs=0.01)
    hdrtm.save("private.exr", scene, metadata="none")
    assert b"Model" in Path("saved.exr").read_bytes()
    assert b"Model" not in Path("private.exr").read_bytes()


@pytest.mark.parametrize("preset", ["natural", "paper", "lep"])
def test_one_scene_serves_every_preset_as_its_file_does(preset):
    path = write_pfm(Path("sphere.pfm"), textured_scene(64, 128))
    scene = hdrtm.read_scene(path)
    assert scene.panorama
    for changes in ({}, {"panorama": False}):
        expected = hdrtm.tone_map(path, preset, **changes)
        assert np.array_equal(hdrtm.tone_map(scene, preset, **changes), expected)
    assert scene.panorama and not scene.warnings
    assert scene.notes == hdrtm.read_scene(path).notes


def test_a_scenes_light_may_be_edited_but_not_spoilt():
    scene = hdrtm.read_scene(write_pfm(Path("a.pfm"), SCENE))
    redder = SCENE * np.array([2.0, 1, 1])
    assert np.allclose(
        hdrtm.tone_map(replace(scene, rgb=redder)), hdrtm.tone_map(redder), atol=1e-5
    )
    with pytest.raises(ValueError, match="not negative"):
        hdrtm.tone_map(replace(scene, rgb=-SCENE))
    for misshapen in ({"rgb": SCENE[..., 0]}, {"rgb": SCENE[1:], "alpha": SCENE[..., 0]}):
        with pytest.raises(ValueError, match="H × W × 3"):
            hdrtm.tone_map(replace(scene, **misshapen))
    with pytest.raises(ValueError, match="give colorspace to read_scene"):
        hdrtm.tone_map(scene, colorspace="acescg")


@pytest.mark.parametrize("preset", ["paper", "plus", "one-scale", "l1l1"])
def test_recompose_undoes_decompose(preset):
    windows = {"dataWindow": ((3, 2), (66, 49)), "displayWindow": ((0, 0), (69, 59))}
    scene = hdrtm.read_scene(write_exr(Path("margins.exr"), SCENE, **windows))
    layers = hdrtm.decompose(scene, preset)
    assert isinstance(layers, hdrtm.Layers) and layers.S.shape == (60, 70)
    expected = hdrtm.tone_map(scene, preset, contrast=1.2)
    assert np.array_equal(hdrtm.recompose(scene, layers, preset, contrast=1.2), expected)


def test_edited_layers_equal_the_methods_own_gains():
    layers = hdrtm.decompose(SCENE, "paper")
    edited = layers.changed(D1=2 * layers.D1, D2=0 * layers.D2)
    expected = hdrtm.tone_map(SCENE, "paper", fine_gain=2.4, coarse_gain=0)
    assert abs(hdrtm.recompose(SCENE, edited, "paper") - expected).max() < 1e-3
    assert np.allclose(layers.changed(B2=layers.B2 / 2).D2, layers.D2, atol=1e-6)
    with pytest.raises(ValueError, match="published method"):
        hdrtm.recompose(SCENE, layers, "reinhard")
    for wrong in (hdrtm.decompose(SCENE[1:], "paper"), layers.changed(D1=layers.D1 * np.nan)):
        with pytest.raises(ValueError, match="expected layers"):
            hdrtm.recompose(SCENE, wrong, "paper")


def test_nlpd_is_the_commands():
    path = write_pfm(Path("a.pfm"), SCENE)
    hdrtm.save("a.png", simple_curve(SCENE))
    (row,) = json.loads(inline.hdrtm("evaluate", path, "a.png", "--metric=nlpd", "--json").stdout)
    for source in (SCENE, path, hdrtm.read_scene(path)):
        assert hdrtm.nlpd(source, read_png("a.png")) == pytest.approx(row["nlpd"])
    with pytest.raises(ValueError, match="64 × 47"):
        hdrtm.nlpd(SCENE, read_png("a.png")[1:])


def test_a_dict_is_a_config():
    settings = hdrtm.load_config({"extends": "paper", "lambda2": 0.008, "detail": 2}, detail=3)
    assert isinstance(settings, hdrtm.Settings)
    assert settings == hdrtm.load_config("paper", lambda2=0.008, detail=3)
    with pytest.raises(ValueError, match="did you mean 'exposure'"):
        hdrtm.tone_map(SCENE, {"exposur": 1})
    with pytest.raises(ValueError, match="not a function; name your own operator as"):
        hdrtm.tone_map(SCENE, simple_curve)


@pytest.mark.parametrize("order", "<>")
def test_sixteen_bits_are_saved_in_either_byte_order(order):
    pixels = np.random.default_rng(0).integers(0, 65536, (5, 7, 3)).astype(f"{order}u2")
    hdrtm.save("deep.png", pixels)
    assert np.array_equal(read_png("deep.png"), pixels)


@pytest.mark.parametrize("suffix", [".exr", ".hdr", ".tif"])
def test_imageio_keeps_the_light_in_files_and_in_bytes(suffix):
    light, plugin = formula_scene(), hdrtm.ImageioPlugin
    assert iio.imwrite(f"a{suffix}", light, plugin=plugin) is None
    data = iio.imwrite("<bytes>", light, plugin=plugin, extension=suffix)
    with open(f"a{suffix}", "rb") as file:
        for source in (f"a{suffix}", data, file):
            found = iio.imread(source, plugin=plugin)
            np.testing.assert_allclose(found, light, rtol=0.03)
            assert found.dtype == np.float32


def test_imageios_other_functions():
    path, plugin = write_exr(Path("a.exr"), SCENE), hdrtm.ImageioPlugin
    assert np.array_equal(iio.imread(path, plugin=plugin), SCENE)
    assert iio.imread(path, plugin=plugin, index=..., max_size=32).shape == (1, 24, 32, 3)
    assert len(list(iio.imiter(path, plugin=plugin))) == 1
    assert iio.improps(path, plugin=plugin).shape == SCENE.shape
    assert iio.immeta(path, plugin=plugin)["pixel_aspect"] == 1
    with pytest.raises(IndexError):
        iio.imread(path, plugin=plugin, index=1)
    with pytest.raises(ValueError, match="an HDR original"):
        iio.imwrite(path, 2 * SCENE, plugin=plugin)
    iio.imwrite(path, 2 * SCENE, plugin=plugin, force=True)
    assert np.allclose(OpenEXR.File(str(path)).channels()["RGB"].pixels, 2 * SCENE, rtol=1e-3)
