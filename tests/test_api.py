import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image

import hdrtm_cli
from inline import hdrtm
from support import SAMPLES, formula_scene, read_png, textured_scene, write_exr, write_png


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


def test_a_file_keeps_its_stated_white_and_an_array_does_not(tmp_path):
    # PQ codes: this night scene stays below a tenth of diffuse white.
    codes = np.clip(0.2 + 0.02 * np.log(textured_scene()), 0, 1)
    path = write_exr(tmp_path / "night.exr", codes)
    radiance = hdrtm_cli.read_hdr(path, colorspace="pq")
    from_file = hdrtm_cli.tone_map(path, colorspace="pq")
    assert np.array_equal(
        from_file, hdrtm_cli.tone_map(radiance, metering="file", referred="display")
    )
    assert np.array_equal(from_file, hdrtm_cli.tone_map(codes, colorspace="pq"))
    assert np.array_equal(
        hdrtm_cli.tone_map(radiance, referred="display"),
        hdrtm_cli.tone_map(path, colorspace="pq", metering="scene"),
    )


def test_a_files_alpha_can_be_kept_and_saved(tmp_path):
    alpha = np.full((48, 64, 1), 0.4, np.float32)
    path = write_exr(tmp_path / "a.exr", np.dstack([textured_scene() * alpha, alpha]))
    assert hdrtm_cli.tone_map(path).shape == (48, 64, 3)
    hdrtm_cli.save(tmp_path / "a.png", hdrtm_cli.tone_map(path, keep_alpha=True))
    assert (read_png(tmp_path / "a.png")[..., 3] == 102).all()


CODES = np.dstack(np.broadcast_arrays(*np.ogrid[0.1:0.9:24j, 0.2:0.8:32j], 0.5))


@pytest.mark.parametrize("name", ["a.png", "a.JPEG", "a.tiff", "a.webp", "new/folder/a.png"])
def test_save_writes_the_format_that_the_suffix_names(name, tmp_path):
    for _ in range(2):
        hdrtm_cli.save(tmp_path / name, CODES)
    with Image.open(tmp_path / name) as picture:
        assert picture.format == name.rpartition(".")[2].upper()
        assert np.abs(np.asarray(picture) - 255 * CODES).mean() < 2


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_save_keeps_integers_exactly(dtype, tmp_path):
    pixels = (CODES * np.iinfo(dtype).max).astype(dtype)
    hdrtm_cli.save(tmp_path / "a.png", pixels)
    assert np.array_equal(read_png(tmp_path / "a.png"), pixels)


def test_save_writes_linear_light_too(tmp_path):
    radiance = textured_scene()
    for name in ("a.exr", "a.exr", "a.hdr", "a.tif"):
        hdrtm_cli.save(tmp_path / name, radiance, linear=name == "a.tif")
    exr = OpenEXR.File(str(tmp_path / "a.exr")).channels()["RGB"].pixels
    np.testing.assert_allclose(exr, radiance, rtol=1e-3)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "a.tif"), radiance)
    error = np.abs(hdrtm_cli.read_hdr(tmp_path / "a.hdr") - radiance)
    assert (error < radiance.max(axis=2, keepdims=True) / 200).all()


@pytest.mark.parametrize("name", ["a.exr", "a.png"])
def test_save_spares_an_original_whatever_its_name(name, tmp_path):
    before = write_exr(tmp_path / name, textured_scene()).read_bytes()
    with pytest.raises(ValueError, match="an HDR original; force=True"):
        hdrtm_cli.save(tmp_path / name, CODES)
    assert (tmp_path / name).read_bytes() == before
    hdrtm_cli.save(tmp_path / name, CODES, force=True)
    assert (tmp_path / name).read_bytes() != before


@pytest.mark.parametrize(
    ("name", "picture", "options", "message"),
    [
        ("a.gif", CODES, {}, "a.gif: the suffix must be one of"),
        ("a.png", CODES * 9, {}, "a.png: .*from 0 to 1"),
        ("a.png", CODES * np.nan, {}, "from 0 to 1"),
        ("a.png", CODES, {"linear": True}, "exr, hdr or tif"),
        ("a.jpg", CODES, {"gain_map": True}, "hdrtm map"),
        ("a.jpg", np.ones((4, 4, 4)), {}, "alpha"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_save_refuses_what_it_would_spoil(name, picture, options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        hdrtm_cli.save(tmp_path / name, picture, **options)
    assert not list(tmp_path.iterdir())


def test_merge_recovers_the_scene_from_files_or_arrays(tmp_path):
    scene, stops = textured_scene(96, 128) ** 0.6 / 8, [2, -2, 0]
    frames = [np.clip(scene * 2.0**one, 0, 1) ** (1 / 2.2) for one in stops]
    paths = [write_png(tmp_path / f"{at}.png", frame) for at, frame in enumerate(frames)]
    merged = hdrtm_cli.merge(paths, ev=stops)
    assert np.array_equal(merged, hdrtm_cli.merge(map(read_png, paths), ev=np.array(stops)))
    assert merged.dtype == np.float32 and np.log2(merged / scene).std() < 0.15
    for bad in ([paths[0], frames[1]], [], paths[0]):
        with pytest.raises(ValueError):
            hdrtm_cli.merge(bad)


@pytest.mark.parametrize("name", ["a.exr", "a.tif"])
def test_a_layer_is_saved_with_its_signs(tmp_path, name):
    detail = np.float32([[-1.5, 0.25], [-70_000, 0]])
    hdrtm_cli.save(path := tmp_path / name, detail, linear=True)
    is_exr = name == "a.exr"
    saved = OpenEXR.File(str(path)).channels()["RGB"].pixels if is_exr else tifffile.imread(path)
    assert np.array_equal(saved, np.dstack([detail] * 3))
