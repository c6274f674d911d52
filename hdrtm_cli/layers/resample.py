"""Antialiased resizing of one float32 plane.

It gives what Pillow's `resize` gives. Pillow cannot join a panorama's edges, and uses one thread.
"""

import math

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.threads import each_band


def resize(
    plane: Floats, shape: tuple[int, int], method: str = "bilinear", wrap_across: bool = False
) -> Floats:
    """Pixel centres stay aligned, and the kernel widens by the ratio when shrinking."""
    height, width = shape

    def resize_across(picture: Floats) -> Floats:
        return _resize_down(picture.T, width, method, wrap_across).T

    # Columns are resized through a transpose, so do that on the smaller picture.
    if height < len(plane):
        return np.ascontiguousarray(resize_across(_resize_down(plane, height, method, False)))
    return _resize_down(resize_across(plane), height, method, False)


def _resize_down(plane: Floats, height: int, method: str, wrap: bool) -> Floats:
    plane = np.ascontiguousarray(plane, np.float32)
    sources, weights = taps(len(plane), height, method, wrap)
    resized = np.empty((height, plane.shape[1]), np.float32)

    def blend(rows: slice) -> None:
        kernels.blend_rows(plane, sources[rows], weights[rows], resized[rows])

    each_band(blend, resized.shape)
    return resized


def taps(old: float, new: int, method: str, wrap: bool) -> tuple[Array, Floats]:
    """For each new sample, the old ones that it blends and their weights."""
    stretch = max(old / new, 1)
    reach = stretch * (2 if method == "bicubic" else 1)
    centres = (np.arange(new)[:, None] + 0.5) * old / new - 0.5
    sources = np.floor(centres - reach).astype(np.intp) + 1 + np.arange(math.ceil(2 * reach))
    x = np.abs(sources - centres) / stretch
    if method == "bicubic":  # Keys's cubic with a = −0.5
        far = np.where(x < 2, ((2.5 - 0.5 * x) * x - 4) * x + 2, 0)
        weights = np.where(x < 1, (1.5 * x - 2.5) * x * x + 1, far)
    else:
        weights = np.maximum(1 - x, 0)
    if not wrap:
        weights[(sources < 0) | (sources >= old)] = 0
    weights /= weights.sum(axis=1, keepdims=True)
    return (sources % math.ceil(old)).astype(np.int32), weights.astype(np.float32)
