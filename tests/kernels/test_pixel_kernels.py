"""Each compiled pixel loop against its NumPy reference."""

import numpy as np
import pytest

from hdrtm_cli._kernels import reference
from hdrtm_cli.arrays import new_rgb
from hdrtm_cli.resample import taps

compiled = pytest.importorskip("hdrtm_cli._kernels.compiled")
RANDOM = np.random.default_rng(0)
SHAPES = [(1, 1), (3, 1), (5, 131)]


def light(shape, low=-12, high=6):
    band = new_rgb(*shape)
    band[:] = 2 ** RANDOM.uniform(low, high, band.shape)
    return band


def both(name, band, *arguments):
    results = band.copy("K"), band.copy("K")
    for module, result in zip((compiled, reference), results, strict=True):
        getattr(module, name)(result, *arguments)
    return results


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("turns", range(4))
def test_tables_are_looked_up_in_any_layout(dtype, channels, turns):
    samples = np.rot90(RANDOM.integers(0, 256, (70, 131, 4)).astype(dtype)[..., :channels], turns)
    table = RANDOM.random(200, np.float32)  # shorter than the samples reach
    ours, theirs = new_rgb(*samples.shape[:2]), new_rgb(*samples.shape[:2])
    compiled.look_up(samples, table, ours)
    reference.look_up(samples, table, theirs)
    assert np.array_equal(ours, theirs)
    if dtype == "u1":
        tables = RANDOM.integers(0, 2**60, (3, 256)), RANDOM.integers(0, 256, 65536, "u1")
        assert np.array_equal(compiled.recode(samples, *tables), reference.recode(samples, *tables))


@pytest.mark.parametrize("shape", SHAPES)
def test_matrix_and_curves(shape):
    matrix = RANDOM.normal(size=(3, 3)) * 4
    for band in (light(shape, high=126), np.ascontiguousarray(light(shape))):
        assert np.array_equal(*both("transform", band, matrix, -1))
    weights = np.array([0.26, 0.68, 0.06])
    np.testing.assert_allclose(
        *both("scale_by_luminance", light(shape), weights, 0.2, 5), rtol=3e-6
    )
    np.testing.assert_allclose(*both("encode_srgb", light(shape, high=1) - 1e-3), atol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("factor", [1, 2, 3])
def test_resizing(shape, factor):
    plane = RANDOM.random(shape, np.float32)
    small = [-(-side // factor) for side in shape]
    ours, theirs = np.empty(small, "f4"), np.empty(small, "f4")
    compiled.average_blocks(plane, factor, ours)
    reference.average_blocks(plane, factor, theirs)
    np.testing.assert_allclose(ours, theirs, rtol=1e-6)
    down, across = (taps(*sides, "bilinear", False) for sides in zip(shape, small, strict=True))
    arguments = plane, *down, *(one.T.copy() for one in across)
    np.testing.assert_allclose(compiled.resample(*arguments), reference.resample(*arguments), 1e-6)
    with pytest.raises(ValueError, match="do not fit"):
        compiled.resample(plane[:, :-1], *arguments[1:])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("slope", [1, 0.4])
def test_gain_codes(shape, slope):
    sdr = RANDOM.integers(0, 256, (*shape, 3), "u1")
    arguments = light(shape), sdr, np.linspace(0, 1, 256, dtype="f4"), (2, 8, slope, 1e-3, -6, 16)
    (ours, *our_range), (theirs, *their_range) = (
        module.gain_codes(*arguments) for module in (compiled, reference)
    )
    assert np.abs(ours.astype(int) - theirs).max() <= 1 and (ours != theirs).mean() < 0.01
    assert our_range == pytest.approx(their_range, abs=1e-5)


def test_the_cube():
    cube = RANDOM.random((9, 9, 9, 4), np.float32)
    cube[..., 3] = cube[..., 3] > 0.8
    band = light((20, 131), -8, 4) - np.float32(0.005)
    band[:2] = band[:2, :, :1]  # equal shares
    ours, theirs = np.empty((2, *band.shape), "f4")
    missed = compiled.look_up_cube(band, cube, 1 / 32, 1, ours)
    assert np.array_equal(missed, reference.look_up_cube(band, cube, 1 / 32, 1, theirs))
    assert 0.2 < missed.mean() < 0.8
    np.testing.assert_allclose(ours[~missed], theirs[~missed], atol=1e-5)
