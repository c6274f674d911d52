import numpy as np
import pytest

from hdrtm_cli import read_hdr, tone_map
from hdrtm_cli.errors import HdrtmError
from hdrtm_cli.operators.baselines import att, glw, vad
from hdrtm_cli.operators.baselines.khan_pq import pq
from support import PRESETS, psnr, read_png, real, textured_scene


@pytest.mark.parametrize("preset", ["att", "glw", "clustering", "vad"])
@pytest.mark.parametrize("name", ["memorial", "snowman"])
def test_photographs_match_the_authors_programs(preset, name):
    stem = real(f"reference/baselines/{name}")
    pixels = np.rint(255 * tone_map(read_hdr(f"{stem}.hdr"), preset))
    assert psnr(pixels, read_png(f"{stem}.{preset}.png"), 255) >= 50


@pytest.mark.parametrize("preset", ["att", "glw", "clustering", "vad"])
def test_rounding_is_not_stretched_into_a_pattern(preset):
    assert abs(tone_map(np.full((101, 211, 3), 1234.0), preset) - 0.5).max() < 1e-4


def test_clustering_refuses_a_strip_that_it_would_mirror_into_gigabytes():
    with pytest.raises(HdrtmError, match="too thin"):
        tone_map(np.ones((1, 100_001, 3)), "clustering")


@pytest.mark.parametrize(("low", "high"), [(0, 1e-3), (1, 1.5), (0, 1e5), (1e-9, 1e40)])
def test_att_finds_70_to_90_edges_for_any_range(low, high):
    edges = att._bin_edges(low, high)
    assert 70 <= len(edges) <= 90 and (edges[0], edges[-1]) == (low, high)
    steps = np.diff(edges)[:-1] / [att.jnd(edge) for edge in edges[:-2]]
    assert steps == pytest.approx(steps[0])


def test_glw_minimises_its_energy():
    """Against least squares over I and every window's p and q at once."""
    light = 200 * textured_scene(6, 7).max(axis=2).astype(float)
    guide, index = 5 / (light**1.2 + 0.5), np.arange(42).reshape(6, 7)
    unknown, equations, targets = np.eye(3 * 42), [], []
    for (y, x), i in np.ndenumerate(index):
        p, q = unknown[42 + i], unknown[84 + i]
        for j in index[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2].ravel():
            equations.append(unknown[j] - light.flat[j] * p - q)
            targets.append(0)
        equations.append(0.1**0.5 * p / guide[y, x])
        targets.append(0.1**0.5)
    exact = np.linalg.lstsq(np.array(equations), targets)[0][:42]
    found = glw.Windows(light, guide, False).solve().ravel()
    assert found - found.mean() == pytest.approx(exact - exact.mean(), abs=1e-4)


@pytest.mark.parametrize("shape", [(9, 14), (14, 9), (66, 67)])
def test_vad_contrast_is_the_sum_over_all_pairs_of_pixels(shape):
    plane = np.random.default_rng(0).random(shape, np.float32)
    y, x = ((np.arange(n) + n // 2) % n - n // 2 for n in shape)
    w = np.exp(-np.add.outer(y**2, x**2) / (2 * (min(shape) / 5) ** 2))
    w -= w.min()
    exact = sum(one * vad.PHI(plane - np.roll(plane, at, (0, 1))) for at, one in np.ndenumerate(w))
    found = vad._contrast(plane, vad._convolution(*shape))
    np.testing.assert_allclose(found, exact / abs(exact).max(), atol=1e-3)


@pytest.mark.parametrize("preset", ["glw", "clustering"])
def test_a_panorama_has_no_seam(preset):
    scene = np.roll(textured_scene(48, 96), -49, axis=1)  # a strong edge lies just past the seam
    scene[:, 0] = scene[:, -1]
    joined, cut = (tone_map(scene, preset, panorama=one) for one in (True, False))
    assert abs(joined[:, 0] - joined[:, -1]).mean() < abs(cut[:, 0] - cut[:, -1]).mean() / 2


@pytest.mark.skipif("wls" not in PRESETS, reason="pyamg is not installed")
def test_wls_follows_its_equations_and_so_clips():
    rgb = textured_scene(16, 20).astype(float)
    y = rgb @ (0.299, 0.587, 0.114) + 1e-6
    identity, signal = np.eye(y.size), np.log(y).ravel()
    steps = [np.diff(identity.reshape(*y.shape, -1), axis=axis) for axis in (0, 1)]
    gradient = np.vstack([step.reshape(-1, y.size) for step in steps])
    laplacian = gradient.T @ (gradient / (abs(gradient @ signal) ** 1.2 + 1e-4)[:, None])
    u1, u2, u3 = (np.linalg.solve(identity + k * laplacian, signal) for k in (0.125, 1, 8))
    z = np.exp(0.2 * u3 + 2 * (signal - u1) + (u1 - u2) + 0.5 * (u2 - u3)).reshape(y.shape)
    exact = np.minimum(rgb * (2.5 * z / np.percentile(z, 99.9) / y)[..., None], 1) ** (1 / 2.2)
    assert abs(tone_map(rgb, "wls") - exact).max() < 1 / 255 and np.mean(exact == 1) > 0.05


def test_reinhard_by_hand():
    # The geometric mean is 1, so L = 0.018, 0.18 and 1.8, and W = 1.8.
    shown = tone_map([[0.1, 1, 10]], "reinhard")[0, :, 0] ** 2.2
    assert shown == pytest.approx([0.017780, 0.161017, 1], abs=1e-5)


def test_reinhard_estimates_a_lower_key_for_a_mostly_dark_scene():
    scene = np.repeat([[1.0, 4096]], [75, 25], axis=1)  # f = −½, so the key is 0.09
    shown = tone_map(scene, "reinhard", estimate_key=True)[0, 0, 0] ** 2.2
    assert shown == pytest.approx((0.09 / 8) / (1 + 0.09 / 8), rel=1e-3)


def test_pq_check_values():
    assert pq(np.array([0, 100, 10_000.0])) == pytest.approx([7.31e-7, 0.508078, 1], rel=1e-3)


def test_khan_caps_a_crowded_bin():
    # Both crowded bins are cut to the same count, so they get equal shares of the range.
    scene = np.repeat([[1.0, 30, 1000]], [900, 1, 123], axis=1)
    assert tone_map(scene, "khan-pq")[0, [0, 900, -1], 0] == pytest.approx([0, 0.5, 1], abs=0.02)


def test_mai_slopes_follow_the_cube_root():
    # Shares of 8 to 1 give rises of 2/3 and 1/3, and each value is in the middle of its bin.
    scene = np.repeat([[10**0.05, 10**2.05]], [8, 1], axis=1)
    assert tone_map(scene, "mai")[0, [0, -1], 0] == pytest.approx([1 / 3, 5 / 6], abs=1e-4)


@pytest.mark.parametrize("preset", [one for one in PRESETS if one in ("wls", "lep", "clustering")])
def test_the_local_baselines_show_texture_on_both_sides_of_a_large_step(preset):
    scene = np.ones((64, 128)) + 0.5 * (np.arange(128) // 4 % 2)
    scene[:, 64:] *= 1000
    scene[:4] *= 30
    row = tone_map(scene, preset)[40, :, 1]
    assert row[22] > row[18] + 0.01 and row[102] > row[98] + 0.01
