"""Each shortcut against the plain way to the same picture."""

import imagecodecs
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import makers as make
from hdrtm_cli import read_hdr, save, tone_map
from hdrtm_cli.bands import MOST_THREADS, limit_threads
from hdrtm_cli.config import Settings
from hdrtm_cli.formats import read
from hdrtm_cli.formats.registry import format_of
from hdrtm_cli.formats.sdr_rendition import read_sdr_rendition
from hdrtm_cli.scene.colour import srgb_encode
from hdrtm_cli.scene.output_size import finish_codes
from inline import hdrtm
from support import read_png, textured_scene, write_exr, write_pfm

# Its sides are no multiples of the reductions, and it has several bands.
SCENE = ndimage.gaussian_filter(textured_scene(402, 701).clip(0.1, 8) / 8, (2, 2, 0))
P3 = make.profile(b"curv" + (1).to_bytes(8) + b"\2\x33", make.P3_COLOURANTS)


def phone_jpeg(orientation=1, **options):
    exif = Image.Exif()
    exif[274] = orientation
    return make.jpeg_pair(
        make.GAIN, make.ISO + make.iso_record(), make.srgb(SCENE), exif=exif, **options
    )


WRITERS = {
    "hdr": lambda path: save(path, SCENE),
    "exr": lambda path: write_exr(path, np.dstack([SCENE, SCENE[..., 0]])),
    "pfm": lambda path: write_pfm(path, SCENE),
    "jpg": lambda path: path.write_bytes(phone_jpeg()),
    "png": lambda path: path.write_bytes(make.png(make.pq(SCENE), cICP=b"\1\x10\0\1")),
    "dng": lambda path: path.write_bytes(make.dng(SCENE / 2)),
}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("longest", [240, 150])
def test_shrinking_on_load_gives_what_shrinking_afterwards_does(
    tmp_path, monkeypatch, suffix, longest
):
    WRITERS[suffix](path := tmp_path / f"a.{suffix}")
    settings = Settings(max_size=longest)
    with open(path, "rb") as file:
        decoded = read.decode(file, format_of(file), settings, read.size_hint(settings))
    assert decoded.reduction > 1 or suffix == "png"  # which the shared step reduces
    quick = read.read_scene(path, settings)
    monkeypatch.setattr(read, "size_hint", lambda *_: 0)
    plain = read.read_scene(path, settings)
    # Halving a mosaic leaves red and blue half a pixel apart.
    assert make.stops_off(quick.rgb, plain.rgb, 1) < (0.04 if suffix == "dng" else 0.02)
    assert np.abs(np.log2(quick.rgb / plain.rgb))[..., 1].max() < 0.3


@pytest.mark.parametrize("suffix", ["exr", "pfm"])
def test_bad_values_are_repaired_before_anything_is_averaged(tmp_path, suffix):
    broken = SCENE.copy()
    broken[300, 300] = np.nan
    path = (write_exr if suffix == "exr" else write_pfm)(tmp_path / "a", broken)
    with pytest.warns(UserWarning, match="repaired 1 NaN"):
        small = read_hdr(path, max_size=100)
    assert make.stops_off(small, read_hdr(write_pfm(path, SCENE), max_size=100), 1) < 0.02


def test_a_panorama_is_recognised_however_small_it_is_made(tmp_path):
    path = write_pfm(tmp_path / "a", textured_scene(128, 256))
    assert all(read.read_scene(path, Settings(max_size=side)).spherical for side in (0, 64, 12))


PHOTOS = {
    "srgb": phone_jpeg,
    "p3-turned": lambda: phone_jpeg(6, icc_profile=P3),
    "10-bit": lambda: make.avif_with_gain_map([(1, make.box(b"irot", b"\1"))]),
}


@pytest.mark.parametrize("kind", PHOTOS)
@pytest.mark.parametrize(
    "settings", [{}, {"bit_depth": 16}, {"max_size": 300}, {"max_size": 120}, {"sharpen": 1}]
)
def test_a_photos_sdr_image_is_the_one_that_its_scene_holds(tmp_path, kind, settings):
    (path := tmp_path / "a").write_bytes(PHOTOS[kind]())
    settings = Settings(dither=False, **settings)
    quick, scene = (
        read_sdr_rendition(path, settings),
        read.read_scene(path, settings, oversample=True),
    )
    plain = np.asarray(finish_codes(srgb_encode(scene.sdr), scene, settings.sharpen))
    pixels = np.asarray(quick.pixels)
    assert quick.info == scene.info
    # The shortcut shrinks the file's own codes, whose curve in this P3 file is not quite sRGB's.
    most = 1.25 if kind == "p3-turned" and settings.max_size else 0.65
    assert np.abs(pixels / np.iinfo(pixels.dtype).max - plain).max() < most / 255


@pytest.mark.parametrize("kind", PHOTOS)
def test_the_command_converts_a_photo_to_what_the_operator_gives(tmp_path, kind):
    (path := tmp_path / "a").write_bytes(PHOTOS[kind]())
    assert "gain map: not needed" in hdrtm("map", path, "-o", tmp_path / "a.png", "-v").stderr
    assert np.abs(read_png(tmp_path / "a.png") - 255 * tone_map(path)).max() < 1.05
    moved = hdrtm("map", path, "-o", tmp_path / "b.png", "-v", "--exposure", 0.5)
    assert "applied in full" in moved.stderr


def test_srgb_code_values_pass_through_unchanged(tmp_path):
    (path := tmp_path / "a").write_bytes(phone_jpeg())
    decoded = imagecodecs.jpeg_decode(path.read_bytes())
    assert np.array_equal(read_sdr_rendition(path, Settings()).pixels, decoded)


@pytest.mark.parametrize(
    "settings", [{"hdr": True}, {"gain_map": True}, {"colorspace": "rec2020"}, {"panorama": "yes"}]
)
def test_some_settings_need_the_whole_scene(tmp_path, settings):
    (path := tmp_path / "a").write_bytes(phone_jpeg())
    assert read_sdr_rendition(path, Settings(**settings)) is None


@pytest.mark.parametrize("suffix", WRITERS)
def test_the_number_of_threads_changes_nothing(tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"a.{suffix}")
    try:
        limit_threads(1)
        alone = read_hdr(path, max_size=150)
    finally:
        limit_threads(MOST_THREADS)
    assert np.array_equal(alone, read_hdr(path, max_size=150))
