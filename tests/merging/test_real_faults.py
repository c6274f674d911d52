"""What real sets do to a merge: people, water, missed borders, drifting colour and LED bands."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from exposures import LUMA, STOPS, exif, mean_error, shot, shoulder, stops_off, with_disc, world
from hdrtm_cli.config import Settings
from hdrtm_cli.merging.planes import label_regions
from hdrtm_cli.pipeline.merge import merge_arrays, merge_files
from support import real

SCENE = world()


def merged(views, stops=STOPS, **settings):
    frames = [shot(view, own) for view, own in zip(views, stops, strict=True)]
    return merge_arrays(frames, Settings(ev=",".join(map(str, stops)), **settings))


def written(folder, frames, stops):
    paths = [folder / f"{k}.jpg" for k in range(len(frames))]
    for k, (path, frame) in enumerate(zip(paths, frames, strict=True)):
        Image.fromarray(frame).save(path, quality=95, exif=exif(stops[k], k))
    return paths


def crushing(light):
    """A compact camera's curve, which loses its darkest shadows in code 0."""
    return shoulder(((light - 0.003) / 0.997).clip(0) ** 1.3)


def night(width=200):
    """A lit building under a brown sky that a short frame cannot tell from black."""
    scene = world(2, 120, width) / 4
    scene[:60] = np.array([0.0012, 0.001, 0.0008])
    return scene


@pytest.mark.parametrize("seed", range(3))
def test_regions_are_those_of_scipy(seed):
    mask = np.random.default_rng(seed).random((40, 50)) < 0.58
    theirs, count = ndimage.label(mask)
    ours = label_regions(mask)
    assert len(set(zip(ours.flat, theirs.flat, strict=True))) == len(set(ours.flat)) == count + 1
    assert not ours[~mask].any()


@pytest.mark.parametrize("crop", [False, True])
@pytest.mark.parametrize("shift", [5, 20])
def test_the_border_that_the_long_frame_misses_is_no_pale_noisy_strip(tmp_path, shift, crop):
    wide, stops = night(160 + shift), (0, -3, 4)
    views = wide[:, shift:], wide[:, shift:], wide[:, :160]
    frames = [
        shot(view, own, crushing, full_well=50_000) for view, own in zip(views, stops, strict=True)
    ]
    sky = merge_files(written(tmp_path, frames, stops), Settings(crop=crop)).rgb[5:45] @ LUMA
    strip, inside = sky[:, -4:], sky[:, 40:100]
    assert abs(np.log2(strip.mean() / inside.mean())) < 0.15 and strip.std() < 0.1 * inside.mean()


def test_water_that_is_black_in_the_reference_keeps_its_colour(tmp_path):
    stops, views, pool = (0, -3, 3), [night(160) for _ in range(3)], np.s_[15:45, 30:130]
    for seed, view in enumerate(views):
        ripples = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(30, 100)), 2)
        view[pool] = np.where(ripples > 0, 1, 0.1)[..., None] * (0.06, 0.03, 0.01)
    frames = [shot(view, own, crushing) for view, own in zip(views, stops, strict=True)]
    rgb = merge_files(written(tmp_path, frames, stops), Settings()).rgb
    assert np.percentile(stops_off(rgb, views[2])[pool], 90) < 0.4
    assert np.percentile(rgb[pool][..., 0] / rgb[pool][..., 2], 10) > 1.5


def test_a_lamp_in_dark_water_keeps_its_brightness():
    stops, views = (0, -3, 3), [night(160) for _ in range(3)]
    for view in views:
        view[26:34, 70:78] = 5
    views[2][15:45, 30:130:2] += 0.05
    frames = [shot(view, own, crushing) for view, own in zip(views, stops, strict=True)]
    assert merge_arrays(frames, Settings(ev="0,-3,3")).rgb[28:32, 72:76].min() > 3.5


def test_a_silhouette_stays_where_the_reference_saw_it():
    views = [SCENE * 2 for _ in STOPS]
    for k, view in enumerate(views):
        view[70:110, 20 + 45 * k : 40 + 45 * k] = 0.001
    assert merged(views).rgb[75:105, 25:35].max() < 0.01


