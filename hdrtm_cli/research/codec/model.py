"""The quantised representation of a picture, and the decoder's reconstruction from it.

Reconstruction uses integer arithmetic alone, so every machine decodes the same pixels.
"""

from dataclasses import dataclass

import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.bands import each, slices
from hdrtm_cli.research.sparse.patches import SIDE, from_patches
from hdrtm_cli.research.sparse.pursuit import synthesise

MOST_DELTA_QP = 12
CHROMA_QP_OFFSET = 6
LARGEST_LEVEL = 16_000
ATOM_UNIT = 32  # an atom's DCT coefficients are stored in 32nds
DCT_UNIT, STEP_UNIT = 4096, 1024


def _integer_dct() -> Array:
    waves = np.cos(np.pi * np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5) / SIDE)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)
    return np.rint(DCT_UNIT * np.kron(waves, waves)).astype(np.int64)


DCT = _integer_dct()  # a basis patch in each row
FREQUENCY = np.add.outer(np.arange(SIDE), np.arange(SIDE)).ravel()


@dataclass
class Coded:
    width: int
    height: int
    qp: int
    means: Array  # of each luma patch
    atoms: Array  # atoms × 64 DCT coefficients
    support: Array  # patches × 8 atom indices
    levels: Array  # patches × 8 quantised coefficients, with the zeros last
    delta_qp: Array  # of each patch; 0 for a patch whose levels are all 0
    chroma: Array  # 2 × blocks × 64 quantised DCT coefficients of half-size Cb and Cr


def step(qp: Array | int) -> Array:
    """Q = 2^((QP − 4)/6), in STEP_UNITs."""
    return np.rint(STEP_UNIT * np.exp2((np.asarray(qp) - 4) / 6)).astype(np.int64)


def chroma_shape(height: int, width: int) -> tuple[int, int]:
    return (height + 1) // 2, (width + 1) // 2


def reconstruct(coded: Coded) -> Array:
    """The uint8 RGB picture."""
    atoms = coded.atoms @ DCT
    coefficients = coded.levels * step(coded.qp + coded.delta_qp)[:, None]

    def luma_patches(batch: slice) -> Array:
        detail = synthesise(atoms, coded.support[batch], coefficients[batch])
        patches = coded.means[batch, None] + _divide(detail, ATOM_UNIT * DCT_UNIT * STEP_UNIT)
        return patches.clip(0, 255).astype(np.int32)

    patches = np.concatenate(each(luma_patches, slices(len(coded.means), 4096)))
    y = from_patches(patches, coded.height, coded.width)
    cb, cr = (_chroma_plane(levels, coded) for levels in coded.chroma)
    # JPEG's YCbCr matrix in 4096ths, on chroma in 16ths.
    offsets = 5743 * cr, -1410 * cb - 2925 * cr, 7258 * cb
    channels = [(y + _divide(offset, 1 << 16)).clip(0, 255).astype(np.uint8) for offset in offsets]
    return np.dstack(channels)


def _chroma_plane(levels: Array, coded: Coded) -> Array:
    """At full size, in 16ths."""
    blocks = _divide(levels @ DCT * step(coded.qp + CHROMA_QP_OFFSET), DCT_UNIT * STEP_UNIT)
    plane = blocks.clip(-128, 128).astype(np.int32)
    plane = from_patches(plane, *chroma_shape(coded.height, coded.width))
    for _ in range(2):
        padded = np.pad(plane, ((1, 1), (0, 0)), "edge")
        doubled = np.stack([3 * plane + padded[:-2], 3 * plane + padded[2:]], axis=1)
        plane = doubled.reshape(2 * len(plane), -1).T
    return plane[: coded.height, : coded.width]


def _divide(values: Array, unit: int) -> Array:
    return (values + unit // 2) // unit
