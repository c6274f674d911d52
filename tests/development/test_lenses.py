"""Shading, distortion and colour fringes: from a DNG's opcodes, from the picture, from Lensfun."""

import io
import struct
import sys

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import makers as make
import raws
from hdrtm_cli.development.rims import remove_rims
from hdrtm_cli.errors import Cause, FileError
from raws import AFTER_DEMOSAICING, AFTER_LEVELS, grey, opcodes, patches

HEIGHT, WIDTH = 192, 288
ROOM = patches(HEIGHT, WIDTH, blur=1)
WALL = grey(np.full((HEIGHT, WIDTH), 0.3))
Y, X = np.mgrid[:HEIGHT, :WIDTH].astype(float)


def sample(plane, x, y):
    return ndimage.map_coordinates(plane, [y, x], mode="nearest")


@pytest.mark.parametrize("dtype", ["u2", "f4"])
@pytest.mark.parametrize("corner", [(0, 0), (2, 4), (3, 5)])
def test_gain_maps_even_out_a_wall(read, merge, dtype, corner):
    def gain(y, x, strength):
        return 1 + strength * (y - 0.4) ** 2 + strength * (x - 0.55) ** 2

    strengths, maps = np.array([[5, 3], [3.2, 2]]), []
    for (top, left), strength in np.ndenumerate(strengths):
        head = struct.pack(">10I", top, left, HEIGHT, WIDTH, 0, 1, 2, 2, 13, 17)
        gains = gain(*np.mgrid[0:1:13j, 0:1:17j], strength).astype(">f4")
        maps.append((9, head + struct.pack(">4dI", 1 / 12, 1 / 16, 0, 0, 1) + gains.tobytes()))
    shading = gain((Y + 0.5) / HEIGHT, (X + 0.5) / WIDTH, np.tile(strengths, (96, 144)))
    area = (50829, "I", 4, (*corner, corner[0] + HEIGHT, corner[1] + WIDTH))

    def photograph(scene):
        return make.dng(
            scene,
            dtype,
            clip=np.inf,
            store=lambda mosaic: np.pad(mosaic / shading, [(corner[0], 3), (corner[1], 3)]),
            more_tags=[opcodes(AFTER_LEVELS, *maps), area],
        )

    assert np.allclose(read(photograph(WALL)).rgb, WALL, rtol=0.025)
    assert np.allclose(read(photograph(WALL), max_size=48).rgb, WALL[:32, :48], rtol=0.025)
    if dtype == "u2":  # the centre clips in the longest frame, and in a single one stays grey
        files = [photograph(WALL * 2.0**stops) for stops in (-2, 0, 2)]
        assert np.allclose(merge(files, ev="-2,0,2").rgb, WALL, rtol=0.025)
        assert raws.cast(read(files[2]).rgb).max() < 0.05


@pytest.mark.parametrize("tag", [AFTER_LEVELS, AFTER_DEMOSAICING])
@pytest.mark.parametrize("size", [0, 48])
def test_a_radial_vignette_is_undone(read, tag, size):
    x, y = X - 0.4 * (WIDTH - 1), Y - 0.5 * (HEIGHT - 1)
    square = (x**2 + y**2) / (x**2 + y**2).max()
    darkened = WALL / (1 + 0.8 * square + 0.5 * square**2 + 0.3 * square**5)[..., None]
    opcode = 3, struct.pack(">7d", 0.8, 0.5, 0, 0, 0.3, 0.4, 0.5)
    rgb = read(make.dng(darkened, more_tags=[opcodes(tag, opcode)]), max_size=size).rgb
    assert np.abs(rgb / 0.3 - 1).max() < 0.025


