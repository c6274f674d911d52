"""What an HDR display shows of our files, and how we read a screenshot of one."""

import imagecodecs
import numpy as np
import pytest

import hdrtm_cli
import makers as make
from compatibility.record import made_scene
from hdrtm_cli.arrays import luminance
from inline import hdrtm, refusal
from support import read_png, real, write_pfm


@pytest.fixture
def scene(tmp_path):
    return write_pfm(tmp_path / "scene.pfm", made_scene(80, 112))


def shown(source, name, *flags):
    """The light on an HDR display, and what was said."""
    said = hdrtm("map", source, "-o", source.with_name(name), "--force", *flags).stderr
    return hdrtm_cli.read_hdr(source.with_name(name)), said


def stops_apart(first, second):
    return np.log2((luminance(first) + 0.01) / (luminance(second) + 0.01))


@pytest.mark.parametrize("edit", [[], ["--shadows", 2], ["--max-size", 64, "--sharpen", 1]])
def test_an_hdr_jpeg_holds_the_hdr_picture_over_the_plain_one(scene, edit):
    jpeg, said = shown(scene, "a.jpg", "--hdr", *edit)
    pq, _ = shown(scene, "a.png", "--hdr", *edit)
    assert said == "" and pq.max() > 2
    assert np.percentile(np.abs(stops_apart(jpeg, pq)), 95) < 0.08
    hdrtm("map", scene, "-o", scene.with_name("plain.jpg"), *edit)
    pair = (scene.with_name(name).read_bytes() for name in ("a.jpg", "plain.jpg"))
    assert np.array_equal(*map(imagecodecs.jpeg_decode, pair))


def test_grey_stays_grey_under_hdr_and_gain_map_warns(scene):
    grey, _ = shown(scene, "a.jpg", "--hdr", "--saturation", 0)
    assert (np.ptp(grey, axis=2) <= 0.02 * grey.max(axis=2) + 1e-4).all()
    _, said = shown(scene, "a.jpg", "--gain-map", "--saturation", 0, "--shadows", 2)
    assert "change of saturation, shadows; --hdr keeps it" in said
    assert shown(scene, "a.jpg", "--gain-map", "--exposure", 1, "--temperature", 5000)[1] == ""
    assert shown(scene, "a.jpg", "--gain-map", "-c", "interior")[1] == ""


@pytest.mark.parametrize("output", ["a.jpg --gain-map", "a.jpg --hdr", "a.png --hdr"])
def test_a_phone_photo_keeps_its_makers_hdr_brightness(tmp_path, output):
    photo = tmp_path / "phone.jpg"
    photo.write_bytes(make.jpeg_pair(make.GAIN, make.ISO + make.iso_record()))
    light, _ = shown(photo, *output.split())
    assert np.percentile(np.abs(stops_apart(light, hdrtm_cli.read_hdr(photo))), 95) < 0.06


def test_a_phone_photos_edits_reach_the_display(tmp_path):
    photo = tmp_path / "phone.jpg"
    photo.write_bytes(make.jpeg_pair(make.GAIN, make.ISO + make.iso_record()))
    grey, _ = shown(photo, "a.png", "--hdr", "--saturation", 0)
    assert np.ptp(grey, axis=2).max() < 0.01
    assert abs(np.median(stops_apart(grey, hdrtm_cli.read_hdr(photo)))) < 0.15


def desktop():
    """sRGB codes of a white page with a grey bar and a button, on a shaded wallpaper."""
    codes = np.linspace([20, 40, 90], [60, 90, 160], 120) * np.ones((80, 1, 1))
    codes[10:70, 10:80], codes[10:20, 10:80] = 255, 240
    codes[30:40, 20:40], codes[50:60, 20:40] = 128, (0, 120, 215)
    return codes.round()


def screenshot(path, light, nits):
    path.write_bytes(imagecodecs.jpegxr_encode(np.float16(light * nits / 80)))
    return path


def light_of(codes):
    codes = codes / 255
    return np.where(codes <= 0.04045, codes / 12.92, ((codes + 0.055) / 1.055) ** 2.4)


@pytest.mark.parametrize("nits", [80, 240, 480])
def test_a_desktop_comes_out_as_it_was_drawn(tmp_path, nits):
    path = screenshot(tmp_path / "a.jxr", light_of(desktop()), nits)
    assert f"SDR white: {nits} cd/m²" in hdrtm("map", path, "-v").stderr
    assert np.abs(read_png(tmp_path / "a.png") - desktop()).max() <= 10


def test_a_game_with_a_white_readout_is_no_desktop(tmp_path):
    light = made_scene(80, 120) / 4
    light[2:6, 2:30] = 1
    scene = hdrtm_cli.read_hdr(screenshot(tmp_path / "a.jxr", light, 120))
    assert scene[3, 10] == pytest.approx(120 / 203, rel=2e-3)


@pytest.mark.parametrize("name", ["modern/Jxr_HdrRuler.jxr", "awkward/half_float.jxr"])
def test_real_scrgb_pictures_are_no_desktops(name):
    notes = hdrtm_cli.read_scene(real(f"data/{name}")).notes
    assert not [note for note in notes if "SDR white" in note]


def test_the_level_can_be_stated(tmp_path, scene):
    (pq := tmp_path / "pq.png").write_bytes(make.png(make.PQ_CODES, cICP=b"\x09\x10\0\1"))
    assert make.stops_off(hdrtm_cli.read_hdr(pq, sdr_white=406), scale=0.5) < 0.01
    shot = screenshot(tmp_path / "a.jxr", light_of(desktop()), 400)
    assert hdrtm_cli.read_hdr(shot, sdr_white=200).max() == pytest.approx(2, rel=2e-3)
    assert "does not use sdr_white" in hdrtm("map", scene, "--sdr-white", 300).stderr


def test_only_a_deep_untagged_picture_is_advised_to_name_a_curve(tmp_path):
    (tmp_path / "a.jpg").write_bytes(make.jpeg(make.BASE))
    (tmp_path / "b.png").write_bytes(make.png(make.PQ_CODES))
    assert "--colorspace" not in refusal("map", tmp_path / "a.jpg")
    assert "--colorspace rec2020-pq" in refusal("map", tmp_path / "b.png", "-o", tmp_path / "c.png")
