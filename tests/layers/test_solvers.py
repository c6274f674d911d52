import numpy as np
import pytest

from hdrtm_cli import bands, decompose, tone_map
from hdrtm_cli.layers import plain, solver
from hdrtm_cli.layers.solver import MIRRORED, PANORAMA, PERIODIC, Problem
from hdrtm_cli.research.metrics.entropy import mean_local_entropy
from support import psnr, textured_scene

BORDERS = {"mirrored": MIRRORED, "panorama": PANORAMA, "periodic": PERIODIC}


@pytest.mark.parametrize("borders", BORDERS.values(), ids=BORDERS)
def test_the_plain_linear_step_solves_its_equation(borders):
    rhs = np.random.default_rng(0).random((7, 10))
    b = plain.solve_screened_poisson(rhs, 3, borders)
    np.testing.assert_allclose(b + 3 * plain.gradient_adjoint(plain.gradient(b, borders)), rhs)


def test_total_variation_converges_to_the_known_answer_for_a_step():
    signal = np.repeat([[0.0, 1.0]], 10, axis=1).repeat(4, axis=0)
    base = plain.solve(signal, Problem(0.5, 0, None, MIRRORED, 400, 1, 4))
    np.testing.assert_allclose(base, np.where(signal, 0.95, 0.05), atol=1e-4)  # λ over the width


@pytest.mark.parametrize("borders", BORDERS.values(), ids=BORDERS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 17), (16, 1), (2, 3), (31, 40), (32, 211)])
@pytest.mark.parametrize("penalty", ["l1", None])
@pytest.mark.parametrize(("warm", "edge"), [(False, 0), (True, 0), (True, 0.4)])
def test_fast_follows_plain_on_the_convex_problems(borders, shape, penalty, warm, edge):
    signal = np.random.default_rng(1).random(shape, np.float32)
    problem = Problem(0.3, 0.003, penalty, borders, 15, 4, warm_start=warm, edge=edge)
    np.testing.assert_allclose(
        solver.solve(signal, problem), plain.solve(signal, problem), atol=2e-5
    )


@pytest.mark.parametrize("preset", ["paper", "l1l1", "natural"])
@pytest.mark.parametrize("shape", [(96, 128), (101, 67), (75, 211), (389, 401)])
@pytest.mark.parametrize("borders", BORDERS)
def test_fast_pictures_are_55_db_from_plain(preset, shape, borders):
    scene = textured_scene(*shape)
    settings = {"panorama": True} if borders == "panorama" else {"borders": borders}
    oracle = tone_map(scene, preset, solver="plain", **settings)
    assert psnr(tone_map(scene, preset, **settings), oracle) >= 55


@pytest.mark.parametrize("preset", ["paper", "natural"])
def test_the_number_of_threads_changes_nothing(monkeypatch, preset):
    scene, pictures = textured_scene(500, 700), []
    for count in (1, 5):
        monkeypatch.setattr(bands, "thread_count", lambda count=count: count)
        pictures.append(tone_map(scene, preset))
    assert np.array_equal(*pictures)


@pytest.mark.parametrize("preset", ["paper", "plus", "one-scale", "natural"])
def test_the_layers_add_up(preset):
    layers = decompose(textured_scene(), preset)
    np.testing.assert_allclose(layers.D1 + layers.D2 + layers.B2, layers.S, atol=1e-6)
    assert layers.D1.any() and layers.D2.any() == (preset != "one-scale")


def test_the_detail_layers_entropy_falls_as_lambda2_grows():
    scene = textured_scene(96, 128)
    details = [decompose(scene, "paper", lambda2=one).D1 for one in (0.0003, 0.001, 0.003, 0.008)]
    assert (np.diff([*map(mean_local_entropy, details)]) < -0.1).all()


def test_l0_flattens_more_gradients_than_l1():
    scene = textured_scene(96, 128)
    l0, l1 = (np.mean(abs(np.diff(decompose(scene, one).D1)) < 1e-4) for one in ("paper", "l1l1"))
    assert l0 > 5 * l1
