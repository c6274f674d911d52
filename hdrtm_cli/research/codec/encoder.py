"""The encoder: sparse coding of luma, DCT of chroma, and quantisation."""

from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.research.codec import model
from hdrtm_cli.research.codec.model import Coded
from hdrtm_cli.research.metrics.sds import STABILISER
from hdrtm_cli.research.sparse.ksvd import SPARSITY, learn_dictionary
from hdrtm_cli.research.sparse.patches import centred, luma, to_patches
from hdrtm_cli.research.sparse.pursuit import matching_pursuit

# corr = P1·Q + P2 stands for the ratio of β_h² + α_r² to α_l². benchmarks/sparse_codec.py codes
# each picture with the anchor at four QPs, takes the patches' median ratio, and fits a line.
P1, P2 = -0.0082, 1.94
CHROMA_ROUNDING = 1 / 3  # below a half, so that small coefficients become cheap zeros


class SparseCode(NamedTuple):
    """The slow part of encoding, which does not depend on QP."""

    shape: tuple[int, int]
    means: Array
    atoms: Array
    support: Array
    coefficients: Floats
    chroma: Floats


def analyse(pixels: Array) -> SparseCode:
    """Learn a dictionary from uint8 RGB, round it as the file stores it, and code the patches."""
    rgb = pixels.astype(np.float64)
    y = luma(rgb)
    patches, basis = to_patches(y), model.DCT / model.DCT_UNIT
    detail = centred(patches)
    stored = np.rint(learn_dictionary(detail) @ basis.T * model.ATOM_UNIT).astype(np.int64)
    stored[:, 0] = 0
    support, coefficients = matching_pursuit(detail, stored @ basis / model.ATOM_UNIT, SPARSITY)

    chroma = []
    for plane in ((rgb[..., 2] - y) / 1.772, (rgb[..., 0] - y) / 1.402):
        even = np.pad(plane, [(0, size % 2) for size in plane.shape], "edge")
        half = even.reshape(len(even) // 2, 2, -1, 2).mean(axis=(1, 3))
        chroma.append(to_patches(half) @ basis.T)
    means = np.rint(patches.mean(axis=1)).astype(np.int64)
    return SparseCode(y.shape, means, stored, support, coefficients, np.array(chroma))


def quantise(analysis: SparseCode, qp: int, normalise: bool = True) -> Coded:
    """With `normalise`, each patch has a step of its own; without, this is the paper's anchor."""
    coefficients = analysis.coefficients
    delta_qp = divisive_offsets(coefficients, qp) if normalise else np.zeros_like(analysis.means)
    steps = model.step(qp + delta_qp)[:, None] / model.STEP_UNIT
    levels = np.rint(coefficients / steps).clip(-model.LARGEST_LEVEL, model.LARGEST_LEVEL)

    # Largest first puts the zeros last, and makes a level's place a good context for it.
    order = np.argsort(-np.abs(levels), axis=1, kind="stable")
    levels = np.take_along_axis(levels, order, axis=1).astype(np.int64)
    support = np.take_along_axis(analysis.support, order, axis=1)
    used = np.union1d(support[levels != 0], support[0, :1])
    support = np.where(levels != 0, np.searchsorted(used, support), 0)

    chroma = analysis.chroma * (model.STEP_UNIT / model.step(qp + model.CHROMA_QP_OFFSET))
    rounding = np.where(model.FREQUENCY == 0, 0.5, CHROMA_ROUNDING)
    chroma = np.trunc(chroma + np.copysign(rounding, chroma)).astype(np.int64)
    height, width = analysis.shape
    delta_qp = np.where(levels[:, 0] != 0, delta_qp, 0)
    return Coded(
        width, height, qp, analysis.means, analysis.atoms[used], support, levels, delta_qp, chroma
    )


def divisive_offsets(coefficients: Floats, qp: int) -> Array:
    """ΔQP = 6·log₂(g/mean g), with g = √(corr·Σα²/L + C): finer steps where detail is faint.

    Xie et al.'s divisive normalisation. The limit of ±12 is ours.
    """
    corr = max(P1 * model.step(qp) / model.STEP_UNIT + P2, 1)  # β_h² alone gives about 1
    g = np.sqrt(corr * np.mean(coefficients**2, axis=1) + STABILISER)
    offsets = np.rint(6 * np.log2(g / g.mean()))
    return offsets.clip(-model.MOST_DELTA_QP, model.MOST_DELTA_QP).astype(np.int64)
