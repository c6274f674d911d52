"""ADMM in float32, on the compiled kernels."""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli._kernels.contracts import Step
from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import bands, each, each_band
from hdrtm_cli.layers.poisson import Poisson, transform_cost
from hdrtm_cli.layers.problem import Borders, Problem


def solve(signal: Floats, problem: Problem) -> Floats:
    """The same iterates as `plain.solve`, rearranged to stay accurate in float32.

    ρ grows until it would swamp s, so each iteration solves for the change in b instead, with
    scaled duals u = y/ρ:

        (1/ρ + 2∇ᵀ∇) Δb = (s − b)/ρ + ∇ᵀ(c1 + u1 + ∇s − c2 − u2 − 2∇b)

    c1 and c2 are never stored. The FFT runs along rows, so the picture is transposed if its
    height has much smaller prime factors than its width.
    """
    height, width = signal.shape
    if transform_cost(width) > transform_cost(height) + 20:
        transposed = replace(problem, borders=Borders(*reversed(problem.borders)))
        return _transposed(_iterate(_transposed(signal), transposed))
    return _iterate(np.ascontiguousarray(signal, np.float32), problem)


def _iterate(signal: Floats, problem: Problem) -> Floats:
    height, width = signal.shape
    wrap_down, wrap_across = problem.borders
    base, duals = np.empty_like(signal), np.empty((4, height, width), np.float32)
    poisson = Poisson(height, width, problem.borders)

    def start(rows: slice) -> None:  # on all threads, since fresh memory is slow to touch
        base[rows], duals[:, rows] = signal[rows], 0

    def prepare(step: Step, band: tuple[slice, Floats]) -> None:
        rows, seam = band
        rhs = kernels.admm_rows(signal, base, duals, seam, rows, wrap_across, wrap_down, step)
        poisson.put(rows, rhs)

    each_band(start, signal.shape)
    for step in _steps(problem):
        seams = [(rows, duals[:, rows.start - 1].copy()) for rows in bands(signal.shape)]
        each(partial(prepare, step), seams)
        poisson.solve(step.fidelity / (1 + step.detail_weight))
        each_band(lambda rows: poisson.add_to(rows, base[rows]), signal.shape)
    return base


def _steps(problem: Problem) -> list[Step]:
    rhos = problem.schedule()
    weight = 1.0 if problem.detail_penalty else 0.0
    # The first pass initialises from b = s. A threshold of 1e30 holds c1 or c2 at 0.
    first = problem.lambda1 / rhos[0] if problem.warm_start else 1e30
    steps = [Step(first, 1e30, 0.0, weight, 0.0, 1 / rhos[0])]
    for rho, next_rho in pairwise(rhos):
        if problem.detail_penalty == "l1":
            threshold = shrink = problem.lambda2 / rho
        else:
            threshold, shrink = math.sqrt(2 * problem.lambda2 / rho), 0.0
        steps.append(
            Step(problem.lambda1 / rho, threshold, shrink, weight, rho / next_rho, 1 / next_rho)
        )
    return [step._replace(edge=problem.edge) for step in steps]


def _transposed(picture: Floats) -> Floats:
    transposed = np.empty(picture.shape[::-1], np.float32)
    each_band(lambda rows: np.copyto(transposed[:, rows], picture[rows].T), picture.shape)
    return transposed
