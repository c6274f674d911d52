"""Cutting a plane into patches, and putting them back."""

import numpy as np

from hdrtm_cli.arrays import Array, Floats

SIDE = 8


def grid_shape(height: int, width: int) -> tuple[int, int]:
    return -(-height // SIDE), -(-width // SIDE)


def to_patches(plane: Array) -> Array:
    """One row of 64 values for each patch, in reading order. Edges are repeated to fit."""
    rows, columns = grid_shape(*plane.shape)
    padded = np.pad(plane, [(0, -size % SIDE) for size in plane.shape], "edge")
    return padded.reshape(rows, SIDE, columns, SIDE).swapaxes(1, 2).reshape(-1, SIDE * SIDE)


def from_patches(patches: Array, height: int, width: int) -> Array:
    rows, columns = grid_shape(height, width)
    plane = patches.reshape(rows, columns, SIDE, SIDE).swapaxes(1, 2).reshape(rows * SIDE, -1)
    return plane[:height, :width]


def centred(patches: Array) -> Floats:
    return patches - patches.mean(axis=1, keepdims=True, dtype=np.float64)


def luma(rgb: Array) -> Floats:
    """The Y of JPEG's YCbCr, on the scale of `rgb`."""
    return 0.299 * rgb[..., 0] + 0.587 * rgb[..., 1] + 0.114 * rgb[..., 2]
