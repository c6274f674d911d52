"""The ℓ1-ℓ0 problem, and its solution by ADMM in float32 on the compiled kernels."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli._kernels.contracts import Step
from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.bands import bands, each, each_band, slices

STRIP_COLUMNS = 256
# Past this, the picture is lost to rounding beside the penalty even in float64.
LARGEST_RHO = 1e10


class Borders(NamedTuple):
    """Along which axes the picture wraps round. The others are mirrored."""

    wrap_down: bool
    wrap_across: bool


MIRRORED = Borders(False, False)
PANORAMA = Borders(False, True)
PERIODIC = Borders(True, True)


@dataclass(frozen=True)
class Problem:
    """Find the base b of a signal s that minimises

        ½‖s − b‖² + λ1‖∇b‖₁ + λ2‖∇(s − b)‖ₚ

    with p = 0, p = 1, or no last term (total variation). Z. Liang, J. Xu, D. Zhang, Z. Cao and
    L. Zhang, "A Hybrid ℓ1-ℓ0 Layer Decomposition Model for Tone Mapping", CVPR 2018.
    """

    lambda1: float
    lambda2: float
    detail_penalty: Literal["l0", "l1"] | None
    borders: Borders
    iterations: int
    growth: float
    rho: float = 1.0
    # Start from c1 = soft(∇s, λ1/ρ), not 0. Edges are then never blurred, so a short schedule
    # leaves no trace of them in the detail layer, where it would be boosted into a halo.
    warm_start: bool = False
    # Above 0, ‖∇b‖₁ becomes Σ |∇b|/(1 + |∇s|⁴/edge⁴). The paper's anisotropic norm turns a round
    # glow into a cross, and its penalty on a strong edge leaks that edge into the detail layer.
    edge: float = 0

    def schedule(self) -> list[float]:
        """ADMM's penalty weight ρ at each iteration."""
        rhos = [self.rho]
        while len(rhos) < self.iterations:
            rhos.append(min(rhos[-1] * self.growth, LARGEST_RHO))
        return rhos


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


class Poisson:
    """Solves (shift + ∇ᵀ∇) x = r for an x of mean 0: `put` r, `solve`, then `add_to`.

    It transforms along the rows, and solves a tridiagonal system down each column.

    A mirrored row's DCT comes from a real FFT of its even samples followed by its odd ones
    backwards (J. Makhoul, IEEE Trans. ASSP 28(1), 1980). scipy.fft has a DCT, but importing it
    takes 0.3 s, longer than all the transforms of a 2.7-megapixel picture.
    """

    def __init__(self, height: int, width: int, borders: Borders) -> None:
        self.width, self.borders = width, borders
        self.spectrum: Array = np.empty((height, width // 2 + 1), np.complex64)
        k = np.arange(width // 2 + 1)
        self.twiddle = np.exp(-0.5j * np.pi * k / width).astype(np.complex64)
        # The frequencies that the real and the imaginary parts hold, in half cycles a row.
        parts = (2 * k, 2 * k) if borders.wrap_across else (k, width - k)
        self.eigenvalues = 4 * np.sin(np.column_stack(parts).ravel() * np.pi / (2 * width)) ** 2

    def put(self, rows: slice, rhs: Floats) -> None:
        if not self.borders.wrap_across:
            rhs = kernels.fold(rhs)
        # Any other scaling makes NumPy work in float64.
        spectrum = np.fft.rfft(rhs, norm="ortho", out=self.spectrum[rows])
        if not self.borders.wrap_across:
            spectrum *= self.twiddle

    def solve(self, shift: float) -> None:
        values = self.spectrum.view(np.float32)
        leaks = (2 / (1 + np.sqrt(1 + 4 / (self.eigenvalues + shift)))).astype(np.float32)
        each(
            lambda columns: kernels.solve_columns(values, leaks, columns, self.borders.wrap_down),
            slices(len(leaks), STRIP_COLUMNS),
        )
        # A tiny shift amplifies rounding into a constant, where the true mean is 0.
        values[:, 0] -= values[:, 0].mean(dtype=np.float64)

    def add_to(self, rows: slice, target: Floats) -> None:
        if self.borders.wrap_across:
            target += np.fft.irfft(self.spectrum[rows], self.width, norm="ortho")
            return
        self.spectrum[rows] *= self.twiddle.conj()
        kernels.add_unfolded(np.fft.irfft(self.spectrum[rows], self.width, norm="ortho"), target)


def transform_cost(length: int) -> float:
    """The FFT's relative cost per sample: the sum of the prime factors, capped at Bluestein's."""
    cost, factor = 0, 2
    while length > 1 and factor < 200:
        if length % factor:
            factor += 1
        else:
            cost, length = cost + factor, length // factor
    return 200 if length > 1 else min(cost, 200)
