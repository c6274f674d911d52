"""Levels, bad photosites, demosaicing, highlights and noise, on files made from known scenes."""

import io
import struct
import sys

import numpy as np
import pytest
from scipy import ndimage

import makers as make
import raws
from hdrtm_cli import tone_map
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.read import read_scene
from raws import X_TRANS, cast, exposed, grey, patches
from support import real

BAYER = [[0, 1], [1, 2]]
ROOM = patches(96, 144)
CLOUDS = grey(2 ** np.linspace(-2, 2.5, 144) * np.linspace(0.9, 1.1, 96)[:, None])
WALL = grey(np.full((96, 144), 0.04))
SPOTS = tuple(np.mgrid[3:96:17, 0:144:15].reshape(2, -1))  # 60, on every colour and at the edge


def specks(rgb, level=0.04):
    return ndimage.label(np.abs(np.log2(rgb / level + 1e-9)).max(axis=2) > 0.6)[1]


@pytest.mark.parametrize("pattern", [BAYER, [[1, 2], [0, 1]], [[2, 1], [1, 0]], X_TRANS, None])
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_every_pattern_gives_the_scene_with_1_at_the_stated_white(read, pattern, dtype):
    data = make.dng(ROOM[:95, :143], dtype, pattern)
    assert make.stops_off(read(data).rgb, ROOM[:95, :143], 1) < (
        0.09 if pattern == X_TRANS else 0.04
    )
    small = read(data, max_size=16).rgb
    assert small.mean(axis=(0, 1)) == pytest.approx(ROOM.mean(axis=(0, 1)), rel=0.04)


def test_libraw_demosaics_an_x_trans_sensor_of_real_size_with_its_noise_unclipped(read):
    scene = patches(516, 522)
    scene[:, :200] = 0.003
    rgb = read(high_iso(scene, pattern=X_TRANS)).rgb
    assert cast(rgb[:, :190].mean(axis=(0, 1))).max() < 0.15
    assert rgb[:, 200:].mean(axis=(0, 1)) == pytest.approx(
        scene[:, 200:].mean(axis=(0, 1)), rel=0.02
    )
    assert (
        make.stops_off(read(make.dng(scene, pattern=X_TRANS)).rgb[:, 210:], scene[:, 210:], 1)
        < 0.05
    )


def test_our_demosaicing_is_cleaner_than_libraws(read):
    rawpy = pytest.importorskip("rawpy")
    scene = patches(96, 144, side=5, blur=0.5)
    data = make.dng(scene)
    theirs = rawpy.imread(io.BytesIO(data)).postprocess(
        use_camera_wb=True, gamma=(1, 1), no_auto_bright=True, output_bps=16, adjust_maximum_thr=0
    )
    errors = [np.std(rgb**0.45 - scene**0.45) for rgb in (read(data).rgb, theirs / 65535)]
    assert errors[0] < 0.8 * errors[1] < 0.03


@pytest.mark.parametrize(
    ("red_and_blue", "green", "spread"), [(1, 0.96, 0), (0.65, 0.65, 0), (0.9, 0.85, 0.0015)]
)
@pytest.mark.parametrize("pattern", [BAYER, X_TRANS])
def test_a_sky_is_grey_wherever_each_channel_saturates(read, red_and_blue, green, spread, pattern):
    is_green = np.tile(pattern, (48, 72))[:96, :144] == 1
    scatter = np.random.default_rng(1).normal(1, spread, is_green.shape)
    limits = np.where(is_green, green, red_and_blue) * scatter
    data = exposed(CLOUDS, faults=lambda mosaic: np.minimum(mosaic, limits), pattern=pattern)
    for size in (0, 24):
        rgb = read(data, max_size=size).rgb
        assert cast(rgb.mean(axis=0)).max() < 0.06 and rgb[:, -2].min() > 1.7 * red_and_blue


def test_a_few_glints_show_where_a_large_sensor_saturates(read):
    scene = grey(np.full((1400, 1400), 0.04))
    scene[301:305, 200:204] = scene[907:911, 1000:1004] = 9
    rgb = read(exposed(scene, faults=lambda mosaic: np.minimum(mosaic, 0.85))).rgb
    assert cast(rgb[302:304, 201:203]).max() < 0.05 and rgb[302, 201, 1] > 1.5


