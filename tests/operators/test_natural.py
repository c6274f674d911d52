import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from hdrtm_cli import read_hdr, tmqi, tone_map
from hdrtm_cli.research.metrics.nlpd import nlpd
from hdrtm_cli.scene.colour import srgb_decode
from made_scenes import made_scene_figures
from support import SAMPLES, formula_scene, psnr, real, textured_scene

pytestmark = pytest.mark.filterwarnings("ignore:.*repaired")


@pytest.fixture(
    params=[
        "formula",
        "sunlit_room.exr",
        "lamplight.hdr",
        "memorial.hdr",
        "StillLife.exr",
        "pano_venice_sunset.hdr",
    ]
)
def scene(request):
    if request.param == "formula":
        return formula_scene().astype(np.float32)
    sample = SAMPLES / request.param
    return read_hdr(sample if sample.exists() else real(f"data/photos/{request.param}"))


def halved(rgb):
    return np.dstack([Image.fromarray(rgb[..., c].copy()).reduce(2) for c in range(3)])


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_do_not_matter(scene, factor):
    assert psnr(tone_map(scene * factor), tone_map(scene)) >= 55


def test_single_pixels_do_not_matter(scene):
    spoilt = scene.copy()
    spoilt[41, 50], spoilt[101, 90], spoilt[151, 200] = 1e6 * scene.max(), 0, np.nan
    assert psnr(tone_map(spoilt), tone_map(scene)) >= 45


def test_a_panorama_can_be_turned(scene):
    turned = tone_map(np.roll(scene, 77, axis=1), panorama=True)
    assert psnr(turned, np.roll(tone_map(scene, panorama=True), 77, axis=1)) >= 45


def test_the_short_schedule_is_close_to_the_papers_15_iterations(scene):
    assert psnr(tone_map(scene), tone_map(scene, iterations=15)) >= 45


def test_half_the_size_looks_the_same(scene):
    assert psnr(tone_map(halved(scene)), halved(tone_map(scene))) >= 28


@pytest.mark.parametrize("surround", [False, True])
def test_a_step_of_four_decades_overshoots_no_more_than_in_paper(surround):
    step = np.ones((128, 256))
    step[:, 128:] = 1e4
    if surround:  # brighter and darker things, so that clipping cannot hide an overshoot
        step[:8] = np.geomspace(1e-2, 1e6, 256)

    def overshoot(preset):
        row = tone_map(step, preset)[70, :, 1]
        return max(row[128:176].max() - row[192], row[64] - row[80:128].min())

    assert overshoot("natural") <= overshoot("paper")


def test_a_flat_scene_is_not_made_harsh():
    fog = 0.18 * textured_scene(120, 160) ** 0.08
    assert 0.7 < tone_map(fog).std() / tone_map(fog, "linear").std() < 1.6


def test_noise_in_a_dark_background_stays_dark():
    scene = textured_scene(120, 160)
    scene[:, :80] = np.abs(np.random.default_rng(0).normal(0, 0.003, (120, 80, 3)))
    background = 255 * tone_map(scene)[:, :70]
    assert background.mean() < 20 and background.std() < 8


def test_a_bright_sign_keeps_its_colour():
    scene = textured_scene(120, 160)
    scene[80:100, 20:60] = 300, 20, 20
    red, green, blue = tone_map(scene)[90, 40]
    assert red > 0.9 and green == pytest.approx(blue) and green < 0.75 * red


@pytest.mark.parametrize(
    "variation",
    [{}, {"height": 450, "width": 500, "paint": (0.1, 0.2, 0.6), "seed": 1}],
    ids=["usual", "other"],
)
def test_the_made_scenes_are_in_range(variation):
    figures = made_scene_figures(tone_map, **variation)
    assert len(figures) == 9
    assert not {name: one for name, one in figures.items() if not one.in_range}


@pytest.mark.parametrize("preset", ["vivid", "interior"])
def test_the_stronger_presets_have_no_halo_either(preset):
    figures = made_scene_figures(lambda scene: tone_map(scene, preset))
    assert all(one.in_range for name, one in figures.items() if name.startswith(("rim", "round")))


def test_a_finished_picture_is_left_alone():
    codes = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(90, 120, 1)), 2)
    codes = np.clip(0.6 + 0.25 * codes / codes.std(), 0, 1) * (1, 0.9, 0.8)
    assert np.abs(tone_map(37 * srgb_decode(codes), referred="display") - codes).mean() < 4 / 255


def test_the_picture_never_jumps_as_the_range_grows():
    scene = textured_scene()
    pictures = np.array([tone_map(scene**power) for power in np.linspace(0.05, 1.3, 101)])
    assert 255 * np.abs(np.diff(pictures, axis=0)).mean(axis=(1, 2, 3)).max() < 5


def test_scores_on_the_photographs():
    scores = {"natural": [], "vivid": []}
    for path in sorted(real("data/photos").iterdir()):
        scene = read_hdr(path)
        for preset, found in scores.items():
            codes = np.rint(255 * tone_map(scene, preset)) / 255
            distance = nlpd(scene, codes) if preset == "natural" else 0
            found.append([*tmqi(scene, codes)[:2], distance])
    quality, fidelity, distance = np.mean(scores["natural"], axis=0)
    assert quality >= 0.90 and fidelity >= 0.86 and distance <= 0.34
    assert min(score[0] for score in scores["natural"]) >= 0.73
    quality, fidelity, _ = np.mean(scores["vivid"], axis=0)
    assert quality >= 0.935 and fidelity >= 0.874


@pytest.mark.parametrize("preset", ["natural", "vivid", "interior"])
def test_a_small_light_is_no_darker_than_its_own_edge(preset):
    # Large bright things stand out far more than this one, which must not be darkened for them.
    scene = textured_scene(240, 320) ** 2
    y, x = np.mgrid[-50:50, -60:60]
    scene[140:, :120] = np.maximum(0.05, 60 * np.exp(-(x * x + y * y) / 18))[..., None]
    rising = 255 * tone_map(scene, preset)[190, 45:61, 1]
    assert (np.maximum.accumulate(rising) - rising).max() < (2.5 if preset == "vivid" else 1)


@pytest.mark.parametrize("preset", ["natural", "vivid", "interior"])
def test_a_smooth_glow_has_no_bands(preset):
    y, x = np.mgrid[:500, :700]
    scene = np.exp2(7 * (1 - np.hypot(y - 380, x - 350) / 520))
    scene[400:] = np.exp(np.random.default_rng(0).normal(0, 0.5, (100, 700)))
    column = 255 * tone_map(scene, preset)[:, 350, 1]
    assert np.abs(column - ndimage.gaussian_filter1d(column, 6))[40:340].max() < 0.6
