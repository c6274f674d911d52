"""Every encoder against a decoder that is not ours."""

import io
import re
from collections import Counter

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image, ImageCms

from hdrtm_cli import read_hdr, tone_map
from hdrtm_cli.bands import LazyRows
from hdrtm_cli.config import FORMATS, Settings
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.encoders import Options
from hdrtm_cli.formats.jpeg import writing as jpeg
from hdrtm_cli.formats.registry import FORMATS as REGISTRY
from hdrtm_cli.formats.registry import identify
from hdrtm_cli.formats.write import encode_picture, encode_scene
from makers import srgb
from outputs import STAMP, decoded_by_reference, run, small_scene, written
from support import psnr, textured_scene

RANDOM = np.random.default_rng(0)
REC2020_TO_REC709 = np.array(  # ITU-R BT.2407
    [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
)


def from_pq(codes):
    """Linear Rec.709, with 1 as 203 cd/m², by SMPTE ST 2084."""
    root = codes ** (1 / 78.84375)
    light = (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (16384 / 2610)
    return light @ REC2020_TO_REC709.T * 10_000 / 203


def from_srgb(codes):
    return np.where(codes < 0.04045, codes / 12.92, ((codes + 0.055) / 1.055) ** 2.4)


@pytest.mark.parametrize("format", ["png", "jpg", "tif"])
def test_each_row_is_asked_for_once_and_never_all_together(format):
    pixels, asked = np.zeros((700, 500, 3), np.uint8), []
    lazy = LazyRows(pixels.shape, np.uint8, lambda rows: asked.append(rows) or pixels[rows])
    encode_picture(lazy, Settings(format=format), b"")
    counts = Counter(y for rows in asked for y in range(rows.start, rows.stop))
    assert counts == Counter(range(700)) and len(asked) > 2


@pytest.mark.parametrize("quality", [60, 92])
@pytest.mark.parametrize("shape", [(1, 1), (9000, 17), (170, 8201)])
def test_a_jpeg_joined_from_bands_equals_one_made_whole(quality, shape):
    pixels, whole = RANDOM.integers(256, size=(*shape, 3), dtype=np.uint8), io.BytesIO()
    Image.fromarray(pixels).save(whole, "jpeg", quality=quality, subsampling=2 * (quality < 90))
    assert np.array_equal(
        Image.open(io.BytesIO(jpeg.encode(pixels, Options(quality=quality)))), Image.open(whole)
    )


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 1, 3), (9, 1, 4), (300, 601, 3)])
def test_tiff_through_libtiff(dtype, shape):
    pixels = RANDOM.integers(np.iinfo(dtype).max + 1, size=shape, dtype=dtype)
    data = encode_picture(pixels, Settings(format="tif"), b"")
    assert np.array_equal(imagecodecs.tiff_decode(data).reshape(shape), pixels)


@pytest.mark.parametrize("format", ["webp", "avif", "jxl"])
@pytest.mark.parametrize("quality", [80, 100])
def test_modern_formats_hold_the_picture_and_its_alpha(tmp_path, format, quality):
    alpha = np.tile(np.linspace(0.1, 1, 48, dtype=np.float32), (24, 1))
    scene, path = small_scene(alpha=alpha), tmp_path / f"a.{format}"
    written(path, scene, quality=quality, operator="reinhard", dither=False)
    codes = decoded_by_reference(path)
    least = 28 if quality < 100 else 45 if format == "avif" else 58  # lossless, but for rounding
    assert psnr(codes[..., :3], tone_map(scene.rgb, "reinhard")) > least
    assert psnr(codes[..., 3], alpha) > 40


def managed(path):
    """Linear Rec.709, from an outside decoder that is told nothing but what the file says."""
    if path.suffix == ".jxl":
        if b"Rec.2100 primaries, PQ" in run("jxlinfo", path):
            return from_pq(decoded_by_reference(path))
        run("djxl", path, png := path.with_suffix(".png"), f"--icc_out={path}.icc")
        codes = imagecodecs.png_decode(png.read_bytes())
        return through_profile(codes, path.with_suffix(".jxl.icc").read_bytes())
    if path.suffix == ".avif":
        tags = re.findall(
            rb"(?:Primaries|Transfer Char\.) *: (\d+)", run("avifdec", "--info", path)
        )
        undo = {(1, 13): from_srgb, (9, 16): from_pq}[tuple(map(int, tags))]
        return undo(decoded_by_reference(path))
    with Image.open(path) as picture:
        profile, codes = picture.info.get("icc_profile"), np.asarray(picture)
        if path.suffix == ".png":
            is_pq = b"cICP\x09\x10\0\1" in path.read_bytes()
            assert is_pq != ("srgb" in picture.info)
            return (from_pq if is_pq else from_srgb)(decoded_by_reference(path))
    return through_profile(codes, profile)


def through_profile(codes, profile):
    eight = Image.fromarray(np.uint8(np.rint(codes * (255 / np.iinfo(codes.dtype).max))))
    shown = ImageCms.profileToProfile(eight, io.BytesIO(profile), ImageCms.createProfile("sRGB"))
    return from_srgb(np.asarray(shown) / 255)


OUTPUTS = [
    pytest.param(
        row.key, choice | {"quality": quality}, id=f"{row.key}-{[*choice.items()]}-{quality}"
    )
    for row in REGISTRY
    for choice, able in (
        ({}, row.writes.longest_side),
        ({"bit_depth": 16}, row.writes.deep),
        ({"hdr": True}, row.writes.pq),
        ({"gain_map": True}, row.writes.gain_map),
    )
    for quality in (92, 100)
    if able
]


