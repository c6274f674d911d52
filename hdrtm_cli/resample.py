"""Every change of a picture's size: antialiased filters, and averages over whole blocks.

The filters give what Pillow's `resize` gives. Pillow cannot join a panorama's edges, uses one
thread, and needs the whole picture in memory.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import LARGEST, Array, Floats, new_rgb
from hdrtm_cli.bands import BAND_PIXELS, LazyRows, Rows, bands, each, each_band, slices
from hdrtm_cli.errors import NeedsFullSize

Shape = tuple[int, int]

_RADII = {"bilinear": 1, "bicubic": 2, "lanczos": 3}
BAND_ROWS = 32  # of the smaller picture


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
    reach = stretch * _RADII[method]
    centres = (np.arange(new)[:, None] + 0.5) * old / new - 0.5
    sources = np.floor(centres - reach).astype(np.intp) + 1 + np.arange(math.ceil(2 * reach))
    x = np.abs(sources - centres) / stretch
    if method == "bicubic":  # Keys's cubic with a = −0.5
        far = np.where(x < 2, ((2.5 - 0.5 * x) * x - 4) * x + 2, 0)
        weights = np.where(x < 1, (1.5 * x - 2.5) * x * x + 1, far)
    elif method == "lanczos":
        weights = np.where(x < 3, np.sinc(x) * np.sinc(x / 3), 0)
    else:
        weights = np.maximum(1 - x, 0)
    if not wrap:
        weights[(sources < 0) | (sources >= old)] = 0
    weights /= weights.sum(axis=1, keepdims=True)
    return (sources % math.ceil(old)).astype(np.int32), weights.astype(np.float32)


class FullSize(NamedTuple):
    """The full-size shape of a picture that was reduced while decoding, and the factor."""

    shape: tuple[int, int]
    reduction: int = 1  # the side of the block that each of them stands for


def resize_rows(
    planes: Rows,
    source: FullSize,
    shape: tuple[int, int],
    wrap: bool = False,
    method: str = "bilinear",
) -> Rows:
    """H × W × channels at another size, made as the rows are asked for.

    With `wrap`, the left and right edges are joined.
    """
    tall, wide = (side / source.reduction for side in source.shape)
    rows, down = taps(tall, shape[0], method, False)
    columns, across = (table.T for table in taps(wide, shape[1], method, wrap))
    # A tap past the edge has no weight, and must not make us fetch the far side of the picture.
    rows = np.where(down != 0, rows, rows[np.arange(len(rows)), down.argmax(axis=1)][:, None])

    # So many rows at a time that their sources fit the cache, yet few of those are fetched twice.
    # The kernel makes 16 at once.
    step = 16 * max(
        _RADII[method] ** 2, math.ceil(BAND_PIXELS / planes.shape[1] * shape[0] / tall / 16)
    )

    def make(band: slice) -> Floats:
        out = np.empty((planes.shape[2], band.stop - band.start, shape[1]), np.float32)
        for part in slices(out.shape[1], step):
            sources, weights = rows[band][part], down[band][part]
            first = int(sources.min())
            fetched = np.moveaxis(planes[first : int(sources.max()) + 1], 2, 0)
            for channel, plane in enumerate(fetched):
                out[channel, part] = kernels.resample(
                    plane, sources - first, weights, columns, across
                )
        return np.moveaxis(out, 0, 2)

    return LazyRows((*shape, planes.shape[2]), np.float32, make)


class MeanAndVariance(NamedTuple):
    mean: Floats
    variance: Floats | None  # of the pixels that each one stands for; None if nothing was shrunk


def resize_with_variance(
    plane: Callable[[slice], Floats], shape: Shape, small: Shape, wrap: bool
) -> MeanAndVariance:
    """As `resize`, for a plane that is made a few rows at a time and never held whole."""
    mean = np.empty(small, np.float32)
    if small == shape:
        each_band(lambda rows: np.copyto(mean[rows], plane(rows)), shape)
        return MeanAndVariance(mean, None)
    rows_from, row_weights = taps(shape[0], small[0], "bilinear", wrap=False)
    columns_from, column_weights = taps(shape[1], small[1], "bilinear", wrap)
    variance = np.empty(small, np.float32)

    def shrink_band(rows: slice) -> None:
        sources, weights = rows_from[rows], row_weights[rows]
        first, last = sources[weights > 0].min(), sources[weights > 0].max()
        given, sources = plane(slice(first, last + 1)), sources.clip(first, last) - first
        low = np.empty((2, len(sources), shape[1]), np.float32)
        kernels.blend_rows(given, sources, weights, low[0])
        kernels.blend_rows(given * given, sources, weights, low[1])
        turned = np.ascontiguousarray(low.reshape(-1, shape[1]).T)
        narrow = np.empty((small[1], 2 * len(sources)), np.float32)
        kernels.blend_rows(turned, columns_from, column_weights, narrow)
        mean[rows], squares = np.split(narrow.T, 2)
        variance[rows] = squares - mean[rows] ** 2

    each(shrink_band, slices(small[0], BAND_ROWS))
    return MeanAndVariance(mean, variance)


class Canvas:
    """A linear picture, kept `reduction` times smaller than it is painted."""

    def __init__(self, height: int, width: int, reduction: int = 1) -> None:
        self.shape, self.reduction = (height, width), reduction
        self.rgb = new_rgb(math.ceil(height / reduction), math.ceil(width / reduction))

    @property
    def bands(self) -> list[slice]:
        """Runs of rows that split no block."""
        step = math.ceil(bands(self.shape)[0].stop / self.reduction) * self.reduction
        return slices(self.shape[0], step)

    def paint(self, rows: slice, painter: Callable[[Floats], object], check: bool = False) -> None:
        """Let `painter` fill these full-size rows. With `check`, raise NeedsFullSize if need be."""
        if self.reduction == 1:
            painter(self.rgb[rows])
            return
        band = new_rgb(rows.stop - rows.start, self.shape[1])
        painter(band)
        if check and not (band.min() >= 0 and band.max() <= LARGEST):
            raise NeedsFullSize
        for channel in range(3):
            self.put(rows, band[..., channel], self.rgb[..., channel])

    def put(self, rows: slice, values: Floats, plane: Floats) -> None:
        """Average full-size rows of one channel into a plane of the canvas's size."""
        where = slice(rows.start // self.reduction, math.ceil(rows.stop / self.reduction))
        kernels.average_blocks(np.ascontiguousarray(values), self.reduction, plane[where])


def average_blocks(codes: Array, factor: int) -> Array:
    """Integer H × W × 3, averaged over whole blocks of `factor` pixels a side."""
    if factor == 1:
        return codes
    height, width = codes.shape[0] // factor, codes.shape[1] // factor
    rows = codes[: height * factor, : width * factor].reshape(height, factor, width, factor, 3)
    columns = rows.sum(axis=1, dtype=np.uint32)
    total = sum(columns[:, :, k] for k in range(factor))
    return np.asarray((total + factor**2 // 2) // factor**2, codes.dtype)


def halve(planes: Floats) -> Floats:
    """Means of 2 × 2 blocks of the last two axes. An odd last row or column is repeated."""
    height, width = planes.shape[-2:]
    if height % 2 or width % 2:
        margins = [(0, 0)] * (planes.ndim - 2) + [(0, height % 2), (0, width % 2)]
        planes = np.pad(planes, margins, mode="edge")
    rows = planes[..., ::2, :] + planes[..., 1::2, :]
    return (rows[..., ::2] + rows[..., 1::2]) * 0.25


def double(planes: Floats, shape: tuple[int, ...]) -> Floats:
    """Bilinear enlargement of the last two axes, back to the `shape` that was halved."""
    planes = planes.repeat(2, -2).repeat(2, -1)[..., : shape[0], : shape[1]]
    planes = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [(1, 1), (1, 1)], mode="edge")
    rows = planes[..., 1:-1, :]
    planes = (planes[..., :-2, :] + planes[..., 2:, :] + rows + rows) * 0.25
    columns = planes[..., 1:-1]
    return (planes[..., :-2] + planes[..., 2:] + columns + columns) * 0.25
