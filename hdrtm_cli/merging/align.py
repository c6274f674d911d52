"""Frame alignment: how the camera moved between two frames.

The homography H minimises Σ ρ(I(H·x) − a·T(x) − b), coarse to fine. With the gain a and offset b
free, that is the correlation criterion of Evangelidis and Psarakis (2008). We depart from it in
three ways: the sum runs over the strongest edge of each small block only, the loss ρ ignores
what moved, and a prior keeps H rigid where the edges are too few to say more. H is then replaced
by a simpler model (the identity, a shift, or a rigid motion) unless it fits measurably better.

A movement is a 3 × 3 matrix on coordinates whose origin is the picture's centre and whose unit is
half its longer side, so it holds at any size.
"""

import math
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.merging.matching import match_histograms
from hdrtm_cli.merging.planes import blur, median, sample_bilinear
from hdrtm_cli.resample import halve

IDENTITY: Floats = np.eye(3)
_POINTS = 5000
_COARSEST = 48  # pixels across the pyramid's top level
_COMPARED = 160  # pixels across the level at which candidates are compared
_NOISE_SLOPE = 0.004  # a slope, in log light a pixel, that noise could give
_SHARP_SLOPE = 0.1  # the slope of a clear edge
_SIGNIFICANT = 3  # standard errors
_FEWEST_EDGES = 24
_UNRELATED, _FOUND = 0.28, 0.35  # thresholds on `Match.agreement`
# Standard deviations of shift (two), rotation, zoom, shear (two), tilt (two), gain and offset.
_PRIOR_SIGMAS = np.array([0.1, 0.1, 0.05, 0.005, 0.001, 0.001, 0.003, 0.003, 1, 1])


class Match(NamedTuple):
    movement: Floats  # from the first frame's coordinates to the second's
    agreement: float | None  # of the edges' directions: 1 for all, 0 by chance; None if unknown

    @property
    def found(self) -> bool:
        return self.agreement is not None and self.agreement >= _FOUND

    @property
    def other_scene(self) -> bool:
        return self.agreement is not None and self.agreement < _UNRELATED


def pixel_grid(shape: tuple[int, ...], step: float = 1) -> Floats:
    """The matrix from a movement's coordinates to the columns and rows of `step`-pixel blocks."""
    height, width = shape[:2]
    unit = max(height, width) / 2 / step
    return np.array(
        [[unit, 0, width / 2 / step - 0.5], [0, unit, height / 2 / step - 0.5], IDENTITY[2]]
    )


def in_pixels(movement: Floats, shape: tuple[int, ...], step: float = 1) -> Floats:
    """The movement as a matrix on columns and rows."""
    grid = pixel_grid(shape, step)
    return grid @ movement @ np.linalg.inv(grid)


def transform_points(matrix: Floats, x: Array, y: Array) -> tuple[Floats, Floats]:
    across, down, depth = (row[0] * x + row[1] * y + row[2] for row in matrix.tolist())
    return across / depth, down / depth


