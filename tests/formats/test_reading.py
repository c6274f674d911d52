"""PFM and float TIFF, and what all readers share."""

import os
import struct

import numpy as np
import pytest
import tifffile

from hdrtm_cli import load_config, read_hdr, tone_map
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.read import read_scene
from hdrtm_cli.formats.registry import identify
from inline import refusal
from platforms import posix_only
from support import (
    mutations,
    radiance_bytes,
    real,
    rgbe_pixels,
    textured_scene,
    write_exr,
    write_pfm,
    write_png,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RGB = textured_scene(20, 30)


def write_tiff(path, pixels=RGB, **options):
    tifffile.imwrite(path, pixels, **{"photometric": "rgb"} | options)
    return path


WRITERS = {
    "hdr": lambda path: path.write_bytes(
        radiance_bytes(rgbe_pixels(20, 30)[0], styles=["new", "old", "flat"])
    ),
    "pfm": lambda path: write_pfm(path, RGB),
    "exr": lambda path: write_exr(path, RGB),
    "tif": lambda path: write_tiff(path, compression="zlib"),
}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("comment", [b"", b"\n# made by hand"])
def test_pfm(tmp_path, order, comment):
    assert np.array_equal(read_hdr(write_pfm(tmp_path / "a", RGB, order, comment)), RGB)
    grey = write_pfm(tmp_path / "b", RGB[..., 0], order, comment)
    assert np.array_equal(read_hdr(grey), RGB[..., [0, 0, 0]])


@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
def test_pfm_whose_pixels_begin_like_white_space(tmp_path, ending):
    (tmp_path / "a").write_bytes(ending.join([b"Pf", b"1 1", b"-1", b"\n \n\x40"]))
    assert read_hdr(tmp_path / "a")[0, 0, 0] == struct.unpack("<f", b"\n \n\x40")[0]


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f4", "f8"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "zlib", "predictor": True},
        {"compression": "lzw", "predictor": True, "rowsperstrip": 7},
        {"tile": (16, 16), "bigtiff": True},
        {"planarconfig": "separate", "compression": "zstd"},
    ],
)
def test_float_tiff(tmp_path, dtype, options):
    pixels = RGB.astype(dtype)
    stored = np.moveaxis(pixels, 2, 0) if "planarconfig" in options else pixels
    assert np.array_equal(read_hdr(write_tiff(tmp_path / "a", stored, **options)), pixels)


def test_tiff_grey_alpha_and_orientation(tmp_path):
    path = tmp_path / "a.tif"
    grey = write_tiff(path, RGB[..., 0], photometric="minisblack")
    assert np.array_equal(read_hdr(grey), RGB[..., [0, 0, 0]])
    rgba = np.dstack([RGB, np.full((20, 30), 0.5, np.float32)])
    assert np.array_equal(read_hdr(write_tiff(path, rgba, extrasamples=["assocalpha"])), RGB)
    assert np.array_equal(read_hdr(write_tiff(path, rgba, extrasamples=["unassalpha"])), RGB / 2)
    turned = write_tiff(path, extratags=[(274, "H", 1, 6)])
    assert np.array_equal(read_hdr(turned), np.rot90(RGB, -1))


def test_tiff_takes_its_primaries_from_the_icc_profile(tmp_path):
    prophoto = [(0.79767, 0.28804, 0), (0.13519, 0.71187, 0), (0.03134, 0.00009, 0.82489)]
    tags = (struct.pack(">c3sII", b"rgb"[i : i + 1], b"XYZ", 168 + 20 * i, 20) for i in range(3))
    values = (struct.pack(">4s4x3i", b"XYZ ", *(round(x * 65536) for x in c)) for c in prophoto)
    profile = bytes(128) + (3).to_bytes(4) + b"".join([*tags, *values])
    red = write_tiff(tmp_path / "a", np.float32([[(0.5293, 0.0984, 0.0169)]]), iccprofile=profile)
    assert read_hdr(red)[0, 0] == pytest.approx((1, 0, 0), abs=2e-3)


