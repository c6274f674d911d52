"""Sets in each kind of file."""

import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import makers
from exposures import (
    LUMA,
    STOPS,
    exif,
    mean_error,
    sensed,
    shaken,
    shot,
    shoulder,
    with_disc,
    world,
    write_set,
)
from hdrtm_cli import read_hdr
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.captures import read_capture
from hdrtm_cli.formats.frames import read_thumbnail
from hdrtm_cli.pipeline.merge import merge_files
from support import mutations, real

SCENE = world()
GIVEN = Settings(ev="0,-2,2")
GAMMA = b"curv" + struct.pack(">4xIH", 1, 563)
ADOBE = (0.6097, 0.3111, 0.0195), (0.2053, 0.6257, 0.0609), (0.1492, 0.0632, 0.7446)
TO_ADOBE = np.array([[0.7152, 0.2848, 0], [0, 1, 0], [0, 0.0412, 0.9588]])


def written(folder, suffix, contents):
    paths = [folder / f"{k}{suffix}" for k in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    return paths


def colour_error(rgb, scene):
    hues = [one / (one @ LUMA)[..., None] for one in (rgb, scene)]
    return abs(hues[0] - hues[1]).mean()


@pytest.mark.parametrize(
    ("suffix", "encode"),
    [
        (".png", lambda light: makers.png(shoulder(light))),
        (".tif", lambda light: makers.tiff(makers.integers(shoulder(light)))),
        (".tif", lambda light: makers.tiff(makers.integers(light), iccprofile=makers.profile())),
        (".tif", lambda light: makers.tiff(light.astype("f4"))),
        (".avif", lambda light: makers.avif(shoulder(light), transfer=13, primaries=1)),
    ],
)
def test_deep_formats(tmp_path, suffix, encode):
    paths = written(tmp_path, suffix, [encode(sensed(SCENE, stops)) for stops in STOPS])
    assert mean_error(merge_files(paths, GIVEN).rgb, SCENE) < 0.015


def test_each_frame_has_its_own_profile_and_orientation(tmp_path):
    paths = write_set(tmp_path, SCENE)
    options = {"quality": 98, "subsampling": 0, "icc_profile": makers.profile(GAMMA, ADOBE)}
    for path, stops in zip(paths[:2], STOPS, strict=False):
        codes = shot(SCENE @ TO_ADOBE.T, stops, lambda light: light ** (256 / 563))
        Image.fromarray(np.rot90(codes)).save(path, exif=exif(stops, orientation=6), **options)
    Image.fromarray(shot(SCENE, 2, makers.srgb)).save(paths[2], quality=98, exif=exif(2))
    scene = merge_files(paths, Settings())
    assert mean_error(scene.rgb, SCENE) < 0.02 and colour_error(scene.rgb, SCENE) < 0.015


def test_adobe_rgb_as_cameras_mark_it(tmp_path):
    paths = write_set(tmp_path, SCENE @ TO_ADOBE.T)
    plain = colour_error(merge_files(paths, Settings()).rgb, SCENE)
    for path in paths:
        picture = Image.open(path)
        tags = picture.getexif()
        tags.get_ifd(0x8769)[0xA005] = {1: "R03"}
        picture.load()
        picture.save(path, exif=tags, quality="keep")
    assert colour_error(merge_files(paths, Settings()).rgb, SCENE) < 0.7 * plain


def test_exif_counts_iso_and_unrounds_marked_times(tmp_path):
    (path,) = write_set(tmp_path, SCENE, [1], iso=400)
    assert read_capture(path).stops == pytest.approx(1 - 7 - 6)
    (path,) = write_set(tmp_path, SCENE, [np.log2(128 / 125)])
    assert read_capture(path).stops == pytest.approx(-7 - 6)


@pytest.mark.parametrize(
    ("stated", "words"),
    [((0, 0, 0), "the same exposure"), ((0, 2, -2), "against their EXIF"), ((0, -6, 6), "not fit")],
)
def test_wrong_exif_is_not_believed(tmp_path, stated, words):
    paths = [tmp_path / f"{k}.jpg" for k in range(3)]
    for path, stops, claim in zip(paths, STOPS, stated, strict=True):
        Image.fromarray(shot(SCENE, stops, makers.srgb)).save(path, quality=95, exif=exif(claim))
    scene = merge_files(paths, Settings())
    assert words in scene.warnings[0] and mean_error(scene.rgb, SCENE) < 0.04


def raws(folder, views, stops=STOPS, **options):
    files = [makers.dng(view * 2.0**own, **options) for view, own in zip(views, stops, strict=True)]
    return written(folder, ".dng", files)


def test_raw_frames_are_aligned_and_their_exposures_measured(tmp_path):
    views = SCENE, shaken(SCENE, 3.4, -2.2, 0.5), shaken(SCENE, -2.7, 1.5, -0.4)
    scene = merge_files(raws(tmp_path, views, (0, -2.3, 1.8)), Settings())
    assert [float(note.split()[1]) for note in scene.notes[:3]] == pytest.approx(
        [0, -2.3, 1.8], abs=0.02
    )
    assert mean_error(scene.rgb, SCENE) < 0.025 and colour_error(scene.rgb, SCENE) < 0.02


@pytest.mark.parametrize("clip", [1, 0.8])
def test_clipped_raw_is_never_magenta(tmp_path, clip):
    scene = SCENE.copy()
    scene[70:110, 10:50], scene[70:110, 60:100] = 50, 2
    passer = with_disc(SCENE, 130, 90) + 3 * (with_disc(SCENE * 0, 130, 90) > 0)
    views = np.where(passer > 3, passer, scene), scene, scene
    rgb = merge_files(raws(tmp_path, views, clip=clip), GIVEN).rgb
    for patch in rgb[76:104, 16:44], rgb[76:104, 66:94], rgb[86:94, 126:134]:
        assert (np.ptp(patch, axis=2) < 0.12 * patch.max(axis=2)).all()
    assert rgb[90, 30, 1] > 1.5 * rgb[90, 80, 1] > 25 * np.median(rgb)


def test_a_clipped_raw_highlight_has_no_magenta_rim(tmp_path):
    scene = np.repeat(SCENE[..., 1:2], 3, axis=2)
    scene[70:110, 20:60] = 20
    scene = ndimage.gaussian_filter(scene, (0.7, 0.7, 0))
    red, green, blue = merge_files(raws(tmp_path, [scene] * 3), GIVEN).rgb[64:116, 14:66].T
    assert np.mean(np.minimum(red, blue) > 1.15 * green) < 0.01


def test_a_float_dng_is_no_frame(tmp_path):
    with pytest.raises(FileError, match=r"0\.dng: a float DNG is HDR already"):
        merge_files(raws(tmp_path, [SCENE] * 3, dtype="f4"), Settings())


def test_heic(tmp_path):
    sources = written(tmp_path, ".png", [makers.png(shoulder(sensed(SCENE, s))) for s in STOPS])
    if not shutil.which("heif-enc"):
        pytest.skip("heif-enc is not installed")
    for source in sources:
        if subprocess.run(["heif-enc", "-q", "90", source], capture_output=True).returncode:
            pytest.skip("heif-enc has no HEVC encoder")
    assert mean_error(merge_files(sorted(tmp_path.glob("*.heic")), GIVEN).rgb, SCENE) < 0.025


def test_raw_and_jpeg_do_not_mix(tmp_path):
    paths = [*raws(tmp_path, [SCENE], [0]), *write_set(tmp_path, SCENE, [2])]
    with pytest.raises(FileError, match=r"IMG_0.JPG: .* only one of them is raw"):
        merge_files(paths, Settings())


def test_a_large_jpeg_lends_its_thumbnail_without_the_bars(tmp_path):
    thumbnail = np.zeros((120, 160, 3), np.uint8)
    thumbnail[7:113] = 200
    Image.fromarray(thumbnail).save(tmp_path / "small.jpg", quality=95)
    block = exif(0).tobytes() + (tmp_path / "small.jpg").read_bytes()
    Image.new("L", (2700, 1800)).save(tmp_path / "large.jpg", exif=block)
    samples = read_thumbnail(tmp_path / "large.jpg", Settings(), 1e4).codes.samples
    assert samples.shape[1] > 150 and samples.min() > 180


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damage_gives_a_picture_or_an_error_that_names_a_frame(tmp_path):
    paths = write_set(tmp_path, world(0, 40, 48), (0, 2))
    for data in mutations(Path(paths[1]).read_bytes(), 60):
        Path(paths[1]).write_bytes(data)
        try:
            assert np.isfinite(merge_files(paths, Settings(max_megapixels=1)).rgb).all()
        except FileError as error:
            assert str(error).startswith(tuple(paths))


def test_memorial_agrees_with_its_authors_merge():
    frames = sorted(real("data/brackets/memorial").iterdir())
    ours = merge_files(frames, Settings(ev="4,1,-2,-5,-8")).rgb @ LUMA
    errors = np.log2(
        ours.clip(1e-9) / (read_hdr(real("data/photos/memorial.hdr")) @ LUMA).clip(1e-9)
    )
    assert np.median(abs(errors - np.median(errors))) < 0.1
