import io
import json
import os
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from hdrtm_cli import tone_map
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats import files, png, write
from hdrtm_cli.formats.encoders import Options
from hdrtm_cli.formats.read import read_codes
from inline import hdrtm
from platforms import legal_name
from support import psnr, textured_scene, write_exr

RANDOM = np.random.default_rng(0)


def quantise(*arguments, **options):
    return np.asarray(write.quantise(*arguments, **options))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 1, 3), (9, 1, 4), (500, 601, 3)])
@pytest.mark.parametrize("way", ["fast", "small", "without isal"])
def test_png_through_libpng(monkeypatch, dtype, shape, way):
    if way == "without isal":
        monkeypatch.setattr(png, "isal", None)
    pixels = RANDOM.integers(np.iinfo(dtype).max + 1, size=shape, dtype=dtype)
    data = png.encode(pixels, Options(small=way == "small"))
    assert np.array_equal(imagecodecs.png_decode(data), pixels)
    stream, at = b"", 8
    while at < len(data):  # libpng forgives a wrong Adler-32; zlib does not
        size = int.from_bytes(data[at : at + 4])
        stream += data[at + 8 : at + 8 + size] if data[at + 4 : at + 8] == b"IDAT" else b""
        at += size + 12
    assert len(zlib.decompress(stream)) == pixels.nbytes + len(pixels)


@pytest.mark.parametrize(("suffix", "bits"), [("png", 8), ("png", 16), ("tif", 16), ("JPEG", 8)])
def test_outputs_hold_the_picture_the_settings_srgb_and_the_aspect(tmp_path, suffix, bits):
    scene, out = textured_scene(), tmp_path / f"out.{suffix}"
    source = write_exr(tmp_path / legal_name('a "b" é.exr'), scene, pixelAspectRatio=1.5)
    hdrtm("map", source, "-o", out, "--bit-depth", bits, "--detail", 1.5)
    decode = {"png": imagecodecs.png_decode, "tif": imagecodecs.tiff_decode}
    pixels = decode.get(suffix, imagecodecs.jpeg_decode)(out.read_bytes())
    least = 33 if suffix == "JPEG" else {8: 54, 16: 100}[bits]
    assert psnr(pixels / (2**bits - 1), tone_map(scene, detail=1.5)) > least

    with Image.open(out) as picture:
        info = picture.info
        record = info.get("hdrtm") or info.get("comment") or picture.tag_v2[270]
    assert json.loads(record)["settings"]["detail"] == 1.5
    assert json.loads(record)["source"] == source.name
    across, down = info.get("aspect") or info["dpi"]
    assert float(down) / float(across) == 1.5
    if suffix == "png":
        assert info["srgb"] == 0
    else:
        assert "sRGB" in ImageCms.getProfileDescription(io.BytesIO(info["icc_profile"]))


def test_dither_keeps_a_slow_gradient_and_both_ends():
    ramp = np.linspace(100, 103, 300, dtype=np.float32)
    codes = np.broadcast_to(ramp[:, None] / 255, (200, 300, 3))
    assert np.abs(quantise(codes, dither=True).mean(axis=(0, 2)) - ramp).max() < 0.03
    assert np.abs(quantise(codes).mean(axis=(0, 2)) - ramp).max() > 0.45
    assert not quantise(0 * codes, dither=True).any()
    assert (quantise(0 * codes + 1, dither=True) == 255).all()


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(FileError, match="a: no space left"):
        files.write_whole(tmp_path / "a", b"new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_a_sweep_spares_a_file_that_is_being_written(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: files.sweep_temporaries(str(tmp_path)))
    (tmp_path / f".hdrtm-{'0' * 16}.tmp").touch()
    files.write_whole(tmp_path / "a", b"new")
    assert os.listdir(tmp_path) == ["a"]


def test_display_pictures_keep_all_their_bits(tmp_path):
    deep = RANDOM.integers(65536, size=(6, 7, 3), dtype=np.uint16)
    (tmp_path / "png").write_bytes(imagecodecs.png_encode(deep))
    (tmp_path / "ppm").write_bytes(b"P6\n# x\n7 6\n65535\n" + deep.astype(">u2").tobytes())
    planes = np.moveaxis(deep, 2, 0)
    tifffile.imwrite(tmp_path / "tif", planes, photometric="rgb", planarconfig="separate")
    for path in tmp_path.iterdir():
        assert np.array_equal(np.rint(read_codes(path) * 65535), deep), path


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGBA"])
@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_grey_palette_and_alpha_pictures(tmp_path, mode, suffix):
    picture = Image.fromarray(RANDOM.integers(256, size=(6, 7, 3), dtype=np.uint8)).convert(mode)
    picture.save(tmp_path / f"a.{suffix}")
    assert np.array_equal(
        np.rint(read_codes(tmp_path / f"a.{suffix}") * 255), picture.convert("RGB")
    )


def test_display_tiffs_of_unusual_kinds(tmp_path):
    grey = RANDOM.integers(4096, size=(6, 8), dtype=np.uint16)
    rgb, spare = np.dstack([grey] * 3), np.dstack([grey] * 3 + [0 * grey])
    kinds = [
        (65535 - grey, {"photometric": "miniswhite"}, 65535),
        (rgb, {"bitspersample": 12}, 4095),
        (spare, {"extrasamples": ["unspecified"]}, 65535),
        (rgb[::-1, ::-1], {"extratags": [(274, "H", 1, 3)]}, 65535),
    ]
    for stored, options, white in kinds:
        tifffile.imwrite(tmp_path / "a", stored, **{"photometric": "rgb"} | options)
        assert np.array_equal(np.rint(read_codes(tmp_path / "a") * white), rgb), options


def test_a_display_jpeg_is_turned_upright(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.linear_gradient("L").resize((32, 64)).save(tmp_path / "a.jpg", exif=exif)
    codes = read_codes(tmp_path / "a.jpg")
    assert codes.shape == (32, 64, 3) and codes[:, 0].mean() > 0.9