@pytest.mark.parametrize("level", [0.6, 0.8, 0.96])
@pytest.mark.parametrize("camera", [make.dng, exposed])
def test_a_broad_blue_sky_that_does_not_clip_stays_blue(read, level, camera):
    blue = np.array([0.35, 0.6, 1])
    scene = ROOM / 2
    scene[:60] = blue * level / (make.CAMERA @ make.TO_XYZ @ blue / make.NEUTRAL[1]).max()
    assert read(camera(scene)).rgb[:50].mean(axis=(0, 1)) == pytest.approx(scene[0, 0], rel=0.02)


@pytest.mark.parametrize("pattern", [BAYER, X_TRANS])
def test_hot_photosites_are_repaired_in_a_file_and_in_a_bracket(read, merge, pattern):
    leaks = np.zeros(WALL.shape[:2])
    leaks[SPOTS] = np.geomspace(0.08, 2, 60)
    files = [
        exposed(WALL, stops, stops + 2, lambda m, s=stops: m + leaks * 2.0**s, pattern=pattern)
        for stops in (0, -2, 2)
    ]
    assert specks(read(files[0], repair_hot_pixels=False).rgb) >= 55
    assert specks(read(files[0]).rgb) == 0
    assert specks(merge(files, ev="0,-2,2").rgb) == 0


@pytest.mark.parametrize("blur", [0.5, 0.8, 1.5])
@pytest.mark.parametrize("colour", [(1, 1, 1), (1, 0.4, 0.15), (0.5, 0.7, 1)])
def test_stars_stay(read, blur, colour):
    points = np.zeros(WALL.shape[:2])
    points[SPOTS[0], SPOTS[1] + 4] = np.geomspace(0.05, 3, 60)
    data = exposed(WALL / 20 + ndimage.gaussian_filter(points, blur)[..., None] * colour)
    assert np.array_equal(read(data).rgb, read(data, repair_hot_pixels=False).rgb)


@pytest.mark.parametrize("dtype", ["u2", "f4"])
@pytest.mark.parametrize("listed", [False, True])
def test_the_bad_photosites_that_a_dng_names_are_repaired(read, listed, dtype):
    mosaic = np.tile(make.NEUTRAL[BAYER] / make.NEUTRAL[1], (48, 72)) * 0.04
    mosaic[SPOTS] = mosaic[:, 50] = 0
    opcode = 4, struct.pack(">2I", 512 if dtype == "u2" else 0, 0)
    if listed:
        points = np.array(SPOTS, ">u4").T.tobytes()
        opcode = 5, struct.pack(">3I", 0, 60, 1) + points + struct.pack(">4I", 0, 50, 96, 51)
    tags = [raws.opcodes(raws.BEFORE_LEVELS, opcode)]
    assert specks(read(make.dng(WALL, dtype, store=lambda _: mosaic)).rgb) > 40
    scene = read(make.dng(WALL, dtype, store=lambda _: mosaic, more_tags=tags))
    assert np.allclose(scene.rgb, WALL, rtol=0.02) and not scene.warnings


