"""The weighted-least-squares smoother of Farbman et al. (ACM Trans. Graphics 27(3), 2008)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from hdrtm_cli.arrays import Floats
from hdrtm_cli.errors import HdrtmError

try:
    import pyamg
except ModuleNotFoundError:
    raise HdrtmError(
        "operator wls needs pyamg, which has no wheel for ARM Linux and some other systems; "
        "with a C++ compiler, pip install pyamg builds it"
    ) from None

ALPHA = 1.2


def smooth(signal: Floats, lambdas: Sequence[float], wrap_across: bool = False) -> list[Floats]:
    """For each λ, the u that minimises Σ(u − g)² + λ·Σ w·(u_p − u_q)² over neighbours p and q.

    w = 1/(|g_p − g_q|^α + 10⁻⁴). Weights span four decades, which algebraic multigrid copes with
    in linear time and memory, where a direct solver does not.
    """
    laplacian = _weighted_laplacian(signal, wrap_across)
    masses = [sparse.eye_array(signal.size, format="csr")]
    # Coarsening costs more than solving, so all λs share one; its second pass cuts the iterations
    # to a quarter.
    built_for = max(lambdas)
    multigrid = pyamg.ruge_stuben_solver(
        masses[0] + built_for * laplacian,
        strength=("classical", {"theta": 0.4}),
        CF=("RS", {"second_pass": True}),
        interpolation="direct",
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
        coarse_solver=("gauss_seidel", {"iterations": 20, "sweep": "symmetric"}),
    )
    del laplacian
    for level in multigrid.levels[:-1]:
        masses.append(level.R @ masses[-1] @ level.P)

    mean = signal.mean()
    solutions = [signal.ravel() - mean]
    for strength in lambdas:
        for level, mass in zip(multigrid.levels, masses, strict=True):
            level.A = strength / built_for * level.A + (1 - strength / built_for) * mass
        built_for = strength
        solutions.append(multigrid.solve(solutions[0], solutions[-1], tol=1e-3, accel="cg"))
    return [solution.reshape(signal.shape) + mean for solution in solutions[1:]]


def _weighted_laplacian(signal: Floats, wrap_across: bool) -> Any:
    values = signal.ravel()
    index = np.arange(signal.size, dtype=np.int32).reshape(signal.shape)
    columns = signal.shape[1] - (not wrap_across)
    first = np.append(index[:-1], index[:, :columns])
    second = np.append(index[1:], np.roll(index, -1, axis=1)[:, :columns])
    weights = 1 / (np.abs(values[first] - values[second]) ** ALPHA + 1e-4)
    links = sparse.csr_array((weights, (first, second)), shape=(signal.size, signal.size))
    links = links + links.T
    return sparse.diags_array(links.sum(axis=1), format="csr") - links
