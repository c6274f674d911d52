"""What `natural` does to lamps, views, shadows, structure and grain."""

import numpy as np
import pytest

from hdrtm_cli import tone_map
from hdrtm_cli.operators.natural.developing import camera_curve
from hdrtm_cli.scene.colour import srgb_decode, srgb_encode
from looks import lightness
from support import textured_scene

GROUND = textured_scene(480, 320)[240:, :, 1] ** 0.7  # its median is about 1
Y, X = np.mgrid[:240, :320]
WINDOW = np.s_[40:160, 140:300]


def shown(scene, **settings):
    return lightness(tone_map(scene, **settings))


def room(view=64.0):
    scene = GROUND.copy()
    scene[WINDOW] = view if np.isscalar(view) else view[WINDOW]
    return scene


def by_camera(scene):
    return lightness(srgb_encode(camera_curve(scene / 0.18))[..., None].repeat(3, axis=2))


def test_the_curve_meets_its_constraints():
    assert camera_curve(np.array([0, 1, 16.0])) == pytest.approx([0, 0.18, 1])
    assert camera_curve(np.array(15.0)) < 1


def test_a_small_lamp_is_white_where_a_window_as_bright_is_not():
    scene = room()
    scene[np.hypot(Y - 200, X - 50) < 3] = 64
    picture = shown(scene)
    assert picture[200, 50] > 97 and 78 < picture[100, 220] < 90


def test_a_windows_corners_and_edges_do_not_glow():
    assert np.ptp(shown(room())[42:158, 142:298]) < 4


def test_a_post_stands_out_from_a_lit_shop():
    scene = room(256.0)
    scene[40:160, 219:222] = 12
    picture = shown(scene)
    assert picture[100, 250] - picture[100, 220] > 34


def test_a_view_keeps_its_shapes():
    clouds = 64 * 2 ** (0.5 * np.sin(X / 7) * np.sin(Y / 7))
    assert np.ptp(shown(room(clouds))[60:140, 160:280]) > 17


def test_a_small_window_in_a_pale_room_keeps_its_view():
    scene = GROUND**0.5
    scene[100:122, 150:172] = 8
    assert shown(scene)[106:116, 156:166].max() < 93


def test_a_shadow_is_opened_and_the_darkest_things_are_black():
    scene = GROUND.copy()
    scene[:, :100] /= 16
    scene[100:130, 30:60] /= 8
    picture = shown(scene)
    assert np.median(picture[:, :90]) > 18 and np.median(picture[100:130, 30:60]) < 2


def test_a_shadow_too_deep_to_open_stays_black():
    assert np.median(shown(np.where(X < 100, GROUND / 1024, GROUND))[:, :90]) < 1.5


def test_an_exposed_pictures_window_is_nearer_white():
    assert 86 < shown(0.18 * room(), metering="exposed")[100, 220] < 93


def test_fog_gets_no_black():
    assert shown(GROUND**0.7).min() > 43


def test_structure_is_boosted_and_grain_is_not():
    grain = 0.18 * np.random.default_rng(0).lognormal(0, 0.03, X.shape)
    bricks = 0.18 * 2 ** (0.5 * ((X // 4 + Y // 4) % 2) - 0.25)

    def gain(scene, **settings):
        return shown(scene, metering="file", denoise=0, **settings).std() / by_camera(scene).std()

    assert gain(bricks) > 1.1 and gain(grain) < 1.08
    assert gain(grain, lambda2=0) > 1.2  # it is the ℓ0 term that tells them apart


def test_texture_gets_more_where_the_curve_is_flat():
    bricks = 0.55 * 2 ** (0.5 * ((X // 4 + Y // 4) % 2))
    assert shown(bricks, metering="file").std() > 1.2 * by_camera(bricks).std()


def test_luminance_noise_in_lifted_shadows_is_reduced_and_their_edges_stay():
    clean = np.where(X < 160, np.where(Y < 120, 0.06, 0.15), GROUND)
    noisy = clean + np.random.default_rng(0).normal(0, 0.006, X.shape)
    plain, usual, more = (shown(noisy, denoise=amount) for amount in (0, 1, 2))
    flat = np.s_[10:100, 10:140]
    assert more[flat].std() < usual[flat].std() < 0.7 * plain[flat].std()
    assert usual[flat].std() > 0.3 * plain[flat].std()
    assert (
        np.diff(usual[119:121, :140], axis=0).mean()
        > 0.9 * np.diff(plain[119:121, :140], axis=0).mean()
    )


def test_lowering_the_highlights_recovers_a_window_and_spares_the_walls():
    scene = room()
    scene[180:, :120] = 1.6
    change = shown(scene, highlights=-1) - shown(scene)
    assert change[100, 220] < -6 and abs(change[210, 60]) < 1.5


def test_a_darker_night_keeps_its_lamps_white():
    scene = GROUND[..., None].repeat(3, axis=2)
    scene[(Y % 40 < 4) & (X % 40 < 4)] = 900, 400, 120
    picture = shown(scene, exposure=-1)
    assert np.median(picture) < 25 and picture[1::40, 1::40].min() > 97


def test_a_strong_colour_stays_strong_and_pure_light_whitens():
    def red(level, pure=(1, 0.08, 0.08)):
        codes = tone_map(np.full((4, 4, 1), level) * pure, metering="file")
        return srgb_decode(codes[0, 0])

    assert red(0.4)[1] / red(0.4)[0] < 0.047
    scene = GROUND[..., None].repeat(3, axis=2)
    scene[100:104, 100:104] = 1e5, 0, 0
    assert tone_map(scene)[101, 101].min() > 0.9


def test_the_shoulder_keeps_most_of_a_skys_colour():
    sky = np.array([0.35, 0.55, 1.0])
    scene = np.full((40, 40, 3), 0.18)
    scene[20, 20] = sky
    low, _, high = srgb_decode(tone_map(scene, metering="file", detail=0)[20, 20])
    curved = camera_curve(sky / 0.18)
    assert low / high < 0.9 * curved[0] / curved[2]


def test_a_finished_pictures_overlay_does_not_change_with_what_is_behind_it():
    for behind in 0.05, 0.9, 40:
        scene = behind * GROUND
        scene[100:104, 20:200] = 0.4
        codes = tone_map(scene, metering="file", referred="display")[101, 30:190]
        assert codes == pytest.approx(float(srgb_encode(np.array(0.4))), abs=1 / 255)


def test_part_of_the_hue_that_the_curve_turns_is_put_back():
    sky = np.array([0.03, 0.12, 0.3])  # its green is a third of the way from red to blue
    red, green, blue = srgb_decode(tone_map(np.ones((4, 4, 1)) * sky, metering="file")[0, 0])
    assert 0.31 < (green - red) / (blue - red) < 1 / 3


def test_a_finished_pictures_highlights_have_room_for_their_detail():
    clouds = 16 * 2 ** (np.sin(X / 7) * np.sin(Y / 7))
    picture = shown(0.2 * room(clouds), metering="file", referred="display")
    assert (picture[WINDOW] > 99).mean() < 0.28
