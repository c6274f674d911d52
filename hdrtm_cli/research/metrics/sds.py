"""Sparse-domain similarity."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrtm_cli.arrays import Array, Floats, luminance
from hdrtm_cli.research.sparse.ksvd import SPARSITY, learn_dictionary
from hdrtm_cli.research.sparse.patches import centred, grid_shape, luma, to_patches
from hdrtm_cli.research.sparse.pursuit import matching_pursuit, project

STABILISER = 10.0  # C


class SparseScene(NamedTuple):
    """Sparse codes of the HDR and LDR patches, both on the atoms chosen for the LDR patch."""

    atoms: Floats
    support: Array
    ldr: Floats  # α_l
    hdr: Floats  # β_h

    def coefficients(self, codes: Floats) -> Floats:
        return project(luma_patches(codes), self.atoms, self.support)

    def similarity(self, codes: Floats) -> float:
        """The mean over patches of Σ(2·β_h·α_r + C)/Σ(β_h² + α_r² + C), with α_r from `codes`."""
        tested = self.coefficients(codes)
        agreement = (2 * self.hdr * tested + STABILISER).sum(axis=1)
        return float(np.mean(agreement / (self.hdr**2 + tested**2 + STABILISER).sum(axis=1)))


def sds(radiance: Floats, codes: Floats, reference: Floats | None = None) -> float:
    """The SDS of a tone-mapped picture; or, given `reference`, of a decoded copy of that one.

    L. Xie, X. Zhang, S. Wang, S. Wang, X. Zhang and S. Ma, "Perceptually Optimized Sparse Coding
    for HDR Images via Divisive Normalization". The paper leaves the dictionary, L, C and the domain
    of E open, so these scores are not comparable with its authors'.
    """
    return sparse_scene(radiance, codes if reference is None else reference).similarity(codes)


def sparse_scene(radiance: Floats, codes: Floats) -> SparseScene:
    """β_h = α_h·E(α_l)/E(α_h), where α_h is the HDR patch projected on the LDR patch's atoms."""
    patches = luma_patches(codes)
    atoms = learn_dictionary(patches)
    support, ldr = matching_pursuit(patches, atoms, SPARSITY)
    hdr = project(centred(to_patches(luminance(radiance.astype(np.float64)))), atoms, support)
    grid = grid_shape(*codes.shape[:2])
    ldr_energy, hdr_energy = _energy(ldr, grid), _energy(hdr, grid)
    ratio = np.divide(ldr_energy, hdr_energy, out=np.zeros_like(ldr_energy), where=hdr_energy > 0)
    return SparseScene(atoms, support, ldr, hdr * ratio)


def luma_patches(codes: Floats) -> Floats:
    return centred(to_patches(255 * luma(codes.astype(np.float64))))


def _energy(coefficients: Floats, grid: tuple[int, int]) -> Floats:
    """E: the norm across k of the k-th coefficients' deviation over 3 × 3 neighbouring patches."""
    planes = np.pad(coefficients.reshape(*grid, -1), ((1, 1), (1, 1), (0, 0)), "symmetric")
    variances = sliding_window_view(planes, (3, 3), axis=(0, 1)).var(axis=(3, 4))
    return np.sqrt(variances.sum(axis=2)).reshape(-1, 1)
