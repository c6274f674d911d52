"""What `natural` does with each kind of input: development, mood, noise and gain maps."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from hdrtm_cli import load_config, tone_map
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.pipeline.merge import merge_files
from hdrtm_cli.scene.colour import srgb_decode, srgb_encode
from hdrtm_cli.scene.model import Scene
from looks import colour_difference, lightness
from scene_light import CameraPicture
from support import ROOT, SAMPLES, psnr, real, textured_scene

pytestmark = pytest.mark.filterwarnings("ignore:.*repaired")

STREET = textured_scene(240, 320)[120:] * np.float32(0.05)  # without the window


def shown(scene, **settings):
    return np.asarray(render(scene, load_config(**settings)).codes)


def with_lamps(colour):
    scene = STREET.copy()
    scene[20::30, 10::25] = scene[21::30, 10::25] = colour
    return scene


def test_scene_light_gets_a_cameras_colour_and_a_finished_picture_keeps_its_own():
    scene = textured_scene()[..., 1:2] ** 0.3 * np.float32((0.2, 0.14, 0.1))

    def red_over_blue(**settings):
        light = srgb_decode(tone_map(scene, **settings))[30:]
        return np.median(np.log2(light[..., 0] / light[..., 2]))

    assert 1.2 < red_over_blue(metering="file") < 1.6
    assert red_over_blue(metering="file", referred="display") == pytest.approx(1, abs=0.02)


def test_the_light_value_darkens_a_night_with_no_jump():
    scene = Scene(rgb=STREET, as_shot=True)
    values = np.arange(8, -3, -0.25)
    levels = [np.median(lightness(shown(replace(scene, light_value=one)))) for one in values]
    assert levels[0] > 47 and 20 < levels[-1] < 35
    assert np.diff(levels).min() > -4 and np.diff(levels).max() < 1e-3


def test_small_coloured_lamps_make_a_night_and_white_glints_do_not():
    night, day = (tone_map(with_lamps(colour)) for colour in ((40, 16, 4), (20, 20, 20)))
    assert np.median(lightness(night)) < 35 and np.median(lightness(day)) > 47
    assert night[20::30, 10::25, 0].min() > 0.9


def test_lamps_tell_a_lit_street_from_a_room_as_dim():
    street, room = (
        Scene(rgb=with_lamps(colour), light_value=4.5) for colour in ((40, 16, 4), (20, 20, 20))
    )
    assert np.median(lightness(shown(street))) < np.median(lightness(shown(room))) - 10


def test_lamps_that_come_on_slowly_make_no_jump():
    gains = np.geomspace(0.004, 0.04, 27)
    levels = [np.median(lightness(tone_map(with_lamps(x * np.array((40, 16, 4)))))) for x in gains]
    assert levels[0] > 47 and levels[-1] < 35 and np.abs(np.diff(levels)).max() < 5


def test_a_lamp_is_white_and_brighter_than_its_glow():
    y, x = np.mgrid[:240, :320]
    r = np.hypot(y - 170, x - 100)
    scene = textured_scene(240, 320) + (2000 * (r < 18) + 30 / (1 + (r / 25) ** 2))[..., None]
    picture = lightness(tone_map(scene))
    assert picture[r < 16].min() > 93 and picture[r < 16].min() > picture[(r > 20) & (r < 60)].max()


def test_lifted_shadows_lose_their_colour_noise_and_a_clean_scene_its_colours_not():
    clean = textured_scene(120, 160)[..., 1:2].repeat(3, axis=2)
    noisy = np.abs(clean + np.random.default_rng(0).normal(0, 0.08, clean.shape))

    def speckle(rgb):
        return np.median(np.ptp(np.log2(rgb[70:] + 1e-3), axis=2))

    assert speckle(srgb_decode(tone_map(noisy))) < 0.3 * speckle(noisy)
    clean[90, ::10] *= (2, 0.5, 0.5)
    assert np.abs(tone_map(clean) - tone_map(clean, denoise=0))[90, ::10].max() < 0.02


@pytest.fixture(scope="module")
def phone():
    light = textured_scene(96, 128) * np.float32(0.15)
    return Scene(rgb=light, sdr=np.minimum(light, 1), white_stated=True)


def test_a_gain_map_photograph_is_its_makers_image(phone):
    assert np.array_equal(shown(phone), srgb_encode(phone.sdr))
    for afresh in {"referred": "display"}, {"metering": "file"}:
        assert shown(phone, **afresh)[25:45, 70:90].std() > 0.01


@pytest.mark.parametrize(
    ("control", "neutral"),
    [(name, 0) for name in ("exposure", "highlights", "shadows", "tint")]
    + [(name, 1) for name in ("contrast", "detail", "saturation")],
)
@pytest.mark.parametrize("nudge", [-0.005, 0.005])
def test_the_controls_move_smoothly_from_the_makers_image(phone, control, neutral, nudge):
    assert 255 * np.abs(shown(phone, **{control: neutral + nudge}) - shown(phone)).mean() < 0.6


def test_lowering_the_highlights_brings_back_what_the_gain_map_holds(phone):
    window = np.s_[25:45, 70:90, 1]
    recovered = shown(phone, highlights=-1)
    assert shown(phone)[window].std() < 0.002
    assert np.corrcoef(recovered[window].ravel(), np.log(phone.rgb[window]).ravel())[0, 1] > 0.8
    assert recovered[window].std() > 0.02
    assert np.abs(recovered - shown(phone))[60:].mean() < 0.02


@pytest.mark.parametrize("preset", ["natural", "vivid", "interior"])
@pytest.mark.parametrize("name", ["sunlit_room.exr", "lamplight.hdr"])
def test_the_stored_renderings(name, preset):
    # After a change of look that is meant, sample_hdr/figures.py writes these again.
    stored = Image.open(ROOT / f"tests/operators/renderings/{name.split('.')[0]}-{preset}.png")
    codes = tone_map(SAMPLES / name, preset, max_size=max(stored.size))
    assert psnr(codes, np.asarray(stored) / 255) >= 48


def test_the_phones_photographs_come_out_as_their_makers_images():
    from PIL import ImageCms

    for path in sorted(real("data/phones").iterdir()):
        own = Image.open(path)
        if profile := own.info.get("icc_profile"):
            source = ImageCms.core.profile_frombytes(profile)
            own = ImageCms.profileToProfile(own, source, ImageCms.createProfile("sRGB"), 1)
        assert colour_difference(tone_map(path)[::8, ::8], np.asarray(own)[::8, ::8] / 255) < 1.5


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [("land", 47, 58), ("hall", 47, 58), ("tallinn_kalamaja2", 20, 42), ("taipei_night", 20, 42)],
)
def test_real_brackets_against_the_cameras_own_picture(name, least, most):
    frames = [
        one for one in sorted(real(f"data/brackets/{name}").iterdir()) if one.suffix != ".txt"
    ]
    scene = merge_files(frames, load_config(crop=False))
    codes = shown(scene)
    found = CameraPicture(frames, scene.shape).compare(codes)
    assert least < found.lightness < most and 0.8 < found.colour < 1.35 and found.shape > 0.7
    # The picture alone tells these nights and days apart too.
    assert least < np.median(lightness(tone_map(scene.rgb))) < most
