"""Shrinking a scene for `max_size`, by averaging in linear light."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import LARGEST, Array, Floats, new_rgb
from hdrtm_cli.layers.resample import taps
from hdrtm_cli.rows import LazyRows, Rows
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.threads import BAND_PIXELS, each_band, slices


class FullSize(NamedTuple):
    """The full-size shape of a picture that was reduced while decoding, and the factor."""

    shape: tuple[int, int]
    reduction: int = 1  # the side of the block that each of them stands for


def shrunk(scene: Scene, longest: int, source: FullSize | None = None) -> Scene:
    """At most `longest` pixels a side, margins included."""
    source = source or FullSize(scene.shape)
    axes = list(zip(source.shape, scene.margins, strict=True))
    side = max(size + sum(margins) for size, margins in axes)
    if not 0 < longest < side:
        return scene
    (above, height, below), (left, width, right) = (
        _scaled_axis(before, size, after, longest / side) for size, (before, after) in axes
    )

    def shrink(planes: Rows) -> Floats:
        rows = resized(planes, source, (height, width), scene.panorama)
        small = new_rgb(height, width)[..., : planes.shape[2]]
        each_band(lambda band: np.minimum(rows[band], LARGEST, out=small[band]), small.shape)
        return small

    def shrink_plane(plane: Array) -> Floats:
        return shrink(plane[..., None])[..., 0]

    def shrink_colours(rgb: Floats | None) -> Floats | None:
        if rgb is None or scene.alpha is None:
            return None if rgb is None else shrink(rgb)
        # Straight colours are weighted by their alpha, or hidden ones would bleed into view.
        weight = np.maximum(scene.alpha, 1e-4)[..., None]
        small = shrink(LazyRows(rgb.shape, np.float32, lambda rows: rgb[rows] * weight[rows]))
        small /= shrink(weight)
        return np.minimum(small, LARGEST, out=small)

    rgb, valid = shrink_colours(scene.rgb), scene.valid
    assert rgb is not None
    valid = None if valid is None else shrink_plane(valid) > 0.9
    return replace(
        scene,
        rgb=rgb,
        sdr=shrink_colours(scene.sdr),
        out_of_gamut=shrink_colours(scene.out_of_gamut),
        alpha=None if scene.alpha is None else shrink_plane(scene.alpha).clip(0, 1),
        valid=valid if valid is not None and valid.any() else None,
        infinite=None,
        margins=((above, below), (left, right)),
    )


def fitted_shape(shape: tuple[int, int], longest: int) -> tuple[int, int]:
    """The shape that `shrunk` gives to a picture with no margins."""
    scale = min(longest / max(shape), 1) if longest else 1
    return _scaled_axis(0, shape[0], 0, scale)[1], _scaled_axis(0, shape[1], 0, scale)[1]


def resized(planes: Rows, source: FullSize, shape: tuple[int, int], wrap: bool = False) -> Rows:
    """H × W × channels at another size, by a triangle filter, made as the rows are asked for.

    With `wrap`, the left and right edges are joined.
    """
    tall, wide = (side / source.reduction for side in source.shape)
    rows, down = taps(tall, shape[0], "bilinear", False)
    columns, across = (one.T.copy() for one in taps(wide, shape[1], "bilinear", wrap))
    # A tap past the edge has no weight, and must not make us fetch the far side of the picture.
    rows = np.where(down > 0, rows, rows[np.arange(len(rows)), down.argmax(axis=1)][:, None])

    # So many rows at a time that their sources fit the cache, yet few of those are fetched twice.
    step = max(16, int(BAND_PIXELS / planes.shape[1] * shape[0] / tall))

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


def _scaled_axis(before: int, size: int, after: int, scale: float) -> tuple[int, int, int]:
    total = max(1, round((before + size + after) * scale))
    start = min(round(before * scale), total - 1)
    stop = max(min(round((before + size) * scale), total), start + 1)
    return start, stop - start, total - stop