def test_bad_values_are_repaired_counted_and_left_out(tmp_path):
    rgb = np.full((5, 5, 3), 2, np.float32)
    rgb[1, 1, 0], rgb[3, 3, 1], rgb[0, 4], rgb[4, 0], rgb[2, 4, 2] = np.nan, np.inf, -np.inf, -1, -1
    scene = read_scene(write_pfm(tmp_path / "a", rgb), load_config())
    assert scene.warnings == ["repaired 3 NaN or infinite and 2 negative pixels"]
    assert np.argwhere(~scene.valid).tolist() == [[0, 4], [1, 1], [3, 3], [4, 0]]
    assert (scene.rgb[1, 1] == 2).all() and not scene.rgb[4, 0].any()
    assert scene.rgb[2, 4].tolist() == [2, 2, 0]
    assert tone_map(rgb)[3, 3].min() == 1


def test_max_size_averages_in_linear_light(tmp_path):
    stripes = np.tile(np.float32([0, 100]), (40, 30))
    small = read_hdr(write_pfm(tmp_path / "a", stripes), max_size=15)
    assert small.shape == (10, 15, 3)
    np.testing.assert_allclose(small[:, 1:-1], 50, rtol=1e-5)
    assert read_hdr(tmp_path / "a", max_size=1000).shape == (40, 60, 3)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_file_gives_a_picture_or_our_error(tmp_path, capfd, as_command, kind):
    path, outcomes = tmp_path / "a", set()
    WRITERS[kind](path)
    for mutant in mutations(path.read_bytes(), 250):
        path.write_bytes(mutant)
        assert identify(path).reason
        try:
            rgb = read_hdr(path, max_megapixels=1)
        except FileError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert np.isfinite(rgb).all() and rgb.min() >= 0
    assert outcomes == {"read", "refused"}
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", WRITERS)
def test_every_truncation_is_refused(tmp_path, kind):
    path = tmp_path / "a"
    WRITERS[kind](path)
    data = path.read_bytes()
    for length in [*range(0, len(data), 97), len(data) - 1]:
        path.write_bytes(data[:length])
        with pytest.raises(FileError):
            read_hdr(path)
    earlier = write_png(tmp_path / "out.png", np.zeros((4, 4))).read_bytes()
    assert "truncated" in refusal("map", path, "-o", tmp_path / "out.png")
    assert (tmp_path / "out.png").read_bytes() == earlier


@pytest.mark.parametrize("kind", WRITERS)
def test_the_size_limit_is_a_setting(tmp_path, kind):
    WRITERS[kind](tmp_path / "a")
    assert identify(tmp_path / "a")[3:] == (30, 20)
    with pytest.raises(FileError, match="limit"):
        read_hdr(tmp_path / "a", max_megapixels=0.0005)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.touch(), "empty"),
        pytest.param(lambda path: os.mkfifo(path), "not a regular file", marks=posix_only("FIFOs")),
        (lambda path: path.write_text("ENVI\nsamples = 4\n"), "ENVI"),
        (lambda path: path.write_bytes((348).to_bytes(4, "little") + bytes(344)), "medical"),
        (lambda path: path.write_text("Dear diary\n\nnothing\n"), "not a Radiance"),
        (lambda path: write_png(path, np.zeros((4, 4))), "SDR PNG"),
        (lambda path: write_tiff(path, np.zeros((4, 4, 3), np.uint16)), "SDR TIFF"),
    ],
)
def test_what_is_not_an_hdr_picture_is_named(tmp_path, make, cause):
    make(tmp_path / "thing.hdr")
    line = refusal("map", tmp_path / "thing.hdr")
    assert "thing.hdr" in line and cause in line
    assert not (tmp_path / "thing.png").exists()


@pytest.mark.parametrize("folder", ["formats", "openexr"])
def test_every_real_file_maps(folder):
    paths = [path for path in real(f"data/{folder}").glob("*.*") if path.name != "Trunks.exr"]
    assert len(paths) > 20
    for path in paths:
        codes = tone_map(read_hdr(path))
        assert np.isfinite(codes).all() and codes.any() == (path.name != "t09.exr"), path
