"""Each compiled merging kernel is held to its NumPy reference."""

import numpy as np
import pytest

from hdrtm_cli._kernels import reference

compiled = pytest.importorskip("hdrtm_cli._kernels.compiled")
SHAPES = (1, 1), (1, 9), (9, 2), (23, 150)
SENSOR = reference.SensorModel(2.0, 0.6, 0.9, 1e-4, 1e-3, 1e-4)
LIGHT = np.float32(np.linspace(0, 1, 65536) * [[1], [2], [3]])


def uniform(*shape, seed=0):
    return np.random.default_rng(seed).random(shape, np.float32)


def planes_of(shape):
    merged = uniform(3, *shape) * 1.1
    state = uniform(2, *shape, seed=1) * np.float32([[[900]], [[0.4]]]) + 0.9
    return merged, state, merged + uniform(3, *shape, seed=2) ** 4


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(
    "matrix",
    [
        None,
        [[1, 0, 0.25], [0, 1, -0.5], [0, 0, 1]],
        [[1.01, 0.03, -3.3], [-0.03, 0.99, 2.6], [1e-4, -2e-4, 1]],
        [[0.1, -2, 40], [3, 0.2, -1e3], [0, 0, 1]],
    ],
)
def test_develop(shape, dtype, matrix):
    codes = (uniform(*shape, 3) * np.iinfo(dtype).max).astype(dtype)
    results = np.zeros((2, 3, *shape), np.float32)
    for kernels, out in zip((compiled, reference), results, strict=True):
        kernels.linearise(codes, LIGHT, matrix and np.array(matrix), out, slice(0, shape[0]))
    np.testing.assert_allclose(*results, atol=3e-4)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("cell", [2, 5])
def test_compare(shape, cell):
    results = np.zeros((2, 12, *(-(-side // cell) for side in shape)), np.float32)
    for kernels, out in zip((compiled, reference), results, strict=True):
        kernels.compare(*planes_of(shape), SENSOR, cell, out, slice(0, out.shape[1]))
    np.testing.assert_allclose(*results, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("planes", "strictness"), [(1, 0.06), (5, 0.06), (5, 0)])
def test_blend(shape, planes, strictness):
    guides = uniform(planes, *(-(-side // 3) for side in shape), seed=3)
    results = planes_of(shape), planes_of(shape)
    for kernels, own in zip((compiled, reference), results, strict=True):
        kernels.blend(*own, SENSOR, 3, guides, strictness, slice(0, shape[0]))
    for ours, theirs in zip(*results, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=2e-4, atol=1e-5)


def test_arrays_that_do_not_fit_are_refused_and_no_matrix_reads_outside():
    codes, out = np.full((4, 5, 3), 255, np.uint8), np.zeros((3, 4, 5), np.float32)
    compiled.linearise(codes, LIGHT, np.full((3, 3), np.nan), out, slice(0, 4))
    assert (out == LIGHT[:, -1:, None]).all()
    with pytest.raises(ValueError, match="do not fit"):
        compiled.linearise(codes[1:], LIGHT, None, out, slice(0, 4))
    with pytest.raises(ValueError, match="do not fit"):
        compiled.blend(*planes_of((4, 5)), SENSOR, 2, uniform(1, 2, 2), 0, slice(0, 4))