def corners(shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The columns and rows of the top left, top right, bottom left and bottom right pixels."""
    return np.array([0.0, 1, 0, 1]) * (shape[1] - 1), np.array([0.0, 0, 1, 1]) * (shape[0] - 1)


def displacement(movement: Floats, shape: tuple[int, ...]) -> float:
    """The farthest that a corner moves, in pixels."""
    before = corners(shape)
    return float(
        np.hypot(*np.subtract(transform_points(in_pixels(movement, shape), *before), before)).max()
    )


def match(first: Array, second: Array, quick: bool = False) -> Match:
    """Align two 8-bit sRGB previews. The result never fits worse than no movement does.

    A `quick` match only tells whether they show one scene, and stops as soon as it knows.
    """
    if min(first.shape[:2]) < 16:
        return Match(IDENTITY, None)
    pyramid = [match_histograms(first, second)]
    while max(shape := pyramid[-1][0].shape) >= 2 * _COARSEST and min(shape) >= 32:
        pyramid.append((halve(pyramid[-1][0]), halve(pyramid[-1][1])))
    count = max(sum(max(fixed.shape) >= _COMPARED for fixed, _ in pyramid) - 1, 0)
    noisy = any(map(_mostly_noise, pyramid[count]))
    while noisy and count < len(pyramid) and any(map(_mostly_noise, pyramid[count])):
        count += 1
    if count == len(pyramid):
        return Match(IDENTITY, None)

    def level(k: int) -> _Level:
        return _Level(*pyramid[k], pixel_grid(first.shape, 2**k), _POINTS // (3 if k > 1 else 1))

    levels = [level(k) for k in reversed(range(count, len(pyramid)))]
    coarse, compared = levels[:-1], levels[-1]
    if len(compared.x) < _FEWEST_EDGES:
        return Match(IDENTITY, None)

    # A large subject that moved gives a second answer, so several are refined and the best kept.
    candidates: list[tuple[float, int, Floats]] = []
    for start in [*levels[0].likely_shifts(), None]:
        found = compared.refine(IDENTITY if start is None else _coarse_to_fine(start, coarse))
        candidates.append((compared.cost(found), len(candidates), found))
        if candidates[-1][0] < 0.25 or (quick and compared.agreement(found) > 0.5):
            candidates = candidates[-1:] if quick else candidates
            break
    fine = [] if quick else [level(k) for k in reversed(range(count))]
    movement = _coarse_to_fine(min(candidates)[2], fine)
    last = fine[-1] if fine else compared
    if last.cost(movement) >= last.cost(IDENTITY):
        movement = IDENTITY
    elif not quick and len(last.x) >= _FEWEST_EDGES:
        movement = last.simplify(movement)
    agreement = compared.agreement(movement)
    # Noise lowers the agreement, so that a middling one then proves nothing.
    return Match(movement, None if noisy and 0.12 < agreement < _FOUND else agreement)


def _coarse_to_fine(movement: Floats, levels: "list[_Level]") -> Floats:
    for level in levels:
        movement = level.refine(movement)
    return movement


class _Level:
    """One pyramid level: the two planes, and the edge points chosen in the fixed one."""

    def __init__(self, fixed: Floats, moving: Floats, grid: Floats, points: int) -> None:
        self.fixed, self.moving, self.grid = blur(fixed), blur(moving), grid
        rows, columns = _strongest_edges(self.fixed, points)
        self.values = self.fixed[rows, columns]
        self.across = (self.fixed[rows, columns + 1] - self.fixed[rows, columns - 1]) / 2
        self.down = (self.fixed[rows + 1, columns] - self.fixed[rows - 1, columns]) / 2
        self.x, self.y = transform_points(np.linalg.inv(grid), columns, rows)
        # Dividing by this turns a difference into pixels, so that faint edges count too.
        self.slope = np.hypot(self.across, self.down) + 2 * _NOISE_SLOPE

    def likely_shifts(self) -> list[Floats]:
        """The two highest peaks of the details' cross-correlation."""
        height, width = self.fixed.shape
        size = 2 * height, 2 * width
        details = (np.tanh(20 * (plane - blur(plane, 4))) for plane in (self.fixed, self.moving))
        fixed, moving = (np.fft.rfft2(detail, size) for detail in details)
        scores = np.fft.fftshift(np.fft.irfft2(moving * fixed.conj(), size))
        down, across = np.ogrid[-height:height, -width:width]
        scores[(abs(down) > height / 4) | (abs(across) > width / 4)] = -np.inf
        shifts = []
        for _ in range(2):
            row, column = np.unravel_index(scores.argmax(), size)
            shift = np.array([column - width, row - height])
            scores[np.hypot(across - shift[0], down - shift[1]) < 3] = -np.inf
            shifts.append(_movement(np.r_[shift / self.grid[0, 0], np.zeros(6)]))
        return shifts

    def refine(self, movement: Floats, free: int = 8, weights: Floats | float = 1) -> Floats:
        """Inverse compositional Gauss-Newton steps, reweighted for the Geman-McClure loss.

        Only the first `free` parameters are fitted, and the others are held at zero.
        """
        if len(self.x) < _FEWEST_EDGES:
            return movement
        x, y, unit = self.x, self.y, self.grid[0, 0]
        u, v = self.across * unit, self.down * unit
        radial = u * x + v * y
        geometry = [
            u,
            v,
            v * x - u * y,
            radial,
            u * x - v * y,
            u * y + v * x,
            -radial * x,
            -radial * y,
        ]
        jacobian = (
            np.array([*geometry, self.values - self.values.mean(), np.ones_like(x)]) / self.slope
        )
        light, sigmas = np.zeros(2), _PRIOR_SIGMAS.copy()
        sigmas[free:8] = 1e-9
        for _ in range(12):
            errors, inside = self._errors(movement)
            if inside.sum() < _FEWEST_EDGES:
                break
            remaining = errors - light @ jacobian[8:]
            spread = max(1.5 * median(abs(remaining[inside])), 0.02)
            weighted = jacobian * (weights * inside / (1 + (remaining / (3 * spread)) ** 2) ** 2)
            prior = (4 * spread / sigmas) ** 2  # 4, since neighbours' errors are not independent
            step = np.linalg.solve(
                weighted @ jacobian.T + np.diag(prior),
                weighted @ errors + prior * np.r_[_parameters(movement), 0, 0],
            )
            movement, light = movement @ np.linalg.inv(_movement(step)), step[8:]
            movement = movement / movement[2, 2]
            if abs(step[:8]).max() * unit < 0.02:
                break
        return movement

    def cost(self, movement: Floats) -> float:
        """About the share of the edges that lie over a third of a pixel off."""
        plausible = abs(_parameters(movement)[3:]).max() <= 0.15
        return float(self._losses(movement).mean()) if plausible else math.inf

    def simplify(self, homography: Floats) -> Floats:
        """The model with the fewest parameters whose loss is within noise of the best one's.

        Spare parameters would follow whatever drifts, such as clouds. Sharp edges count most in
        this test, since they are where a misalignment shows.
        """
        weights = np.minimum(self.slope / _SHARP_SLOPE, 1) ** 2
        # A fit to all edges is the more precise, but one to the sharp edges escapes the clouds.
        simpler = [self.refine(homography, free, own) for free in (2, 3) for own in (1, weights)]
        models = [IDENTITY, *simpler, homography]
        losses = np.array([self._losses(model) for model in models]) * weights
        excess = losses - losses[losses.sum(axis=1).argmin()]
        noise = np.sqrt((excess**2).sum(axis=1))
        return models[np.argmax(excess.sum(axis=1) <= _SIGNIFICANT * noise)]

    def agreement(self, movement: Floats) -> float:
        """The mean cosine between the two planes' gradients at the edge points."""
        x, y = transform_points(self.grid @ movement, self.x, self.y)
        across = sample_bilinear(self.moving, x + 1, y) - sample_bilinear(self.moving, x - 1, y)
        down = sample_bilinear(self.moving, x, y + 1) - sample_bilinear(self.moving, x, y - 1)
        lengths = np.hypot(across, down) * np.hypot(self.across, self.down) + 1e-9
        cosines = (across * self.across + down * self.down) / lengths
        return float(np.average(cosines, weights=np.minimum(self.slope, 10 * _NOISE_SLOPE)))

    def _losses(self, movement: Floats) -> Floats:
        """For each edge, from 0 where it is aligned to 1 where it is far off."""
        errors, inside = self._errors(movement)
        if inside.sum() < _FEWEST_EDGES:
            return np.ones_like(errors)
        errors = (errors - median((errors * self.slope)[inside]) / self.slope) ** 2
        return np.where(inside, errors / (errors + 0.1), 0.7)

    def _errors(self, movement: Floats) -> tuple[Floats, Array]:
        x, y = transform_points(self.grid @ movement, self.x, self.y)
        height, width = self.moving.shape
        inside = (x >= 1) & (x <= width - 2) & (y >= 1) & (y <= height - 2)
        return (sample_bilinear(self.moving, x, y) - self.values) / self.slope, inside


def _mostly_noise(plane: Floats) -> bool:
    """Whether noise outweighs edges: halving a picture steepens edges but flattens noise."""
    fine, coarse = (abs(np.diff(blur(level))).mean() for level in (plane, halve(plane)))
    return bool(coarse < 0.85 * fine)


def _strongest_edges(plane: Floats, most: int) -> tuple[Array, Array]:
    """The row and column of the steepest point of each block that has an edge."""
    steepness = abs(plane[2:-2, 3:-1] - plane[2:-2, 1:-3]) + abs(
        plane[3:-1, 2:-2] - plane[1:-3, 2:-2]
    )
    side = min(math.ceil((steepness.size / most) ** 0.5), min(steepness.shape))
    down, across = (length // side for length in steepness.shape)
    blocks = steepness[: down * side, : across * side].reshape(down, side, across, side)
    best = blocks.swapaxes(1, 2).reshape(down, across, -1).argmax(axis=2)
    rows = np.arange(down)[:, None] * side + best // side
    columns = np.arange(across) * side + best % side
    kept = steepness[rows, columns] > 2 * _NOISE_SLOPE
    return rows[kept] + 2, columns[kept] + 2


def _movement(parameters: Floats) -> Floats:
    across, down, turn, zoom, stretch, shear, pan, tilt = parameters[:8]
    return IDENTITY + np.array(
        [
            [zoom + stretch, shear - turn, across],
            [shear + turn, zoom - stretch, down],
            [pan, tilt, 0],
        ]
    )


def _parameters(movement: Floats) -> Floats:
    (a, b, across), (c, d, down), (pan, tilt, _) = movement - IDENTITY
    return np.array([across, down, (c - b) / 2, (a + d) / 2, (a - d) / 2, (b + c) / 2, pan, tilt])