def with_person(scene, left, top, shirt):
    """The view, and the masks of the head, the shirt and the legs."""
    parts = np.zeros((3, *scene.shape[:2]), bool)
    parts[0, top : top + 18, left + 6 : left + 24] = True
    parts[1, top + 18 : top + 56, left : left + 30] = True
    parts[2, top + 56 : top + 90, left + 3 : left + 27] = True
    seen = scene.copy()
    for part, colour in zip(parts, ((0.3, 0.2, 0.12), shirt, 0.02), strict=True):
        seen[part] = colour
    return seen, parts


@pytest.mark.parametrize("clipped", [np.s_[70:], np.s_[:70], np.s_[15:]])
@pytest.mark.parametrize("shirt", [3.4, (3, 0.3, 0.2), 1])
def test_a_person_before_clipped_light_is_whole_or_absent(clipped, shirt):
    empty = world(0, 140, 240)
    empty[clipped] = 1.6 * np.random.default_rng(0).lognormal(0, 0.04, (140, 240, 1))[clipped]
    with_child, child = with_person(empty, 195, 25, 0.5)
    with_stranger, stranger = with_person(empty, 30, 25, shirt)
    rgb = merged([with_child, with_stranger, empty]).rgb

    def shows(view, parts):
        return all(np.percentile(abs(np.log2(rgb / view))[part], 90) < 0.4 for part in parts)

    assert shows(with_child, child)
    assert shows(with_stranger, stranger) or shows(empty, stranger)


def test_strictness_decides_about_a_faint_ghost():
    haze = SCENE.copy()
    haze[70:100, 30:70] *= 1.18
    errors = [
        stops_off(merged([SCENE, SCENE, haze], deghost_strictness=strictness).rgb, SCENE)[
            75:95, 35:65
        ].mean()
        for strictness in (0.25, 4)
    ]
    assert errors[0] > 0.1 and errors[1] < 0.03


@pytest.mark.parametrize("reference", ["2", "frame 1"])
def test_the_chosen_reference_shows_what_moved(reference):
    views = [with_disc(SCENE, 30 + 40 * k, 90) for k in range(3)]
    assert mean_error(merged(views, reference=reference).rgb, views[1]) < 0.03


@pytest.mark.parametrize("tint", [(1.12, 1, 0.89), (1.1, 1, 1.1), (0.75, 1, 1.3)])
def test_drifting_white_balance_is_evened_out(tint):
    rgb = merged([SCENE, SCENE * tint, SCENE / tint]).rgb
    cast = ndimage.gaussian_filter(np.log2(rgb / SCENE), (3, 3, 0))[SCENE.max(axis=2) < 1.5]
    assert np.percentile(np.ptp(cast, axis=1), 98) < 0.12


def test_what_every_frame_clips_stays_white_when_the_balance_drifts():
    scene = SCENE.copy()
    scene[28:56, 84:116] = 50
    rgb = merged([scene, scene * (1.2, 1, 0.8), scene]).rgb
    assert rgb[32:52, 88:112] == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(("banded", "depth", "period"), [(1, 0.4, 30), (1, 0.12, 50), (0, 0.3, 18)])
def test_bands_discredit_the_banded_frame(axis, banded, depth, period):
    wave = 1 + depth * np.sin(np.indices(SCENE.shape)[axis] * 2 * np.pi / period)
    scene = merged([SCENE * wave if k == banded else SCENE for k in range(3)])
    assert [line.partition(" from")[0] for line in scene.warnings] == [f"frame {banded} has bands"]
    well_exposed = SCENE.max(axis=2) < 0.6
    assert np.percentile(stops_off(scene.rgb, SCENE)[well_exposed], 98) < 0.15


def real_merge(name, **settings):
    return merge_files(sorted(real(f"data/cameras/{name}").iterdir()), Settings(**settings)).rgb


def test_the_real_night_has_no_strip():
    sky = real_merge("night_edge")[50:450] @ LUMA
    assert sky[:, -4:].mean() == pytest.approx(sky[:, -60:-30].mean(), rel=0.2)


def test_the_real_walkers_leave_no_scraps():
    steps = real_merge("walkers")[496:514, 236:320]
    assert np.ptp(np.log2(steps[..., 0] / steps[..., 1])) < 0.5 and steps.min() > 0.4
