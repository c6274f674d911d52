"""A small copy looks like the large picture, and sharpening is only there when asked for."""

import numpy as np
import pytest
from PIL import Image

import hdrtm_cli
from hdrtm_cli.bands import slices
from hdrtm_cli.scene.output_size import sharpen
from inline import hdrtm
from support import read_png, textured_scene, write_exr, write_pfm


def wall_with_lamps(height=240, width=360):
    wall = np.linspace(0.05, 0.4, width, dtype=np.float32)[:, None] * np.ones((height, 1, 3), "f4")
    wall[10::30, 10::30] = 3000
    return wall


def shrunk_by_pillow(codes, shape):
    planes = (Image.fromarray(np.ascontiguousarray(codes[..., index])) for index in range(3))
    return np.dstack([plane.resize(shape[1::-1], Image.LANCZOS) for plane in planes]).clip(0, 1)


@pytest.mark.parametrize("preset", ["natural", "vivid"])
def test_our_looks_give_the_large_picture_shrunk(preset):
    scene = wall_with_lamps()
    small = hdrtm_cli.tone_map(scene, preset, max_size=90)
    assert small.shape == (60, 90, 3)
    large = hdrtm_cli.tone_map(scene, preset)
    assert np.abs(small - shrunk_by_pillow(large, small.shape)).max() < 0.5 / 255


def test_lamps_stay_small_when_the_decoder_reduces_too(tmp_path):
    path = write_pfm(tmp_path / "a.pfm", wall_with_lamps(481, 721))
    hdrtm("map", path, "--max-size", 30, "--dump-layers", tmp_path)
    small = read_png(tmp_path / "a.png") / 255
    assert np.ptp(small, axis=0).max() < 12 / 255  # a column of the wall is of one tone
    assert hdrtm_cli.read_hdr(tmp_path / "a.layers.exr", layer="S").shape == (20, 30, 3)


def test_published_methods_and_read_hdr_still_average_light(tmp_path):
    path = write_pfm(tmp_path / "a.pfm", wall_with_lamps())
    light = hdrtm_cli.read_hdr(path, max_size=90)
    assert light.mean() == pytest.approx(wall_with_lamps().mean(), rel=0.02)
    small = hdrtm_cli.tone_map(path, "paper", max_size=90)
    assert np.array_equal(small, hdrtm_cli.tone_map(light, "paper"))


def test_lamps_make_no_blocks_on_an_hdr_display(tmp_path):
    path = write_pfm(tmp_path / "a.pfm", wall_with_lamps())
    hdrtm("map", path, "--max-size", 45, "--hdr", "-o", tmp_path / "small.png")
    hdrtm("map", path, "--hdr", "-o", tmp_path / "large.png")
    small, large = (hdrtm_cli.read_hdr(tmp_path / f"{name}.png") for name in ("small", "large"))
    assert small.max() < 1.3 * np.percentile(large, 99)


def test_hidden_colours_do_not_bleed_into_a_cut_out(tmp_path):
    rgba = np.zeros((60, 90, 4), np.float32)
    rgba[20:43, 31:62] = 0.2, 0.3, 0.1, 1
    path = write_exr(tmp_path / "a.exr", rgba)
    small = hdrtm_cli.tone_map(path, keep_alpha=True, max_size=30, detail=0)
    large = hdrtm_cli.tone_map(path, keep_alpha=True, detail=0)
    assert small[..., 3].mean() == pytest.approx(rgba[..., 3].mean(), rel=1e-3)
    assert np.abs(small[small[..., 3] > 0.05][:, :3] - large[30, 45, :3]).max() < 0.03


def test_sharpening_is_an_unsharp_mask_that_keeps_flat_areas_and_colour():
    step = np.float32([0.2, 0.3, 0.4]) + 0.4 * (np.arange(8) >= 4).astype("f4")[:, None]
    codes = np.tile(step, (5, 1, 1))
    change = np.asarray(sharpen(codes, 1)) - codes
    expected = np.float32([0, 0, 0, -0.1, 0.1, 0, 0, 0])[:, None]
    np.testing.assert_allclose(change, np.broadcast_to(expected, codes.shape), atol=1e-6)


def test_sharpening_does_not_depend_on_the_bands():
    rows = sharpen(textured_scene().clip(0, 1).astype("f4"), 0.7)
    pieces = np.concatenate([rows[band] for band in slices(rows.shape[0], 7)])
    assert np.array_equal(pieces, rows[:])


def test_the_sharpen_flag_takes_an_amount_or_none(tmp_path):
    path = write_pfm(tmp_path / "a.pfm", textured_scene())

    def acutance(*flags):
        hdrtm("map", path, *flags, "--max-size", 32, "--force")
        return np.abs(np.diff(read_png(tmp_path / "a.png").astype(float), axis=1)).mean()

    assert acutance() < acutance("--sharpen") < acutance("--sharpen", 2)


def test_a_bare_sharpen_leaves_the_input_that_follows_it(tmp_path):
    path = write_pfm(tmp_path / "a.pfm", textured_scene())
    hdrtm("map", "--sharpen", path, "--max-size", 32)
    hdrtm("map", "--sharpen", ".5", path, "--max-size", 32, "-o", tmp_path / "b.png")
    assert np.array_equal(read_png(tmp_path / "a.png"), read_png(tmp_path / "b.png"))
