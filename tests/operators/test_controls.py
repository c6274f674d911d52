"""The photographer's choices in `natural`, and the presets made of them."""

import numpy as np
import pytest

from hdrtm_cli import load_config, read_hdr, tone_map
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.operators.natural.developing import camera_curve
from hdrtm_cli.scene.colour import srgb_decode
from hdrtm_cli.scene.model import Scene
from looks import lightness
from support import real, textured_scene

SCENE = textured_scene(96, 128)
GREY = SCENE[..., 1]
RAMP = np.geomspace(2**-7, 2**5, 400) * np.ones((8, 1))


def stops(codes):
    return np.log2(np.maximum(srgb_decode(codes[..., 1]), 1e-6))


def roughness(codes):
    return np.abs(np.diff(codes, axis=1)).mean()


def light_stops(codes):
    """The light that development turns into those codes, from mid-grey."""
    levels = np.linspace(-12, 4, 2000)
    return np.interp(srgb_decode(codes[..., 1]), camera_curve(np.exp2(levels)), levels)


@pytest.mark.parametrize("metering", ["scene", "file"])
def test_exposure_is_in_stops(metering):
    # Under the file's metering they are stops of the scene's light, which development steepens.
    chosen = {"metering": metering, "referred": "display" if metering == "file" else "scene"}
    light = [np.median(stops(tone_map(GREY / 12, exposure=x, **chosen))) for x in (-1, 0, 1)]
    assert np.diff(light) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("control", "values", "measure"),
    [
        ("contrast", (0.5, 1.5), lambda codes: np.ptp(np.percentile(codes, (25, 75)))),
        ("detail", (0.5, 1.5), roughness),
        ("saturation", (0.5, 1.5), lambda codes: np.ptp(codes, axis=2).mean()),
        ("brightness", (0.35, 0.55), np.mean),
        ("local_contrast", (9, 20), roughness),
    ],
)
def test_controls_do_what_they_say(control, values, measure):
    less, more = (measure(tone_map(SCENE, **{control: x})) for x in values)
    assert 1.1 * less < measure(tone_map(SCENE)) < more / 1.1


def share_mean(codes, usual, start, stop):
    """The mean code value of the pixels between two quantiles of the usual picture."""
    grey = usual.mean(axis=2)
    low, high = np.quantile(grey, (start, stop))
    return 255 * codes[(grey >= low) & (grey <= high)].mean()


MEASURES = {
    "exposure": (range(-4, 5), lambda codes, usual: codes.mean()),
    "shadows": (range(-4, 5), lambda codes, usual: share_mean(codes, usual, 0, 0.4)),
    "highlights": (range(-4, 5), lambda codes, usual: share_mean(codes, usual, 0.85, 1)),
    "whites": (range(-4, 3), lambda codes, usual: share_mean(codes, usual, 0.85, 1)),
    "contrast": ((0.1, 0.5, 1, 2, 4), lambda codes, _: abs(codes.max(axis=2) - 0.46).mean()),
    "detail": ((0, 0.5, 1, 2, 4), lambda codes, usual: roughness(codes)),
    "saturation": ((0, 0.5, 1, 2, 4), lambda codes, usual: np.ptp(codes, axis=2).mean()),
    "temperature": ((2000, 4000, 6500, 12000), lambda codes, _: np.mean(codes @ (1, 0, -1))),
    "tint": ((-100, -20, 0, 20, 100), lambda codes, usual: np.mean(codes @ (1, -2, 1))),
}


@pytest.mark.parametrize("control", MEASURES)
@pytest.mark.parametrize("kind", ["scene", "file", "display", "gain map"])
def test_more_of_a_control_always_does_more(control, kind):
    light = SCENE * np.float32(0.15)
    sdr = light / (1 + light) if kind == "gain map" else None
    scene = Scene(rgb=light, sdr=sdr, white_stated=kind in ("display", "gain map"))
    settings = load_config(metering="file" if kind == "file" else "auto")
    values, measure = MEASURES[control]
    usual, *others = (
        np.asarray(render(scene, settings.changed(change)).codes)
        for change in [{}, *({control: value} for value in values)]
    )
    assert np.diff([measure(codes, usual) for codes in others]).min() > 0


@pytest.mark.filterwarnings("ignore:.*repaired")
def test_each_stop_of_shadows_visibly_lifts_every_photograph():
    for path in sorted(real("data/photos").iterdir()):
        scene = read_hdr(path, max_size=256)
        pictures = [tone_map(scene, shadows=amount) for amount in range(4)]
        lifts = np.diff([share_mean(codes, pictures[0], 0, 0.15) for codes in pictures])
        assert lifts[0] >= 8 and lifts.min() >= 4, (path.name, lifts)


def test_the_other_settings_of_the_first_release_act_as_their_names_say():
    assert roughness(tone_map(SCENE, most_gain=0.15)) < 0.9 * roughness(tone_map(SCENE))
    flat, equalised = (tone_map(GREY, equalise=x, detail=0)[50:] for x in (0, 1))
    assert equalised.std() > 1.02 * flat.std()  # the crowded tones, below the window
    wide, narrow = (render(Scene(rgb=SCENE), load_config(coarse_size=x)).layers for x in (16, 96))
    assert roughness(narrow.D2) / narrow.D2.std() > 1.2 * roughness(wide.D2) / wide.D2.std()


