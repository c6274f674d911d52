"""Orthogonal matching pursuit, on many signals at once. A dictionary has an atom in each row."""

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.bands import each, slices

BATCH = 1024
# Keeps the normal equations solvable when a flat patch has picked dependent atoms.
RIDGE = 1e-9


def matching_pursuit(signals: Floats, atoms: Floats, count: int) -> tuple[Array, Floats]:
    """For each signal, the indices of `count` atoms in the order chosen, and their coefficients.

    Each step adds the atom that correlates best with the residual, and fits all again (Y. C. Pati,
    R. Rezaiifar and P. S. Krishnaprasad, Asilomar 1993).
    """
    directions = atoms / np.maximum(np.linalg.norm(atoms, axis=1, keepdims=True), 1e-12)

    def pursue(batch: slice) -> Array:
        residual = signals[batch].astype(np.float64)
        support = np.empty((len(residual), count), np.intp)
        basis = np.zeros((len(residual), count, atoms.shape[1]))  # orthonormal, by Gram-Schmidt
        for step in range(count):
            scores = np.abs(residual @ directions.T)
            np.put_along_axis(scores, support[:, :step], -1, axis=1)
            support[:, step] = scores.argmax(axis=1)
            new, old = directions[support[:, step]], basis[:, :step]
            new -= np.einsum("nk,nkd->nd", np.einsum("nkd,nd->nk", old, new), old)
            new /= np.maximum(np.linalg.norm(new, axis=1, keepdims=True), 1e-6)
            basis[:, step] = new
            residual -= new * np.einsum("nd,nd->n", new, residual)[:, None]
        return support

    support = np.concatenate(each(pursue, slices(len(signals), BATCH)))
    return support, project(signals, atoms, support)


def project(signals: Floats, atoms: Floats, support: Array) -> Floats:
    """α = (ΨᵀΨ)⁻¹Ψᵀx, where Ψ holds the atoms that `support` lists for the signal x."""
    gram = atoms @ atoms.T + RIDGE * np.eye(len(atoms))

    def solve(batch: slice) -> Floats:
        chosen = support[batch]
        correlations = np.take_along_axis(signals[batch] @ atoms.T, chosen, axis=1)
        return np.linalg.solve(gram[chosen[..., None], chosen[:, None]], correlations[..., None])

    return np.concatenate(each(solve, slices(len(signals), BATCH)))[..., 0]


def synthesise(atoms: Array, support: Array, coefficients: Array) -> Array:
    """Σ α_k·ψ_k for each signal; exact for integers."""
    total = coefficients[:, :1] * atoms[support[:, 0]]
    for step in range(1, support.shape[1]):
        total += coefficients[:, step, None] * atoms[support[:, step]]
    return total
