"""Bringing a finished picture to its output size, and sharpening it there.

Averaging scene light would spread a lamp of one pixel into a white block. So our own looks map a
larger picture, and its display codes are shrunk. They are bounded, which allows a sharp filter.
"""

import numpy as np

from hdrtm_cli.arrays import Floats, luminance
from hdrtm_cli.bands import LazyRows, Rows
from hdrtm_cli.resample import resize_rows
from hdrtm_cli.scene.model import Scene, ShrinkTo


def finish_codes(codes: Rows, scene: Scene, sharpening: float) -> Rows:
    """An operator's picture of `scene`, at the size that was asked for."""
    if scene.shrink_to and scene.alpha is not None:
        codes = _shrink_with_alpha(codes, scene, scene.shrink_to, scene.framed(scene.alpha))
    elif scene.shrink_to:
        codes = shrink_codes(codes, scene.shrink_to, scene.panorama)
    return sharpen(codes, sharpening, scene.panorama) if sharpening else codes


def finish_alpha(scene: Scene) -> Floats | None:
    if scene.alpha is None:
        return None
    return average_plane(scene.framed(scene.alpha), scene).clip(0, 1)


def shrink_codes(codes: Rows, target: ShrinkTo, wrap: bool = False) -> Rows:
    small = resize_rows(codes, target.source, target.shape, wrap, "lanczos")

    def clip(rows: slice) -> Floats:
        band = small[rows]
        return band.clip(0, 1, out=band)

    return LazyRows(small.shape, np.float32, clip)


def average(planes: Rows, scene: Scene) -> Rows:
    """Light, alpha or gains at the output size, by a filter that never overshoots."""
    if not scene.shrink_to:
        return planes
    return resize_rows(planes, scene.shrink_to.source, scene.shrink_to.shape, scene.panorama)


def average_plane(plane: Floats, scene: Scene) -> Floats:
    return np.asarray(average(plane[..., None], scene))[..., 0]


def _shrink_with_alpha(codes: Rows, scene: Scene, target: ShrinkTo, alpha: Floats) -> Rows:
    """Straight colours are weighted by their alpha, or hidden ones would bleed into view.

    The sharp filter's weights can sum to nothing beside an edge, so it serves only opaque areas.
    """

    def weigh(rows: slice) -> Floats:
        weight = np.maximum(alpha[rows], 1e-4)[..., None]
        return np.dstack([codes[rows] * weight, weight])

    weighted = LazyRows((*codes.shape[:2], 4), np.float32, weigh)
    soft = average(weighted, scene)
    sharp = resize_rows(weighted, target.source, target.shape, scene.panorama, "lanczos")

    def divide(rows: slice) -> Floats:
        band = sharp[rows]
        at_edge = band[..., 3:] < 0.9
        if at_edge.any():
            band = np.where(at_edge, soft[rows], band)
        return (band[..., :3] / band[..., 3:]).clip(0, 1)

    return LazyRows((*target.shape, 3), np.float32, divide)


def sharpen(codes: Rows, amount: float, wrap: bool = False) -> Rows:
    """An unsharp mask on luma Y: C + amount·(Y − G∗Y), with G the 3 × 3 binomial (σ = 0.7).

    Leaving chroma alone avoids coloured fringes.
    """
    height = codes.shape[0]

    def make(rows: slice) -> Floats:
        above, below = int(rows.start > 0), int(rows.stop < height)
        band = codes[rows.start - above : rows.stop + below]
        luma = np.pad(luminance(band), ((1 - above, 1 - below), (0, 0)), "edge")
        luma = np.pad(luma, ((0, 0), (1, 1)), "wrap" if wrap else "edge")
        tall = luma[:-2] + 2 * luma[1:-1] + luma[2:]
        blurred = (tall[:, :-2] + 2 * tall[:, 1:-1] + tall[:, 2:]) / 16
        detail = np.float32(amount) * (luma[1:-1, 1:-1] - blurred)
        return (band[above : len(band) - below] + detail[..., None]).clip(0, 1)

    return LazyRows(codes.shape, np.float32, make)
