"""The weighted-least-squares smoother of Farbman et al. (ACM Trans. Graphics 27(3), 2008)."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from hdrtm_cli.arrays import Floats
from hdrtm_cli.errors import Cause, HdrtmError

try:
    import pyamg
    from pyamg.relaxation.relaxation import gauss_seidel
except ModuleNotFoundError:
    raise HdrtmError(
        Cause.MISSING_LIBRARY,
        "operator wls needs pyamg, which has no wheel for ARM Linux and some other systems",
        remedy="with a C++ compiler, pip install pyamg builds it",
    ) from None

ALPHA = 1.2


def smooth(signal: Floats, lambdas: Sequence[float], wrap_across: bool = False) -> list[Floats]:
    """For each λ, the u that minimises Σ(u − g)² + λ·Σ w·(u_p − u_q)² over neighbours p and q.

    w = 1/(|g_p − g_q|^α + 10⁻⁴). Weights span four decades, which algebraic multigrid copes with
    in linear time and memory, where a direct solver does not.
    """
    # The equations are (I/λ + L)·u = g/λ. Coarsening costs more than solving, so all λs share one
    # hierarchy, in which only the diagonals change. Its second pass quarters the iterations.
    shift = 1 / max(lambdas)
    multigrid = pyamg.ruge_stuben_solver(
        _system(signal, shift, wrap_across),
        strength=("classical", {"theta": 0.4}),
        CF=("RS", {"second_pass": True}),
        interpolation="direct",
    )
    levels, masses = multigrid.levels, [np.ones(signal.size)]
    for level in levels[:-1]:  # each level's I, lumped onto its diagonal
        row_sums = np.asarray(level.P.sum(axis=1)).ravel()  # a column matrix, in pyamg 5.2
        masses.append(level.R @ (masses[-1] * row_sums))
    diagonals = [
        level.A.diagonal() - shift * mass for level, mass in zip(levels, masses, strict=True)
    ]
    cycle = LinearOperator(levels[0].A.shape, partial(_v_cycle, levels), dtype=float)

    mean = signal.mean()
    solutions = [signal.ravel() - mean]
    for strength in lambdas:
        for level, diagonal, mass in zip(levels, diagonals, masses, strict=True):
            level.A.setdiag(diagonal + mass / strength)
        found, _ = cg(levels[0].A, solutions[0] / strength, solutions[-1], rtol=1e-3, M=cycle)
        solutions.append(found)
    return [solution.reshape(signal.shape) + mean for solution in solutions[1:]]


def _v_cycle(levels: Sequence[Any], rhs: Floats) -> Floats:
    """pyamg's own preconditioner also computes two residual norms, which nothing here needs."""
    level, x = levels[0], np.zeros_like(rhs)
    if len(levels) == 1:
        gauss_seidel(level.A, x, rhs, iterations=20, sweep="symmetric")
        return x
    gauss_seidel(level.A, x, rhs, sweep="forward")
    x += level.P @ _v_cycle(levels[1:], level.R @ (rhs - level.A @ x))
    gauss_seidel(level.A, x, rhs, sweep="backward")
    return x


def _system(signal: Floats, shift: float, wrap_across: bool) -> Any:
    """shift·I + L, where L is the Laplacian with weights w."""
    values = signal.ravel()
    index = np.arange(signal.size, dtype=np.int32).reshape(signal.shape)
    columns = signal.shape[1] - (not wrap_across)
    first = np.append(index[:-1], index[:, :columns])
    second = np.append(index[1:], np.roll(index, -1, axis=1)[:, :columns])
    weights = 1 / (np.abs(values[first] - values[second]) ** ALPHA + 1e-4)
    links = sparse.csr_array((weights, (first, second)), shape=(signal.size, signal.size))
    links = links + links.T
    return sparse.diags_array(shift + links.sum(axis=1), format="csr") - links