@pytest.mark.parametrize(("format", "settings"), OUTPUTS)
def test_every_output_shows_the_right_colours(tmp_path, format, settings):
    patches = np.float32(
        [[(0.04, 0.04, 0.04), (0.18, 0.18, 0.18), (0.3, 0.1, 0.05), (0.06, 0.2, 0.3)]]
    )
    rgb, path = patches.repeat(32, 0).repeat(32, 1), tmp_path / f"a.{format}"
    expected = tone_map(rgb, operator="linear", exposure=-1)[16, 16::32]
    written(path, small_scene(rgb=rgb), operator="linear", exposure=-1, **settings)
    assert np.abs(srgb(managed(path)[16, 16::32]) - expected).max() < 3 / 255
    if settings.get("gain_map"):
        stops = np.log2(imagecodecs.ultrahdr_decode(path.read_bytes())[16, 16::32, :3] / patches[0])
        assert np.abs(stops - np.median(stops)).max() < 0.1
    elif not settings.get("hdr"):
        assert identify(path).kind == "sdr"


def test_the_settings_offer_every_format_that_has_a_writer():
    assert {row.key for row in REGISTRY if row.writes.longest_side} == set(FORMATS)


@pytest.mark.parametrize("format", FORMATS)
def test_one_pixel(tmp_path, format):
    data = encode_picture(np.full((1, 1, 3), 99, np.uint8), Settings(format=format), STAMP)
    assert np.abs(imagecodecs.imread(data).astype(int) - 99).max() <= 2


def test_a_picture_too_long_for_its_format_is_refused_unmapped(tmp_path, monkeypatch):
    with pytest.raises(FileError, match="WebP allows 16383"):
        encode_picture(np.zeros((1, 16384, 3), np.uint8), Settings(format="webp"), b"")
    monkeypatch.delattr("hdrtm_cli.pipeline.picture.render")
    with pytest.raises(FileError, match="WebP allows 16383"):
        written(tmp_path / "a.webp", small_scene(margins=((0, 0), (0, 16384 - 48))))


@pytest.mark.parametrize("format", ["png", "avif", "jxl"])
@pytest.mark.parametrize("with_alpha", [False, True])
def test_hdr_is_our_picture_with_brighter_highlights(tmp_path, format, with_alpha):
    rgb, path = textured_scene(), tmp_path / f"a.{format}"
    alpha = np.full(rgb.shape[:2], 0.5, np.float32) if with_alpha else None
    written(path, small_scene(rgb=rgb, alpha=alpha), hdr=True, quality=99)
    codes = decoded_by_reference(path)
    shown, ordinary = from_pq(codes[..., :3]), from_srgb(tone_map(rgb))
    gains = np.log2(shown[..., 1] / np.maximum(ordinary[..., 1], 1e-4))
    assert np.median(np.abs(gains[rgb[..., 1] < np.median(rgb[..., 1])])) < 0.05
    assert 1.5 < np.median(gains[10:23, 33:47]) < 2.35  # the window
    assert shown.max() < 1.1 * 1000 / 203
    assert not with_alpha or np.allclose(codes[..., 3], 0.5, atol=0.01)


def test_hdr_files_say_that_they_are_pq(tmp_path):
    for format in ("png", "avif", "jxl"):
        written(tmp_path / f"a.{format}", small_scene(), hdr=True)
    assert b"cICP\x09\x10\0\1" in (tmp_path / "a.png").read_bytes()
    assert b"nclx\0\x09\0\x10\0\x09\x80" in (tmp_path / "a.avif").read_bytes()
    assert b"Rec.2100 primaries, PQ" in run("jxlinfo", tmp_path / "a.jxl")


def test_hdr_adds_nothing_to_a_scene_without_highlights(tmp_path):
    rgb = np.tile(np.linspace(0.05, 0.4, 48, dtype=np.float32)[:, None], (24, 1, 3))
    written(tmp_path / "a.png", small_scene(rgb=rgb), hdr=True, metering="file", referred="display")
    shown = from_pq(decoded_by_reference(tmp_path / "a.png"))
    assert np.allclose(shown, rgb, rtol=0.05, atol=1e-3)


@pytest.mark.parametrize(
    ("scale", "kind"), [(1, np.float16), (1e4, np.float32), (1e-6, np.float32)]
)
def test_an_exr_is_half_where_the_values_fit(tmp_path, scale, kind):
    rgb = textured_scene() * np.float32(scale)
    (tmp_path / "a").write_bytes(encode_scene(small_scene(rgb=rgb), "exr", STAMP).data)
    with OpenEXR.File(str(tmp_path / "a")) as file:
        assert np.array_equal(file.channels()["RGB"].pixels, rgb.astype(kind))


def test_float_tiff_is_exact_and_radiance_as_near_as_it_can_be(tmp_path):
    scene = small_scene(pixel_aspect=2.0)
    scene.rgb[0, 0] = 0
    for format in ("tif", "hdr"):
        (tmp_path / format).write_bytes(encode_scene(scene, format, STAMP).data)
        errors = np.abs(read_hdr(tmp_path / format) - scene.rgb)
        assert (errors <= scene.rgb.max(axis=2, keepdims=True) / 255).all()
    assert np.array_equal(tifffile.imread(tmp_path / "tif"), scene.rgb)
    assert np.allclose(imagecodecs.rgbe_decode((tmp_path / "hdr").read_bytes()), scene.rgb, 0.05)
