"""Lateral chromatic aberration, measured from the picture's own edges.

A lens draws red and blue at slightly other sizes than green. Across an edge, the centroid of a
channel's rise in linear light marks where that channel drew the edge, whatever the colours on its
two sides and however blurred the channel is. We fit the centroids' distances from green's with

    shift(p) = p·(k₁ + k₂·|p|²),

where p is the place from the picture's centre.
"""

import math
from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import each
from hdrtm_cli.development.model import BLUE, GREEN, RED, Warp
from hdrtm_cli.merging.planes import median

_LONGER_SIDE = 1500  # at most, of the copy that is measured
_REACH = 4  # of an edge's profile to either side, in that copy's pixels
_LINES = 150  # rows, and columns, that are searched for edges
_LEAST_CONTRAST = 0.2  # (high − low) / (high + low)
_FEWEST_EDGES = 50  # in each half of the evidence
_MOST_EDGES = 12_000  # candidates in each direction
_NEGLIGIBLE = 0.25  # pixels


class _Edges(NamedTuple):
    places: Floats  # 2 × N: x and y from the centre, with 1 at a corner
    normals: Floats  # 2 × N, toward the brighter side
    shifts: Floats  # 3 × N: each channel's distance from green along the normal; NaN if unclear


def lateral_aberration(rgb: Floats) -> tuple[Warp, float] | None:
    """The warp that aligns red and blue with green, and its largest shift; or None."""
    _, height, width = rgb.shape
    factor = -(-max(height, width) // _LONGER_SIDE)
    if min(height, width) < 16 * _REACH * factor:
        return None
    small = rgb
    if factor > 1:
        small = np.empty((3, -(-height // factor), -(-width // factor)), np.float32)
        each(lambda plane: kernels.average_blocks(rgb[plane], factor, small[plane]), range(3))
    along_rows, along_columns = _find_edges(small), _find_edges(small.swapaxes(1, 2))
    edges = _Edges(
        np.hstack([along_rows.places, along_columns.places[::-1]]),
        np.hstack([along_rows.normals, along_columns.normals[::-1]]),
        np.hstack([along_rows.shifts, along_columns.shifts]) * factor,
    )
    coefficients = np.zeros((3, 2))
    # Some places over the whole frame, at which fits are compared.
    x, y = np.meshgrid(np.linspace(0, width, 9), np.linspace(0, height, 9))
    grid = _terms(_from_centre(x, y, (height, width)))
    for colour in (RED, BLUE):
        coefficients[colour] = _confirmed_fit(edges, colour, grid)
    largest = float(np.hypot(*np.tensordot(coefficients, grid, 1).swapaxes(0, 1)).max())
    if not largest:
        return None

    def sources(x: Floats, y: Floats, shape: tuple[int, int]) -> Floats:
        pixels = np.array(np.meshgrid(x, y))
        terms = _terms(_from_centre(pixels[0], pixels[1], shape))
        return pixels + np.tensordot(coefficients, terms, 1)

    return Warp(sources, aligns_colours=True), largest


def _from_centre(x: Floats, y: Floats, shape: tuple[int, ...]) -> Floats:
    return np.array([x - (shape[1] - 1) / 2, y - (shape[0] - 1) / 2]) / (math.hypot(*shape) / 2)


def _terms(places: Floats) -> Floats:
    """The shifts in x and y that k₁ and k₂ stand for."""
    return np.array([places, places * (places**2).sum(axis=0)])


def _find_edges(rgb: Floats) -> _Edges:
    """The clean edges that some of the rows cross."""
    _, height, width = rgb.shape
    step = max(height // _LINES, 1)
    lines = np.ascontiguousarray(rgb[GREEN, 1:-1:step])
    slope = np.abs(lines[:, 2:] - lines[:, :-2])  # at columns 1 to width − 2
    middle, before, after = (slope[:, _REACH - 1 + k : width - _REACH - 1 + k] for k in (0, -1, 1))
    steep = middle > _LEAST_CONTRAST * np.abs(lines[:, _REACH:-_REACH])
    y, x = np.nonzero(steep & (middle > before) & (middle >= after))
    every = len(y) // _MOST_EDGES + 1
    y, x = y[::every] * step + 1, x[::every] + _REACH

    green = rgb[GREEN]
    gradients = np.array([green[y, x + 1] - green[y, x - 1], green[y + 1, x] - green[y - 1, x]])
    crossed = np.abs(gradients[0]) > np.abs(gradients[1])
    y, x, gradients = y[crossed], x[crossed], gradients[:, crossed].astype(np.float64)
    normals = gradients / np.hypot(*gradients)

    profiles = rgb[:, y, x + np.arange(-_REACH, _REACH + 1)[:, None]].astype(np.float64)
    rises, total = np.diff(profiles, axis=1), profiles[:, -1] - profiles[:, 0]
    clean = np.abs(total) > 0.75 * np.abs(rises).sum(axis=1)
    clean &= np.abs(total) > _LEAST_CONTRAST * np.abs(profiles[:, -1] + profiles[:, 0])
    centroids = np.arange(2 * _REACH) @ rises / np.where(clean, total, np.nan)
    # Where a profile still rises at its ends, a shift moves its centroid by less.
    first, last = rises[GREEN, [0, -1]] / np.where(clean[GREEN], total[GREEN], np.nan)
    response = 1 - first * (centroids[GREEN] + 0.5) - last * (2 * _REACH - 0.5 - centroids[GREEN])
    response[response < 0.6] = np.nan
    shifts = (centroids - centroids[GREEN]) * normals[0] / response
    return _Edges(_from_centre(x, y, (height, width)), normals, shifts)


def _confirmed_fit(edges: _Edges, colour: int, grid: Floats) -> Floats:
    """A channel's coefficients, or zeros unless the edges agree on them however they are halved.

    A lens treats all edges alike, while a scene's own coloured outlines belong to one place, or
    follow the bright side.
    """
    clear = np.isfinite(edges.shifts[colour])
    places, normals, shifts = (
        edges.places[:, clear],
        edges.normals[:, clear],
        edges.shifts[colour, clear],
    )
    design = (_terms(places) * normals).sum(axis=1).T
    on_black_squares = np.floor(places * 8).sum(axis=0) % 2 == 0
    brighter_outward = design[:, 0] > 0
    for half in (on_black_squares, brighter_outward):
        if min(np.count_nonzero(half), np.count_nonzero(~half)) < _FEWEST_EDGES:
            return np.zeros(2)
        first, second = (_robust_fit(design[part], shifts[part]) for part in (half, ~half))
        mean = (first + second) / 2
        size, doubt = (np.hypot(*np.tensordot(fit, grid, 1)) for fit in (mean, first - mean))
        if size.max() < _NEGLIGIBLE or size.mean() < 2 * doubt.mean():
            return np.zeros(2)
    return mean


def _robust_fit(design: Floats, shifts: Floats) -> Floats:
    """Least squares, reweighted with Cauchy's function. A slight ridge keeps unseen terms at 0."""
    coefficients = np.zeros(2)
    for _ in range(6):
        errors = np.abs(shifts - design @ coefficients)
        weights = 1 / (1 + (errors / (2 * median(errors) + 1e-3)) ** 2)
        weighted = design.T * weights
        ridge = np.diag([1e-4, 1e-3]) * weights.sum()
        coefficients = np.linalg.solve(weighted @ design + ridge, weighted @ shifts)
    return coefficients