@pytest.mark.parametrize("scales", [[1.0], [1.004, 1.0, 0.995]])
def test_a_rectilinear_warp_takes_each_pixel_from_where_the_specification_says(read, scales):
    centre = 0.52 * (WIDTH - 1), 0.45 * (HEIGHT - 1)
    farthest = np.hypot(X - centre[0], Y - centre[1]).max()
    dx, dy = (X - centre[0]) / farthest, (Y - centre[1]) / farthest
    square, kt0, kt1 = dx**2 + dy**2, 0.004, -0.006
    # The colour matrix is the identity here, so that each plane can be followed.
    to_camera = [part for x in np.linalg.inv(make.TO_XYZ).flat for part in (round(x * 1e4), 10**4)]
    planes = [(scale, -0.08, 0.02, 0.01, kt0, kt1) for scale in scales]
    parameters = (
        struct.pack(">I", len(scales)) + np.array([*np.ravel(planes), 0.52, 0.45], ">f8").tobytes()
    )
    tags = [(50706, "B", 4, (1, 4, 0, 0)), (50721, "2i", 9, to_camera)]
    tags.append(opcodes(AFTER_DEMOSAICING, (1, parameters)))
    data = make.tiff(np.float32(ROOM), photometric=34892, planarconfig="contig", extratags=tags)
    rgb = read(data, defringe=False).rgb
    for channel, scale in enumerate(np.broadcast_to(scales, 3)):
        radial = scale - 0.08 * square + 0.02 * square**2 + 0.01 * square**3
        x = centre[0] + farthest * (radial * dx + 2 * kt0 * dx * dy + kt1 * (square + 2 * dx**2))
        y = centre[1] + farthest * (radial * dy + 2 * kt1 * dx * dy + kt0 * (square + 2 * dy**2))
        assert make.stops_off(rgb[..., channel], sample(ROOM[..., channel], x, y), 1) < 0.02


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_a_required_opcode_that_is_skipped_is_named(read, dtype):
    listed = (2, bytes(52)), (99, b"")
    (warning,) = read(
        make.dng(WALL, dtype, more_tags=[opcodes(AFTER_DEMOSAICING, *listed)])
    ).warnings
    assert "WarpFisheye, number 99" in warning
    optional = opcodes(AFTER_DEMOSAICING, *listed, flags=1)
    assert not read(make.dng(WALL, dtype, more_tags=[optional])).warnings


@pytest.mark.parametrize("number", [1, 3, 9])
@pytest.mark.parametrize("parameters", [b"", b"\xff" * 200])
def test_a_damaged_opcode_is_refused(read, number, parameters):
    with pytest.raises(FileError) as caught:
        read(make.dng(WALL, more_tags=[opcodes(AFTER_DEMOSAICING, (number, parameters))]))
    assert caught.value.cause is Cause.DAMAGED


def fringed(rgb, red=1.006, blue=0.995):
    """As a lens draws it: red a pixel larger at the corners, and blue smaller."""
    x, y = (WIDTH - 1) / 2, (HEIGHT - 1) / 2
    return np.dstack(
        [
            sample(rgb[..., channel], x + (X - x) / scale, y + (Y - y) / scale)
            for channel, scale in enumerate((red, 1, blue))
        ]
    )


def colour_error(rgb, scene):
    errors = np.log2(rgb.clip(1e-3) / scene)[4:-4, 4:-4]
    return np.abs(errors - errors[..., 1:2]).mean()


def test_lateral_chromatic_aberration_is_removed_from_a_raw_file(read):
    to_camera = make.CAMERA @ make.TO_XYZ
    data = raws.exposed(fringed(ROOM @ to_camera.T) @ np.linalg.inv(to_camera).T)
    scene, left = read(data), read(data, defringe=False)
    of_demosaicing = colour_error(read(raws.exposed(ROOM)).rgb, ROOM)
    after, before = (colour_error(rgb, ROOM) - of_demosaicing for rgb in (scene.rgb, left.rgb))
    assert after < before / 3
    assert any("aberration of up to 1." in note for note in scene.notes)


def test_lateral_chromatic_aberration_is_removed_from_a_merge_of_jpeg_frames(merge):
    def frame(stops):
        codes = np.uint8(255.5 * make.srgb((fringed(ROOM) * 2.0**stops).clip(1e-6, 1)))
        Image.fromarray(codes).save(file := io.BytesIO(), "jpeg", quality=97, subsampling=0)
        return file.getvalue()

    files = [frame(stops) for stops in (-1, 1, 3)]
    removed, left = (merge(files, ev="-1,1,3", defringe=wanted).rgb for wanted in (True, False))
    assert colour_error(removed / 2, ROOM) < 0.5 * colour_error(left / 2, ROOM)


