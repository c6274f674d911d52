"""Small filters on the last two axes. SciPy has them, but is slower to import than a merge is."""

from collections.abc import Callable

import numpy as np

from hdrtm_cli.arrays import Array, Floats


def halved(planes: Floats) -> Floats:
    """Means of 2 × 2 blocks. An odd last row or column is repeated."""
    planes = _padded(planes, (0, planes.shape[-2] % 2), (0, planes.shape[-1] % 2))
    rows = planes[..., ::2, :] + planes[..., 1::2, :]
    return (rows[..., ::2] + rows[..., 1::2]) * 0.25


def doubled(planes: Floats, shape: tuple[int, ...]) -> Floats:
    """Bilinear enlargement back to the `shape` that was halved."""
    return blurred(planes.repeat(2, -2).repeat(2, -1)[..., : shape[0], : shape[1]])


def blurred(planes: Floats, passes: int = 1) -> Floats:
    """The binomial filter, whose variance is half the number of passes."""
    return _filtered(planes, passes, lambda before, at, after: (before + after + at + at) * 0.25)


def dilated(planes: Array, radius: int = 1) -> Array:
    return _filtered(planes, radius, lambda a, b, c: np.maximum(np.maximum(a, b), c))


def eroded(planes: Array, radius: int = 1) -> Array:
    return _filtered(planes, radius, lambda a, b, c: np.minimum(np.minimum(a, b), c))


def filled(planes: Floats, known: Floats) -> Floats:
    """`planes` where `known` is 1, and elsewhere a smooth mean of the nearest known values.

    This is pull-push interpolation (Gortler et al. 1996). With nothing known it gives 0.
    """
    if known.size == 1:
        return planes * (known > 0)
    share = halved(known)
    coarse = filled(halved(planes * known) / np.maximum(share, 1e-12), np.minimum(4 * share, 1))
    return known * planes + (1 - known) * doubled(coarse, known.shape)


def connected(seeds: Floats, region: Floats) -> Floats:
    """1 on and around the parts of `region` that touch a seed, judged coarsely; 0 elsewhere."""
    if max(region.shape) > 96:
        return doubled(connected(halved(seeds), halved(region)), region.shape)
    reached, inside = seeds > 0, region > 0
    while (new := dilated(reached) & inside & ~reached).any():
        reached |= new
    return dilated(reached).astype(np.float32)


def sampled(plane: Floats, x: Floats, y: Floats) -> Floats:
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
    """The upper median, or 0 if empty. NumPy's is slower, and imports its masked arrays."""
    return (
        float(np.partition(values, values.size // 2, None)[values.size // 2])
        if values.size
        else 0.0
    )


def binned_medians(values: Floats, bins: Array) -> Floats:
    """The median of each bin's values, which must lie within ±8. An empty bin's is arbitrary."""
    counts = np.bincount(bins)
    ordered = np.sort(values + 16.0 * bins)
    middles = np.minimum(counts.cumsum() - (counts + 1) // 2, len(ordered) - 1)
    return (ordered[middles] + 8) % 16 - 8


def _filtered(planes: Array, passes: int, mix: Callable[[Array, Array, Array], Array]) -> Array:
    if passes:
        planes = _padded(planes, (passes, passes), (passes, passes))
    for _ in range(passes):
        planes = mix(planes[..., :-2, :], planes[..., 1:-1, :], planes[..., 2:, :])
        planes = mix(planes[..., :-2], planes[..., 1:-1], planes[..., 2:])
    return planes


def _padded(planes: Array, rows: tuple[int, int], columns: tuple[int, int]) -> Array:
    if not any(rows + columns):
        return planes
    return np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [rows, columns], mode="edge")
