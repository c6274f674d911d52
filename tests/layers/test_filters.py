import numpy as np
import pytest
from PIL import Image

from hdrtm_cli.layers.bilateral import joint_bilateral
from hdrtm_cli.resample import resize
from support import textured_scene

NOISE = np.random.default_rng(0).random((37, 52), np.float32)


@pytest.mark.parametrize("method", ["bilinear", "bicubic"])
@pytest.mark.parametrize("shape", [(9, 13), (1, 1), (37, 52), (150, 207), (10, 80)])
def test_resize_gives_what_pillow_gives(method, shape):
    expected = Image.fromarray(NOISE).resize(shape[::-1], Image.Resampling[method.upper()])
    np.testing.assert_allclose(resize(NOISE, shape, method), expected, atol=1e-5)


def test_resize_joins_a_panorama():
    middle = resize(np.tile(NOISE, 3), (9, 39))[:, 13:26]
    np.testing.assert_allclose(resize(NOISE, (9, 13), wrap_across=True), middle, atol=1e-5)


def test_the_bilateral_filter_smooths_up_to_the_guides_edge():
    guide = np.zeros_like(NOISE)
    guide[:, 25:] = 1
    filtered = joint_bilateral(guide + NOISE - 0.5, guide, (0, 1), 6, 0.05)
    assert np.abs(filtered - guide).max() < 0.08


def test_least_squares_against_a_dense_solver():
    pytest.importorskip("pyamg", reason="pyamg has no wheel for this platform")
    from hdrtm_cli.layers.least_squares import smooth

    signal = np.log(textured_scene(30, 40)[..., 1]).astype(float)
    identity = np.eye(signal.size).reshape(*signal.shape, -1)
    differences = np.vstack([np.diff(identity, axis=a).reshape(-1, signal.size) for a in (0, 1)])
    weights = 1 / (np.abs(differences @ signal.ravel()) ** 1.2 + 1e-4)
    laplacian = differences.T @ (weights[:, None] * differences)
    for strength, result in zip((0.125, 8), smooth(signal, (0.125, 8)), strict=True):
        exact = np.linalg.solve(np.eye(signal.size) + strength * laplacian, signal.ravel())
        np.testing.assert_allclose(result.ravel(), exact, atol=5e-3)