def test_a_magenta_rim_around_lamps_goes_and_a_magenta_lamp_and_wall_stay():
    lamps = np.zeros((HEIGHT, WIDTH))
    lamps[40:46, 40:46] = lamps[100:140, 60:66] = 4
    core, glow = (ndimage.gaussian_filter(lamps, blur)[..., None] for blur in (0.8, 1.6))
    scene = WALL / 10 + core + 0.15 * glow * (1, 0, 1)
    scene[:, 200:], scene[60:66, 140:146] = (0.06, 0.02, 0.06), (4, 1, 4)
    planes = np.ascontiguousarray(scene.transpose(2, 0, 1), np.float32)
    remove_rims(planes)
    rgb, rim = planes.transpose(1, 2, 0), (core[..., 0] < 0.5) & (glow[..., 0] > 0.1)
    assert raws.cast(rgb[rim]).mean() < 0.4 * raws.cast(scene[rim]).mean()
    assert np.allclose(rgb[:, 120:], scene[:, 120:], rtol=0.03)
    assert np.allclose(rgb @ make.TO_XYZ[1], scene @ make.TO_XYZ[1], rtol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_strong_colours_are_not_taken_for_fringes(read, seed):
    data = raws.exposed(patches(HEIGHT, WIDTH, side=9, seed=seed, tint=1) / 4)
    assert np.array_equal(read(data).rgb, read(data, defringe=False).rgb)


def through_a_zoom(scene, lens="EF24-105mm f/4L IS USM", model="Canon EOS 5D Mark III", more=()):
    tags = [(271, "s", 0, "Canon"), (272, "s", 0, model), (50706, "B", 4, (1, 4, 0, 0))]
    tags += [(0xA434, "s", 0, lens), (37386, "2I", 1, (24, 1)), (33437, "2I", 1, (8, 1)), *more]
    return make.tiff(np.float32(scene), photometric=34892, planarconfig="contig", extratags=tags)


def test_lens_follows_lensfuns_own_coordinates_and_gains(read):
    lensfun = pytest.importorskip("lensfunpy")
    database = lensfun.Database()
    camera = database.find_cameras("Canon", "Canon EOS 5D Mark III")[0]
    (lens,) = [
        entry
        for entry in database.lenses
        if entry.model == "Canon EF 24-105mm f/4L IS USM" and entry.crop_factor < 1.1
    ]
    modifier = lensfun.Modifier(lens, camera.crop_factor, WIDTH, HEIGHT)
    modifier.initialize(
        24, 8, pixel_format=np.float32, flags=lensfun.ModifyFlags.ALL & ~lensfun.ModifyFlags.TCA
    )
    x, y = modifier.apply_geometry_distortion().transpose(2, 0, 1)
    gains = np.ones((HEIGHT, WIDTH, 3), np.float32)
    modifier.apply_color_modification(gains)
    assert np.hypot(x - X, y - Y).max() > 3 and gains.max() > 1.5

    # Red and blue, as multiples of green, tell where each pixel came from.
    chart = np.dstack([1 + X / 100, np.ones_like(X), 1 + Y / 100]) / 8
    scene = read(through_a_zoom(chart), lens=True)
    red, green, blue = scene.rgb.transpose(2, 0, 1)
    assert not scene.warnings
    assert np.hypot((red / green - 1) * 100 - x, (blue / green - 1) * 100 - y).max() < 0.2
    assert np.allclose(8 * green, sample(gains[..., 1], x, y), rtol=0.01)


@pytest.mark.parametrize(
    ("options", "named"),
    [({"lens": "Pinhole Deluxe 7mm"}, "'Pinhole Deluxe 7mm'"), ({"model": "EOS 99"}, "EOS 99")],
)
def test_lens_names_what_it_cannot_find(read, options, named):
    pytest.importorskip("lensfunpy")
    scene = read(through_a_zoom(WALL, **options), lens=True)
    assert named in scene.warnings[0] and np.allclose(scene.rgb, WALL, rtol=1e-3)


def test_the_user_may_name_the_lens(read):
    pytest.importorskip("lensfunpy")
    named = read(through_a_zoom(ROOM, lens="----"), lens=True, lens_name="EF 24-105mm f/4L IS USM")
    assert np.array_equal(named.rgb, read(through_a_zoom(ROOM), lens=True).rgb)


def test_lens_does_not_repeat_the_files_own_correction(read):
    pytest.importorskip("lensfunpy")
    none = opcodes(AFTER_DEMOSAICING, (3, struct.pack(">7d", 0, 0, 0, 0, 0, 0.5, 0.5)))
    assert np.allclose(read(through_a_zoom(WALL, more=[none]), lens=True).rgb, WALL, rtol=1e-3)


def test_lens_names_the_extra_that_it_needs(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "lensfunpy", None)
    with pytest.raises(FileError, match=r"hdrtm\[lens\]"):
        read(through_a_zoom(WALL), lens=True)
