"""Each compiled kernel of raw development is held to its NumPy reference."""

import numpy as np
import pytest

from hdrtm_cli._kernels import reference

compiled = pytest.importorskip("hdrtm_cli._kernels.compiled")
SHAPES = (1, 1), (2, 9), (9, 2), (23, 150)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("red_site", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_demosaic_bayer(shape, red_site):
    mosaic = np.random.default_rng(0).random(np.add(shape, 16), np.float32) ** 4 - 0.01
    results = np.zeros((2, 3, *shape), np.float32)
    for kernels, out in zip((compiled, reference), results, strict=True):
        kernels.demosaic_bayer(mosaic, red_site, 0.02, out.transpose(1, 2, 0))
    np.testing.assert_allclose(*results, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("reach", [0, 0.7, 300])
@pytest.mark.parametrize("offset", [0, -3.4, 2.8])
def test_remap(shape, reach, offset):
    random = np.random.default_rng(1)
    plane = random.random(shape, np.float32)
    shifts = np.float32(random.uniform(-reach, reach, (2, shape[0] // 8 + 2, shape[1] // 8 + 2)))
    results = np.zeros((2, *shape), np.float32)
    for kernels, out in zip((compiled, reference), results, strict=True):
        kernels.remap(plane, shifts + offset, 8, out, slice(0, shape[0]))
    np.testing.assert_allclose(*results, atol=2e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_rebuild_clipped_and_smooth_colour(shape):
    random, rows = np.random.default_rng(2), slice(shape[0] // 3, shape[0])
    results = np.repeat(random.random((1, 3, *shape), np.float32), 2, axis=0)
    doubt = np.uint8(random.uniform(-200, 400, results[0, :, rows].shape).clip(0, 255))
    guides = random.random((3, -(-shape[0] // 4), shape[1]), np.float32)
    for kernels, rgb in zip((compiled, reference), results, strict=True):
        kernels.smooth_colour(rgb, guides, 4, 0.1, rows)
        kernels.rebuild_clipped(rgb, doubt, rows)
    np.testing.assert_allclose(*results, atol=1e-5)


def test_arrays_that_do_not_fit_are_refused():
    plane = np.zeros((20, 20), np.float32)
    with pytest.raises(ValueError, match="do not fit"):
        compiled.remap(plane, np.zeros((2, 3, 3), np.float32), 8, plane.copy(), slice(0, 20))
    with pytest.raises(ValueError, match="do not fit"):
        compiled.demosaic_bayer(plane, (0, 0), 0, np.zeros((3, 5, 5), "f4").transpose(1, 2, 0))