def high_iso(scene, seed=0, pattern=BAYER):
    """Its black lies well above 0, so that the file holds the noise below it."""
    tags = [(50714, "H", 1, 2012), (50717, "H", 1, 15512), (34855, "H", 1, 6400)]

    def store(mosaic):
        # The lower half has the upper half's noise negated, so that chance adds no cast.
        noise = np.random.default_rng(seed).normal(size=mosaic.shape)
        noise[len(noise) // 2 :] = -noise[: len(noise) // 2]
        return (2012 + 13500 * (mosaic + noise * np.sqrt(9e-6 + 1e-3 * mosaic))).clip(0, 15512)

    return make.dng(scene, "<u2", pattern, store=store, more_tags=tags)


@pytest.mark.parametrize("pattern", [BAYER, X_TRANS])
def test_shadows_near_the_read_noise_stay_grey(read, merge, pattern):
    scene = grey(np.geomspace(0.001, 0.3, 288) * np.ones((240, 1)))
    scene[:, :200] = 0.003
    files = [high_iso(scene * 2.0**stops, stops + 4, pattern) for stops in (0, -4, -2)]
    for developed in read(files[0]), merge(files, ev="0,-4,-2", align=False):
        red, green, blue = 255 * tone_map(developed.rgb)[:, :190].mean(axis=(0, 1))
        assert max(abs(red - green), abs(blue - green)) < 4 < green / 5
        assert cast(developed.rgb[:, :190].mean(axis=(0, 1))).max() < 0.15


def test_smoothing_does_not_spread_a_bright_colour_into_the_shadow_beside_it(read):
    scene = grey(np.full((192, 144), 0.004))
    scene[:, 76:] = 0.08, 0.04, 0.08
    beside = read(exposed(scene, faults=lambda mosaic: raws.noisy(mosaic, 8e-4, 0, 1))).rgb[
        :, 68:74
    ]
    assert cast(beside.mean(axis=(0, 1))).max() < 0.45


def test_baseline_exposure_is_part_of_the_light(read, merge):
    def with_headroom(stops, exposure=0):
        return make.dng(ROOM * 2.0 ** (exposure - stops), more_tags=[(50730, "2i", 1, (stops, 1))])

    for stops in (0, 2, -1):
        assert make.stops_off(read(with_headroom(stops)).rgb, ROOM, 1) < 0.04
    merged = merge([with_headroom(2, exposure) for exposure in (-2, 0, 2)])
    assert make.stops_off(merged.rgb, ROOM, 1) < 0.04


@pytest.mark.parametrize("shape", [(96, 144), (95, 143)])
@pytest.mark.parametrize("pattern", [BAYER, [[1, 0], [2, 1]]])
def test_still_frames_merge_to_what_one_unclipped_frame_would_show(read, merge, shape, pattern):
    scene = 4 * ROOM[: shape[0], : shape[1]]
    options = {"pattern": pattern, "orientation": 6}
    merged = merge([make.dng(scene * 2.0**stops, **options) for stops in (-2, 0, 2)])
    assert make.stops_off(merged.rgb, read(make.dng(scene, "f4", **options)).rgb, 1) < 0.01


def test_hand_held_frames_show_no_seam_between_their_strips(merge):
    tall = patches(400, 110)
    files = [
        make.dng(tall[:, left : left + 100] * 2.0**stops)
        for left, stops in ((3, -2), (0, 0), (6, 1))
    ]
    errors = np.abs(np.log2(merge(files).rgb / tall[:, :100])).mean(axis=(1, 2))
    assert errors.mean() < 0.03 and errors[330:350].max() < errors[:320].max() * 1.1


def test_crop_keeps_what_every_raw_frame_and_the_cameras_own_crop_cover(merge):
    wide, tags = patches(160, 220), [(50719, "H", 2, (2, 4)), (50720, "H", 2, (196, 150))]
    files = [
        make.dng(wide[:, left : left + 200] * 2.0**stops, more_tags=tags)
        for left, stops in ((0, -2), (0, 0), (8, 1))
    ]
    assert merge(files).shape == (150, 196)
    rgb = merge(files, crop=True).rgb
    assert rgb.shape[0] == 150 and rgb.shape[1] in (189, 190)
    assert make.stops_off(rgb, wide[4:154, 198 - rgb.shape[1] : 198], 1) < 0.05


def test_sonys_smaller_sizes_keep_their_depth(read):
    luma = np.rint(1024 + np.geomspace(30, 6000, 256)).astype(int) * np.ones((256, 1), int)
    rgb = read(raws.sony_small_raw(luma)).rgb[:, 256:]
    assert make.stops_off(rgb, grey((luma - 1024) / 16512), 1) < 0.03


@pytest.mark.parametrize(("compression", "name"), [(34713, "High Efficiency"), (9, "VC-5")])
def test_a_compression_that_libraw_lacks_is_not_called_damage(read, compression, name):
    data = b"\xff\x10\xff\x50" + bytes(range(256)) * 16
    fields = {256: [96], 257: [64], 258: [14], 259: [compression], 262: [32803], 273: [4096]}
    fields |= {271: b"NIKON CORPORATION\0", 272: b"NIKON Z 8\0", 279: [len(data)]}
    with pytest.raises(FileError, match=name) as caught:
        read(raws.bare_tiff(fields, data))
    assert caught.value.cause is Cause.UNSUPPORTED and "damaged" not in str(caught.value)


def test_without_rawpy_a_dng_is_read_and_other_raw_files_say_why_not(read, monkeypatch):
    usual = read(make.dng(ROOM)).rgb
    monkeypatch.setitem(sys.modules, "rawpy", None)
    assert make.stops_off(read(make.dng(ROOM)).rgb, usual, 1) < 0.002
    with pytest.raises(FileError, match="needs rawpy") as caught:
        read(b"FUJIFILMCCD-RAW " + bytes(99))
    assert caught.value.cause is Cause.MISSING_LIBRARY


@pytest.mark.parametrize("name", ["green_clips_early", "white_far_below"])
def test_the_shared_skies_are_not_magenta(name):
    scene = read_scene(real(f"data/cameras/{name}/IMG_0001.DNG"), Settings())
    red, green, blue = 255 * tone_map(scene.rgb)[:145].T
    assert (np.minimum(red, blue) - green).max() <= 8
