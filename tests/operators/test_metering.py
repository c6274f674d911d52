"""Where `natural` takes its exposure from, and what its metering does not depend on."""

from dataclasses import replace

import numpy as np
import OpenEXR
import pytest

from hdrtm_cli import load_config, read_hdr, tone_map
from hdrtm_cli.formats.read import read_scene
from hdrtm_cli.operators import natural
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.scene.model import Scene
from inline import hdrtm
from looks import lightness
from support import SAMPLES, real, textured_scene, write_exr

ROOM = textured_scene(96, 128) * np.float32(0.18)
GROUND = textured_scene(192, 128)[96:]  # without the window
ACESCG = 0.713, 0.293, 0.165, 0.83, 0.128, 0.044, 0.32168, 0.33767
XYZ = 1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3


def measure(rgb, settings=None, **facts):
    scene = Scene(rgb=rgb.astype(np.float32), **facts)
    return natural.measure(scene, load_config(**settings or {}), Meter())


def portrait(skin, backdrop):
    """A round face with some texture, and its mask."""
    y, x = np.mgrid[-48:48, -64:64]
    face = np.hypot(y, x) < 30
    return np.where(face[..., None], skin * GROUND**0.5, backdrop), face


@pytest.mark.parametrize(
    ("header", "exposed"),
    [
        ({"nuke/version": "12.2v3"}, True),
        ({"cycles.ViewLayer.samples": "128"}, True),
        ({"Software": "Blender 4.2"}, True),
        ({"timeCode": OpenEXR.TimeCode()}, True),
        ({"chromaticities": ACESCG}, True),
        ({}, False),
        ({"chromaticities": XYZ}, False),
        ({"Software": "Luminance HDR", "comments": "a kitchen with a blender"}, False),
    ],
)
def test_the_header_tells_a_render_from_a_merged_photograph(header, exposed, tmp_path):
    write_exr(tmp_path / "a.exr", ROOM[:8, :8], **header)
    assert read_scene(tmp_path / "a.exr", load_config()).exposed is exposed


@pytest.mark.parametrize(("other", "exposed"), [("diffuse.R", True), ("left.R", False)])
def test_render_layers_are_evidence_and_stereo_views_are_not(other, exposed, tmp_path):
    write_exr(tmp_path / "a.exr", dict.fromkeys(["R", "G", "B", other], ROOM[:8, :8, 0]))
    assert read_scene(tmp_path / "a.exr", load_config()).exposed is exposed


def test_verbose_says_what_was_decided_and_why(tmp_path):
    write_exr(tmp_path / "a.exr", ROOM[:8, :8], **{"nuke/version": "12.2v3"})
    said = hdrtm("map", tmp_path / "a.exr", "-v").stderr
    assert "nuke/version" in said and "a picture that its author exposed" in said


def test_an_exposed_picture_keeps_its_authors_skin_and_snow():
    # A plain camera curve shows 0.04 at L* 18, 0.18 at 50, and 1.5 at 92.
    for skin, backdrop, least, most in (0.04, 0.005, 18, 28), (0.18, 1.5, 44, 56):
        scene, face = portrait(skin, backdrop)
        shown = lightness(tone_map(scene, metering="exposed"))
        assert least < np.median(shown[face]) < most
        assert abs(np.median(shown[~face]) - (92 if backdrop > 1 else 2)) < 6


def test_an_exposed_picture_has_its_shadows_opened_only_a_little():
    scene = ROOM.copy()
    scene[60:, :60] /= 8
    exposed, plain = (
        np.median(lightness(tone_map(scene, metering=choice))[65:, :50])
        for choice in ("exposed", "file")
    )
    assert plain + 1.8 < exposed < plain + 4


def test_trust_in_the_file_fades_smoothly_into_scene_metering():
    stops = np.arange(-14, 14.1, 0.25)
    exposures = [measure(ROOM * 2**shift, exposed=True).exposure for shift in stops]
    metered = measure(ROOM).exposure - stops
    assert exposures[::112] == pytest.approx(metered[::112], abs=0.01)
    assert abs(exposures[56]) < 0.4 and np.abs(np.diff(exposures)).max() < 1.5


def test_a_raw_file_is_exposed_as_a_camera_would():
    grey = 0.115 * GROUND**0.1  # about three stops below the sensor's clipping
    assert np.median(grey * 2 ** measure(grey, exposed=True, as_shot=True).exposure) == (
        pytest.approx(0.18, rel=0.1)
    )


def test_scene_metering_does_not_burn_out_a_face_on_a_dark_backdrop():
    scene, face = portrait(0.04, 0.008)
    shown = lightness(tone_map(scene))
    assert np.median(shown[face]) < 57 and np.median(shown[~face]) < 20


def test_the_middle_of_the_frame_counts_for_more():
    dim_middle = GROUND.copy()
    dim_middle[14:82, 19:109] /= 8  # half of the picture
    dim_border = GROUND**2 / dim_middle / 8
    assert measure(dim_border).key > measure(dim_middle).key + 1


def test_a_backlit_room_is_opened():
    scene = GROUND.copy()
    scene[20:76, 30:98] = 60 * GROUND[20:76, 30:98]
    assert measure(scene).mood > 0.3


def test_pale_things_are_shown_light():
    assert measure(GROUND**0.5).mood > 0.2
    bright, dim = (measure(level * GROUND**0.3, as_shot=True).mood for level in (0.4, 0.04))
    assert bright > dim + 0.3


def test_no_control_changes_the_metering_and_a_held_exposure_is_used():
    assert measure(ROOM, {"exposure": 2, "compression": 1, "brightness": 0.7}) == measure(ROOM)
    scene, settings = Scene(rgb=ROOM), load_config()
    held = natural.measure(replace(scene), settings, Meter({"exposure": np.array([-3.0])}))
    assert held == measure(ROOM)._replace(exposure=-3)


def assert_the_same_when_turned_or_shrunk(path):
    def level(scene, **settings):
        return lightness(tone_map(scene, panorama=False, **settings)).mean()

    scene = read_hdr(path)
    usual = level(scene)
    assert level(np.rot90(scene)) == pytest.approx(usual, abs=1), path.name
    assert level(scene, max_size=300) == pytest.approx(usual, abs=2.5), path.name


@pytest.mark.parametrize("name", ["sunlit_room.exr", "lamplight.hdr"])
def test_orientation_and_size_do_not_matter(name):
    assert_the_same_when_turned_or_shrunk(SAMPLES / name)


@pytest.mark.filterwarnings("ignore:.*repaired")
@pytest.mark.parametrize("name", ["GoldenGate.exr", "building_4861.hdr", "pano_forest_slope.hdr"])
def test_nor_in_the_photographs_that_move_most(name):
    assert_the_same_when_turned_or_shrunk(real(f"data/photos/{name}"))
