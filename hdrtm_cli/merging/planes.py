"""Small filters on the last two axes. SciPy has them, but is slower to import than a merge is."""

from collections.abc import Callable

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.resample import double, halve


def blur(planes: Floats, passes: int = 1) -> Floats:
    """The binomial filter, whose variance is half the number of passes."""
    return _filter(planes, passes, lambda before, at, after: (before + after + at + at) * 0.25)


def dilate(planes: Array, radius: int = 1) -> Array:
    return _filter(planes, radius, lambda a, b, c: np.maximum(np.maximum(a, b), c))


def erode(planes: Array, radius: int = 1) -> Array:
    return _filter(planes, radius, lambda a, b, c: np.minimum(np.minimum(a, b), c))


def fill_gaps(planes: Floats, known: Floats) -> Floats:
    """`planes` where `known` is 1, and elsewhere a smooth mean of the nearest known values.

    This is pull-push interpolation (Gortler et al. 1996). With nothing known it gives 0.
    """
    if known.size == 1:
        return planes * (known > 0)
    share = halve(known)
    coarse = fill_gaps(halve(planes * known) / np.maximum(share, 1e-12), np.minimum(4 * share, 1))
    return known * planes + (1 - known) * double(coarse, known.shape)


def flood_fill(seeds: Floats, region: Floats) -> Floats:
    """A coarse flood fill of `region` from `seeds`: 1 on and around what it reaches, else 0."""
    if max(region.shape) > 96:
        return double(flood_fill(halve(seeds), halve(region)), region.shape)
    reached, inside = seeds > 0, region > 0
    while (new := dilate(reached) & inside & ~reached).any():
        reached |= new
    return dilate(reached).astype(np.float32)


def label_regions(mask: Array) -> Array:
    """For each pixel, a number that only its 4-connected region of `mask` shares; 0 outside.

    Union-find on the horizontal runs: each round hooks every root to a lower neighbouring one.
    """
    starts = mask.copy()
    starts[:, 1:] &= ~mask[:, :-1]
    runs = starts.cumsum(dtype=np.int32).reshape(mask.shape) * mask
    touching = mask[:-1] & mask[1:] & (starts[:-1] | starts[1:])
    upper, lower = runs[:-1][touching], runs[1:][touching]
    roots = np.arange(runs.max() + 1, dtype=np.int32)
    while (roots[upper] != roots[lower]).any():
        pairs = np.array([roots[upper], roots[lower]])
        np.minimum.at(roots, pairs.max(axis=0), pairs.min(axis=0))
        while (roots != roots[roots]).any():
            roots = roots[roots]
    return roots[runs]


def sample_bilinear(plane: Floats, x: Floats, y: Floats) -> Floats:
    """Bilinear values at the given columns and rows, which are held inside the plane."""
    height, width = plane.shape
    x, y = x.clip(0, width - 1.001), y.clip(0, height - 1.001)
    left, top = x.astype(np.intp), y.astype(np.intp)
    across, down, at = x - left, y - top, top * width + left
    upper, lower = (
        plane.take(row) * (1 - across) + plane.take(row + 1) * across for row in (at, at + width)
    )
    return upper + down * (lower - upper)


def median(values: Floats) -> float:
    """The upper median, or 0 if empty. On 5,000 values NumPy's takes 100 µs, and this 8 µs."""
    if not values.size:
        return 0.0
    middle = values.size // 2
    return float(np.partition(values, middle, None)[middle])


def binned_medians(values: Floats, bins: Array) -> Floats:
    """The median of each bin's values, which must lie within ±8. An empty bin's is arbitrary."""
    counts = np.bincount(bins)
    ordered = np.sort(values + 16.0 * bins)
    middles = np.minimum(counts.cumsum() - (counts + 1) // 2, len(ordered) - 1)
    return (ordered[middles] + 8) % 16 - 8


def _filter(planes: Array, passes: int, mix: Callable[[Array, Array, Array], Array]) -> Array:
    if passes:
        margins = [(0, 0)] * (planes.ndim - 2) + [(passes, passes), (passes, passes)]
        planes = np.pad(planes, margins, mode="edge")
    for _ in range(passes):
        planes = mix(planes[..., :-2, :], planes[..., 1:-1, :], planes[..., 2:, :])
        planes = mix(planes[..., :-2], planes[..., 1:-1], planes[..., 2:])
    return planes
