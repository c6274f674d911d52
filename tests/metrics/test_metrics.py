import csv
from collections import Counter

import numpy as np
import pytest
from scipy import ndimage

from hdrtm_cli import read_hdr, tmqi, tone_map
from hdrtm_cli.research.metrics.entropy import mean_local_entropy
from hdrtm_cli.research.metrics.nlpd import nlpd
from hdrtm_cli.research.metrics.sds import sds, sparse_scene
from hdrtm_cli.research.metrics.tmqi import tmqi_and_maps
from support import formula_scene, read_png, real, simple_curve, textured_scene

pytestmark = pytest.mark.filterwarnings("ignore:.*repaired")


def test_tmqi_matches_its_authors_release_on_the_formula_scene():
    scene = formula_scene()
    quality, maps = tmqi_and_maps(scene, np.rint(255 * simple_curve(scene)) / 255)
    assert quality == pytest.approx((0.934605, 0.887921, 0.748486), abs=1e-5)
    by_scale = [0.893063, 0.905755, 0.900391, 0.905488, 0.794968]
    assert [one.mean() for one in maps] == pytest.approx(by_scale, abs=1e-5)


def test_tmqi_matches_its_authors_release_on_photographs():
    rows = list(csv.DictReader(real("reference/tmqi.tsv").read_text().splitlines(), delimiter="\t"))
    assert rows
    for row in rows:
        quality = tmqi(read_hdr(real(row["hdr"])), read_png(real(row["ldr"])))
        assert quality == pytest.approx([float(row[key]) for key in "QSN"], abs=5e-4)


def test_tmqi_of_a_negative_picture_has_no_fidelity():
    assert tmqi(formula_scene(), 1 - simple_curve(formula_scene())).fidelity == 0


def test_tmqi_takes_any_range():
    scene = formula_scene()
    usual = tmqi(scene, simple_curve(scene))
    assert tmqi(scene * 1e30, simple_curve(scene)) == pytest.approx(usual, abs=1e-3)
    assert np.isfinite(tmqi(0 * scene, 0 * scene)).all()


def test_nlpd_of_flat_pictures_by_hand():
    # Only the last of the four levels differs.
    scene, display = (x ** (1 / 2.6) / (4.86 + x ** (1 / 2.6)) for x in (5, 300))
    expected = ((display - scene) ** 0.6 / 4) ** (1 / 0.6)
    assert nlpd(np.zeros((64, 70, 3)), np.ones((64, 70, 3))) == pytest.approx(expected, rel=1e-5)


def test_nlpd_grows_with_noise():
    scene = formula_scene()
    noise = np.random.default_rng(0).normal(size=(200, 300, 1))
    scores = [nlpd(scene, (simple_curve(scene) + x * noise).clip(0, 1)) for x in (0, 0.03, 0.1)]
    assert scores[0] < scores[1] < scores[2]


def test_entropy_against_counting():
    bins = np.random.default_rng(0).integers(-3, 9, (12, 14))
    windows = [bins[y : y + 9, x : x + 9] for y in range(4) for x in range(6)]
    shares = [np.array([*Counter(window.ravel()).values()]) / 81 for window in windows]
    expected = np.mean([-np.sum(p * np.log2(p)) for p in shares])
    assert mean_local_entropy(bins / 255) == pytest.approx(expected)


def test_sds_is_one_for_a_picture_proportional_to_its_scene():
    grey = np.random.default_rng(0).random((40, 48, 1)).repeat(3, axis=2)
    assert sds(5000 * grey, grey) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("harm", ["noise", "blur"])
def test_sds_falls_as_damage_grows(harm):
    scene = textured_scene(96, 128)
    codes = tone_map(scene)
    noise = np.random.default_rng(1).normal(size=(96, 128, 1))
    damaged = [
        codes + 0.03 * x * noise if harm == "noise" else ndimage.gaussian_filter(codes, (x, x, 0))
        for x in (0, 0.6, 1.2, 2.5)
    ]
    assert (np.diff([*map(sparse_scene(scene, codes).similarity, damaged)]) < -0.005).all()
    if harm == "noise":
        assert sds(scene, damaged[-1]) < sds(scene, damaged[1]) < sds(scene, codes)
