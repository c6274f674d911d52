"""Whether two thumbnails show one view, whatever their exposures."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.merging.align import displacement, in_pixels, match, transform_points
from hdrtm_cli.merging.matching import brightness, match_histograms
from hdrtm_cli.merging.planes import blur, sample_bilinear

_TILES = 12  # along the longer side
_FAINT = 0.005  # RMS detail, in log light, that noise and JPEG blocks could give
_DARK = 24  # of 255
_CORRELATED = 0.5
_FEWEST_TILES = 4


class Similarity(NamedTuple):
    share: float | None  # of the detailed tiles that agree; None if there is too little to compare
    movement: float = 0.0  # of the corner that moved most, as a share of the longer side


def compare_views(first: Array, second: Array, may_be_turned: bool = False) -> Similarity:
    """For upright thumbnails. If an orientation tag is in doubt, the best turn counts."""
    found = [
        _compare(first, turned) for turned in _turns(second, may_be_turned) if _fits(first, turned)
    ]
    # A turn that cannot be judged may be the right one, so it outranks those that disagree.
    return max(
        found,
        key=lambda result: 0.5 if result.share is None else result.share,
        default=Similarity(0.0),
    )


def _turns(tones: Array, every: bool) -> Iterator[Array]:
    for side in (tones, tones[:, ::-1]) if every else (tones,):
        yield from (np.rot90(side, k) for k in range(4 if every else 1))


def _fits(first: Array, second: Array) -> bool:
    return bool(np.allclose(first.shape, second.shape, atol=2))


def _compare(first: Array, second: Array) -> Similarity:
    height, width, _ = np.minimum(first.shape, second.shape)
    pair = (np.ascontiguousarray(tones[:height, :width]) for tones in (first, second))
    darker, brighter = sorted(pair, key=brightness)
    found = match(brighter, darker, quick=True)
    if found.agreement is None or found.other_scene:
        return Similarity(0.0 if found.other_scene else None)
    fixed, moving = match_histograms(brighter, darker)
    # Near black, noise and rounding hide the darker frame's detail.
    lit = (darker[..., 1] > _DARK).astype(np.float32)
    share = _agreeing_share(fixed, moving, lit, in_pixels(found.movement, fixed.shape))
    return Similarity(share, displacement(found.movement, fixed.shape) / max(height, width))


def _agreeing_share(fixed: Floats, moving: Floats, lit: Floats, warp: Floats) -> float | None:
    """Correlate band-passed detail tile by tile: two book covers share a layout, but no detail.

    Each tile may slip by a pixel, for parallax. The centre, where the subject is, counts most.
    """
    height, width = fixed.shape
    x, y = transform_points(warp, np.arange(width)[None, :], np.arange(height)[:, None])
    inside = (x >= 0) & (x <= width - 1) & (y >= 0) & (y <= height - 1)
    counted = inside * blur(sample_bilinear(lit, x, y), 2)
    ours, theirs = (
        (blur(plane, 2) - blur(plane, 8)) * counted
        for plane in (fixed, sample_bilinear(moving, x, y))
    )
    side = min(max(max(height, width) // _TILES, 12), height, width)
    rows, columns = height // side, width // side

    def tile_means(values: Floats) -> Floats:
        tiles = values[: rows * side, : columns * side].reshape(rows, side, columns, side)
        return tiles.mean(axis=(1, 3))

    powers = np.array([tile_means(ours**2), tile_means(theirs**2)])
    slips = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1)]
    product = np.max([tile_means(ours * np.roll(theirs, slip, (0, 1))) for slip in slips], axis=0)
    agrees = product > _CORRELATED * np.sqrt(powers.prod(axis=0))
    # Detail in one frame alone counts too, once it is too strong to be that frame's noise.
    detailed = (powers.min(axis=0) > _FAINT**2) | (powers.max(axis=0) > (4 * _FAINT) ** 2)
    if detailed.sum() < _FEWEST_TILES:
        return None
    weights = np.outer(np.hanning(rows + 4)[2:-2], np.hanning(columns + 4)[2:-2])
    return float(np.average(agrees, weights=weights * detailed))
