"""Each compiled kernel is held to its NumPy reference version."""

import numpy as np
import pytest

from hdrtm_cli._kernels import reference
from hdrtm_cli._kernels.contracts import Denoising, Development, Relighting, Step
from support import mutations, radiance_bytes, rgbe_pixels

compiled = pytest.importorskip("hdrtm_cli._kernels.compiled")
BOTH = (compiled, reference)


def uniform(*shape, seed=0):
    return np.random.default_rng(seed).random(shape, np.float32)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (12, 37)])
@pytest.mark.parametrize("wraps", [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize(
    "step",
    [
        Step(0.2, 0.3, 0, 1, 0.25, 0.1),
        Step(0.2, 0.3, 0.3, 1, 0.5, 1),
        Step(0.1, 0, 0, 0, 0.5, 1),
        Step(0.2, 0.3, 0, 1, 0.25, 0.1, edge=0.4),
    ],
)
def test_admm_rows(shape, wraps, step):
    signal, base = uniform(2, *shape)
    for rows in (slice(0, shape[0]), slice(shape[0] // 2, shape[0])):
        results = []
        for kernels in BOTH:
            duals = uniform(4, *shape, seed=1) - 0.5
            seam = duals[:, rows.start - 1].copy()
            results.append(
                (kernels.admm_rows(signal, base, duals, seam, rows, *wraps, step), duals)
            )
        np.testing.assert_allclose(results[0][0], results[1][0], atol=1e-6)
        np.testing.assert_allclose(results[0][1], results[1][1], atol=1e-6)


@pytest.mark.parametrize("kernels", BOTH)
@pytest.mark.parametrize("height", [1, 2, 40])
@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("least", [1e-6, 0.5])  # with the larger, distant rows are left out
def test_solve_columns_against_a_dense_solver(kernels, height, wrap, least):
    rhs, shifts = uniform(height, 21) - 0.5, np.geomspace(least, 4, 21)
    values, leaks = rhs.copy(), np.sqrt(shifts + shifts**2 / 4) - shifts / 2
    kernels.solve_columns(values, leaks.astype(np.float32), slice(1, 21), wrap)
    difference = np.diff(np.eye(height)[[*range(height), 0 if wrap else -1]], axis=0)
    for x in range(1, 21):
        exact = np.linalg.solve(difference.T @ difference + shifts[x] * np.eye(height), rhs[:, x])
        np.testing.assert_allclose(values[:, x], exact, atol=1e-4 * np.abs(exact).max())
    assert np.array_equal(values[:, 0], rhs[:, 0])


def test_splat_and_slice():
    values, guide = uniform(2, 20, 35)
    rows, columns = np.arange(20, dtype=np.int32) // 5, np.arange(35, dtype=np.int32) // 7
    grids = np.zeros((2, 5, 6, 8, 2), np.float32)
    for kernels, grid in zip(BOTH, grids, strict=True):
        kernels.splat(values, guide, rows, columns, 0.1, 9.0, grid)
    np.testing.assert_allclose(*grids, rtol=1e-6)
    assert grids[0, ..., 1].sum() == values.size

    arguments = uniform(5, 6, 8), guide, rows, uniform(20), columns, uniform(35), 0.1, 9.0
    np.testing.assert_allclose(*(one.slice_grid(*arguments) for one in BOTH), atol=1e-6)


def test_interpolate():
    values, table = 1.4 * uniform(7, 33) - 0.2, uniform(9)
    np.testing.assert_allclose(*(one.interpolate(values, table) for one in BOTH), atol=1e-6)


def wide_light(height, width, planar):
    light = np.exp2(30 * uniform(3, height, width) - 20).transpose(1, 2, 0)
    light[0, 0], light[-1, -1] = 0, 2.0**125
    return light if planar else np.ascontiguousarray(light)


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("width", [1, 300])
def test_log_light_and_shade(planar, width):
    light = wide_light(9, width, planar)
    signals = [one.log_light(light, 1e-4, 22, 0.6) for one in BOTH]
    np.testing.assert_allclose(*signals, atol=5e-6)

    relighting = Relighting(1e-4, 0.9, 0.3, 0.4, 1.1, -0.5, 0.02)
    curve = np.linspace(0.1, 1, 33, dtype=np.float32) ** 2
    layers = 6 * uniform(3, 9, width) - 3
    for saturation in 0.6, 1.5:
        development = Development(curve, saturation, 0.003, 0.4, 0.6)
        codes = [side.shade(light, signals[0], *layers, relighting, development) for side in BOTH]
        np.testing.assert_allclose(*codes, atol=2e-5)


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("width", [1, 3, 300])
@pytest.mark.parametrize("rows", [slice(0, 3), slice(5, 9), slice(11, None)])
def test_denoise(rows, width, wrap):
    light = uniform(3, 14, width).transpose(1, 2, 0)
    cleaned = [side.denoise(light, rows, Denoising(0.3, 0.2, 0.6), wrap) for side in BOTH]
    np.testing.assert_allclose(*cleaned, atol=2e-6)


@pytest.mark.parametrize("shape", [(3, 3), (9, 40)])
def test_fit_models(shape):
    signal, noise = uniform(2, *shape)
    models = [one.fit_models(signal, signal * noise, 0.4) for one in BOTH]
    np.testing.assert_allclose(*models, atol=1e-6)


@pytest.mark.parametrize("turned", [False, True])
def test_scale_rgbe(turned):
    planes = (256 * uniform(5, 4, 600)).astype(np.uint8)
    outs = np.zeros((2, 3, 5, 600), np.float32).transpose(0, 2, 3, 1)
    for kernels, out in zip(BOTH, outs, strict=True):
        kernels.scale_rgbe(planes, uniform(256), out[::-1, ::-1] if turned else out)
    assert np.array_equal(*outs) and outs.all()


def test_guided_rows():
    above, left = np.array([0, 0, 1, 3, 3, 2], np.int32), np.arange(35, dtype=np.int32) // 7
    arguments = uniform(2, 5, 6), uniform(6, 35), above, uniform(6), left, uniform(35)
    np.testing.assert_allclose(*(one.guided_rows(*arguments) for one in BOTH), atol=1e-6)


def test_dither():
    down, across = ((65535 * uniform(size)).astype(np.uint16) for size in (7, 70))
    codes = (1.2 * uniform(7, 70, 3) - 0.1).clip(0, 1)
    assert np.array_equal(*(one.dither(codes, down, across) for one in BOTH))


@pytest.mark.parametrize("width", [1, 2, 7, 70])
def test_fold_and_unfold(width):
    rows = uniform(3, width)
    assert np.array_equal(compiled.fold(rows), reference.fold(rows))
    for kernels in BOTH:
        target = np.ones_like(rows)
        kernels.add_unfolded(kernels.fold(rows), target)
        assert np.array_equal(target, rows + 1)


def test_blend_rows():
    sources, outs = (uniform(4, 3) * 6).astype(np.int32), uniform(2, 4, 37)
    for kernels, out in zip(BOTH, outs, strict=True):
        kernels.blend_rows(uniform(6, 37), sources, uniform(4, 3, seed=1), out)
    np.testing.assert_allclose(*outs, rtol=1e-6)


@pytest.mark.parametrize("levels", [4, 256])  # few levels give ties
@pytest.mark.parametrize("pixel_bytes", [3, 8])
def test_paeth(levels, pixel_bytes):
    lines = (uniform(9, 120) * levels).astype(np.uint8)
    assert np.array_equal(*(one.paeth(lines[1:], lines[0], pixel_bytes) for one in BOTH))


def test_unpack_rgbe_on_damaged_data():
    rgbe, _ = rgbe_pixels(6, 20)
    data = radiance_bytes(rgbe, b"", b" ", ("new", "old", "flat"))[1:]
    endings = set()
    for mutant in mutations(data, 2000):
        planes = np.zeros((2, 6, 4, 20), np.uint8)
        end = compiled.unpack_rgbe(mutant, planes[0])
        assert end == reference.unpack_rgbe(mutant, planes[1])
        assert end < 0 or np.array_equal(*planes)
        endings.add(min(end, 0))
    assert endings == {0, -1, -2}


def test_cells_outside_the_grid_are_refused():
    cells, grid = np.array([0, 9], np.int32), np.zeros((2, 2, 4, 2), np.float32)
    with pytest.raises(ValueError, match="do not fit"):
        compiled.splat(uniform(2, 2), uniform(2, 2), cells, cells, 0, 1, grid)
