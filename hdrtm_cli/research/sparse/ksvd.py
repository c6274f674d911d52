"""Dictionary learning by K-SVD."""

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.research.sparse.patches import SIDE
from hdrtm_cli.research.sparse.pursuit import matching_pursuit, synthesise

ATOMS, SPARSITY = 256, 8
TRAINING_PATCHES, ITERATIONS = 4000, 10


def overcomplete_dct() -> Floats:
    waves = np.cos(np.pi * np.outer(np.arange(2 * SIDE), np.arange(SIDE)) / (2 * SIDE))
    waves[1:] -= waves[1:].mean(axis=1, keepdims=True)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)
    return np.kron(waves, waves).astype(np.float64)


def learn_dictionary(patches: Floats, iterations: int = ITERATIONS) -> Floats:
    """Unit atoms D that lower Σ‖x − Dα‖² over a fixed sample of the patches, with 8 atoms to each.

    K-SVD (M. Aharon, M. Elad and A. Bruckstein, IEEE Trans. Signal Processing 54(11), 2006) refits
    each atom to the residual of the patches that use it. One power iteration replaces the SVD.
    """
    training = patches[np.random.default_rng(0).permutation(len(patches))[:TRAINING_PATCHES]]
    atoms = overcomplete_dct()
    for _ in range(iterations):
        support, coefficients = matching_pursuit(training, atoms, SPARSITY)
        residual = training - synthesise(atoms, support, coefficients)
        for index in range(ATOMS):
            users, places = np.nonzero(support == index)
            weights = coefficients[users, places]
            error = residual[users] + np.outer(weights, atoms[index])
            direction = weights @ error
            if (length := np.linalg.norm(direction)) > 1e-6:
                atoms[index] = direction / length
                residual[users] = error - np.outer(error @ atoms[index], atoms[index])
    return atoms