@pytest.mark.parametrize("amount", [-1, 0.5])
@pytest.mark.parametrize("metering", ["scene", "file"])
def test_shadows_and_highlights_are_in_stops_and_leave_the_other_end_alone(amount, metering):
    def moved(measure, **change):
        return (measure(tone_map(RAMP, metering=metering, **change)) - measure(codes))[4]

    codes = tone_map(RAMP, metering=metering)
    usual = stops(codes)[4]
    dark, bright = (usual > -6.5) & (usual < -5.5), (usual > -0.9) & (usual < -0.6)
    lifted = moved(stops, shadows=amount)
    assert lifted[dark].mean() == pytest.approx(amount, rel=0.3)
    assert np.abs(lifted[bright]).max() < 0.03
    assert moved(light_stops, highlights=amount)[-20:].mean() == pytest.approx(amount, rel=0.3)
    assert np.abs(moved(stops, highlights=amount)[dark]).max() < 0.03


@pytest.mark.parametrize("amount", [-1, 1])
@pytest.mark.parametrize("referred", ["scene", "display"])
def test_blacks_and_whites_move_the_ends_and_leave_the_mid_tones(amount, referred):
    def codes(**change):
        ramp = RAMP[:, :250]
        return 255 * tone_map(ramp, metering="file", referred=referred, **change)[4, :, 1]

    usual = codes()
    blacks, whites = codes(blacks=amount) - usual, codes(whites=amount) - usual
    assert blacks[0] * amount > 5 and np.abs(blacks[usual > 90]).max() < 0.1
    assert whites[-20] * amount > 8 and np.abs(whites[usual < 140]).max() < 0.1


@pytest.mark.parametrize("control", ["shadows", "highlights", "blacks", "whites"])
@pytest.mark.parametrize("amount", [-4, 4])
def test_tones_keep_their_order_at_the_controls_limits(control, amount):
    # The base levels off at the frame's edge, where the ramp is left out.
    assert np.diff(tone_map(RAMP, detail=0, **{control: amount})[4, 8:-8, 1]).min() > -1e-3


@pytest.mark.parametrize("surround", [0, 0.002, 1, 30, 1e4])
@pytest.mark.parametrize("side", [3, 40])
def test_file_metering_shows_mid_grey_at_118_whatever_else_is_there(surround, side):
    scene = surround * GREY
    scene[50 : 50 + side, 10 : 10 + side] = 0.18
    shown = 255 * tone_map(scene, metering="file")[50 + side // 2, 10 + side // 2]
    assert shown == pytest.approx(118, abs=8)


def test_file_metering_keeps_a_dark_render_dark_and_a_bright_one_unclipped():
    dark = SCENE / SCENE.max() / 5
    assert srgb_decode(tone_map(dark, metering="file", referred="display")) == pytest.approx(
        dark, abs=2e-3
    )
    assert tone_map(dark, metering="file").mean() < 0.1
    for referred in "display", "scene":
        bright = tone_map(8 * RAMP, metering="file", referred=referred)[4, :, 1]
        assert np.diff(bright[::20]).min() > 0.5 / 255


def test_auto_meters_by_the_file_only_where_the_format_states_its_white():
    def shown(metering, stated):
        scene = Scene(rgb=SCENE / 500, white_stated=stated)
        return np.asarray(render(scene, load_config(metering=metering, referred="scene")).codes)

    assert np.array_equal(shown("auto", True), shown("file", False))
    assert np.array_equal(shown("auto", False), shown("scene", True))
    assert shown("auto", True).mean() < shown("auto", False).mean() / 2


@pytest.mark.parametrize("preset", ["natural", "linear"])
def test_the_temperature_of_a_light_makes_it_grey(preset):
    # CIE illuminant A, of 2856 K, at x = 0.44757 and y = 0.40745, in linear Rec.709.
    tungsten = 0.2 * np.ones((4, 4, 1)) * (1.8450, 0.8260, 0.2333)
    assert np.ptp(tone_map(tungsten, preset)) > 0.25
    # 6500 K is a little pinker than D65, and development would magnify that.
    assert np.ptp(tone_map(tungsten, preset, temperature=2856, referred="display")) < 0.02


def test_tint_cures_a_green_light_and_colder_light_warms():
    grey = np.full((4, 4), 0.18)
    red, green, blue = tone_map(grey, "linear", tint=30)[0, 0]
    assert green < min(red, blue) - 0.01
    red, green, blue = tone_map(grey, "linear", temperature=10_000)[0, 0]
    assert red > green > blue


def test_interior_is_bright_and_clean_and_keeps_the_view():
    window = GREY > 30
    room = GREY[..., None] * np.where(window[..., None], (1, 1, 1), (1.3, 1, 0.65))
    natural, interior = (tone_map(room, preset) for preset in ("natural", "interior"))
    assert interior[~window].mean() > natural[~window].mean() + 0.06
    cured, cast = (
        np.ptp(one[~window], axis=1).mean() / one[~window].mean() for one in (interior, natural)
    )
    assert cured < 0.6 * cast
    view = interior[window]
    assert np.ptp(view, axis=1).mean() < 0.01 and (view > 0.99).mean() < 0.1 and view.std() > 0.03


def test_interior_has_a_black_and_leaves_a_daylit_frame_white():
    room = GREY[..., None] * np.where(GREY[..., None] > 30, (1, 1, 1), (1.4, 1, 0.6))
    room[60:80, 10:30], room[84:, 100:] = 1.5, 0.05
    codes = tone_map(room, "interior")
    assert np.ptp(codes[70, 20]) < 0.01
    assert np.percentile(lightness(codes), 0.5) < 8 and np.median(lightness(codes)) > 55


def test_compression_evens_out_texture_and_mood():
    def spread(measure, scenes, **settings):
        return np.ptp(np.log([measure(tone_map(scene, **settings)) for scene in scenes]))

    for measure, scenes in (
        (roughness, (GREY[50:], GREY[50:] ** 2)),
        (np.mean, (GREY[50:] ** 0.4, GREY[50:] ** 2)),
    ):
        assert spread(measure, scenes, compression=1) < 0.7 * spread(measure, scenes)
