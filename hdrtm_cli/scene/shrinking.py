"""Shrinking a scene for `max_size`, by averaging in linear light."""

import math
from dataclasses import replace

import numpy as np

from hdrtm_cli.arrays import LARGEST, Array, Floats, new_rgb
from hdrtm_cli.bands import LazyRows, Rows, each_band
from hdrtm_cli.resample import FullSize, resize_rows
from hdrtm_cli.scene.model import Scene, ShrinkTo

# Decoders reduce with a box filter, so we ask for this much more and finish with a better one.
OVERSAMPLING = 1.4


def shrink_scene(scene: Scene, longest: int, source: FullSize | None = None) -> Scene:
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
        rows = resize_rows(planes, source, (height, width), scene.panorama)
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


def oversampled_side(longest: int) -> int:
    """The longer side at which our looks map a picture that will be shrunk to `longest`.

    The smaller the copy, the more we can afford: 1.4 times for 2048 pixels, and 4 times for 256.
    """
    return math.ceil(max(OVERSAMPLING * longest, math.sqrt(4096 * longest)))


def shrink_for_mapping(scene: Scene, longest: int, source: FullSize | None = None) -> Scene:
    """Shrink only as far as `oversampled_side`, and note the rest in `shrink_to`."""
    source = source or FullSize(scene.shape)
    height, width = (
        side + sum(pair) for side, pair in zip(source.shape, scene.margins, strict=True)
    )
    shape = fitted_shape((height, width), longest)
    if shape == (height, width):
        return scene
    side = max(scene.framed_shape)
    if (factor := side // oversampled_side(longest)) > 1:
        scene = shrink_scene(scene, side // factor, source)
        return replace(scene, shrink_to=ShrinkTo(shape, FullSize(scene.framed_shape)))
    return replace(scene, shrink_to=ShrinkTo(shape, FullSize((height, width), source.reduction)))


def fitted_shape(shape: tuple[int, int], longest: int) -> tuple[int, int]:
    """The shape that `shrink_scene` gives to a picture with no margins."""
    scale = min(longest / max(shape), 1) if longest else 1
    return _scaled_axis(0, shape[0], 0, scale)[1], _scaled_axis(0, shape[1], 0, scale)[1]


def _scaled_axis(before: int, size: int, after: int, scale: float) -> tuple[int, int, int]:
    total = max(1, round((before + size + after) * scale))
    start = min(round(before * scale), total - 1)
    stop = max(min(round((before + size) * scale), total), start + 1)
    return start, stop - start, total - stop
