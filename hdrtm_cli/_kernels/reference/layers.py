"""The solver, the bilateral grid and the guided enlargement."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrtm_cli._kernels.contracts import Step
from hdrtm_cli.arrays import Array, Floats


def admm_rows(
    signal: Floats,
    base: Floats,
    duals: Floats,
    seam: Floats,
    rows: slice,
    wrap_across: bool,
    wrap_down: bool,
    step: Step,
) -> Floats:
    """Update the duals of `rows` in place, and return those rows of the next right-hand side.

    `duals` holds u1 and u2 across, then u1 and u2 down. `seam` is a private copy of the four for
    the row above the band, which another thread may be updating.
    """
    around = np.arange(rows.start - 1, rows.stop + 1)
    s, b = (plane.take(around, 0, mode="wrap" if wrap_down else "clip") for plane in (signal, base))
    signal_slope, base_slope = (_gradient(plane, wrap_across) for plane in (s, b))
    detail_slope = signal_slope - base_slope
    u = np.concatenate([seam[:, None], duals[:, rows]], axis=1)

    v = base_slope - u[0::2]
    if step.edge:
        length = np.hypot(*v)
        limit = step.base_threshold / (1 + (np.hypot(*signal_slope) / step.edge) ** 4)
        clipped = v * (np.minimum(length, limit) / np.maximum(length, 1e-30))
    else:
        clipped = np.clip(v, -step.base_threshold, step.base_threshold)
    c1 = v - clipped
    q = detail_slope - u[1::2]
    c2 = np.where(abs(q) >= step.detail_threshold, q - np.copysign(step.detail_shrink, q), 0)
    u1, u2 = -clipped * step.dual_decay, (c2 - q) * step.dual_decay
    duals[0::2, rows], duals[1::2, rows] = u1[:, 1:], u2[:, 1:]

    across, down = (c1 + u1 - base_slope) + step.detail_weight * (detail_slope - c2 - u2)
    inflow = (np.roll(across[1:], 1, axis=1) - across[1:]) + (down[:-1] - down[1:])
    return (step.fidelity * (s[1:-1] - b[1:-1]) + inflow) / (1 + step.detail_weight)


def _gradient(rows: Floats, wrap: bool) -> Floats:
    """The differences across and down, for all rows but the last."""
    beyond = rows[:-1, :1] if wrap else rows[:-1, -1:]
    return np.stack([np.diff(rows[:-1], append=beyond), np.diff(rows, axis=0)])


def solve_columns(values: Floats, leaks: Floats, columns: slice, wrap: bool) -> None:
    """Solve (shift + DᵀD) x = column in place; D is the periodic or mirrored difference down it.

    With r + 1/r = 2 + shift, the matrix is (1 − r·z)(1 − r/z)/r: a recursive filter down the
    column, then one up it. They are given leak = 1 − r, since r itself rounds to 1 in float32.
    """
    values, leaks = values[:, columns], leaks[columns]

    def state_after(period: Floats) -> Floats:
        """Of a filter that has passed over these rows endlessly."""
        state, share = np.zeros((2, len(leaks)), np.float32)
        for row in period:
            state += row - leaks * state
            share += leaks * (1 - share)
        return state / share

    state = state_after(values if wrap else np.concatenate([values, values[::-1]]))
    for row in values:
        row[:] = state = state + (row - leaks * state)
    state = state_after(values[::-1]) if wrap else state / leaks
    for row in values[::-1]:
        state += row - leaks * state
        row[:] = state * (1 - leaks)


def splat(
    values: Floats,
    guide: Floats,
    row_cells: Array,
    column_cells: Array,
    low: float,
    scale: float,
    grid: Floats,
) -> None:
    """Add each value, and a count of 1, to the cell at the level nearest (guide − low)·scale."""
    levels = (np.clip((guide - low) * scale, 0, grid.shape[2] - 2) + 0.5).astype(np.intp)
    cells = row_cells[:, None], column_cells, levels
    np.add.at(grid[..., 0], cells, values)
    np.add.at(grid[..., 1], cells, 1)


def slice_grid(
    grid: Floats,
    guide: Floats,
    row_cells: Array,
    down: Floats,
    column_cells: Array,
    across: Floats,
    low: float,
    scale: float,
) -> Floats:
    """Read a grid trilinearly at (row cell + down, column cell + across, (guide − low)·scale)."""
    position = np.clip((guide - low) * scale, 0, grid.shape[2] - 2)
    level = position.astype(np.intp)
    slabs = mix(grid[row_cells], grid[row_cells + 1], down[:, None, None])
    y = np.arange(len(guide))[:, None]
    left, right = (
        mix(slabs[y, x, level], slabs[y, x, level + 1], position - np.floor(position))
        for x in (column_cells, column_cells + 1)
    )
    return mix(left, right, across)


def mix(start: Floats, end: Floats, share: Floats | float) -> Floats:
    return start + share * (end - start)


def fit_models(signal: Floats, base: Floats, flat: float) -> Floats:
    """The offset and the slope that give signal − base, for all but the outer rows and columns.

    The slope is 1 − Σ ∇base·∇signal/(Σ |∇signal|² + flat²), from 0 to 1, over 3 × 3 pixels.
    """

    def step_products(one: Floats) -> Floats:
        down, across = (np.diff(one, axis=axis) * np.diff(signal, axis=axis) for axis in (0, 1))
        windows = sliding_window_view(down, (2, 3)), sliding_window_view(across, (3, 2))
        return windows[0].sum(axis=(2, 3)) + windows[1].sum(axis=(2, 3))

    share = np.clip(step_products(base) / (step_products(signal) + flat * flat), 0, 1)
    return np.stack([share * signal[1:-1, 1:-1] - base[1:-1, 1:-1], 1 - share])


def guided_rows(
    models: Floats, guide: Floats, above: Array, down: Floats, left: Array, across: Floats
) -> Floats:
    """offset + slope·guide, both read bilinearly from `models` at (above + down, left + across)."""
    upper, lower = (
        mix(rows[..., left], rows[..., left + 1], across)
        for rows in (models[:, above], models[:, above + 1])
    )
    offset, slope = mix(upper, lower, down[:, None])
    return np.ascontiguousarray(offset + slope * guide)


def fold(rows: Floats) -> Floats:
    """Each row's even samples, followed by its odd ones backwards."""
    return np.concatenate([rows[:, ::2], rows[:, 1::2][:, ::-1]], axis=1)


def add_unfolded(folded: Floats, rows: Floats) -> None:
    evens = (rows.shape[1] + 1) // 2
    rows[:, ::2] += folded[:, :evens]
    rows[:, 1::2] += folded[:, evens:][:, ::-1]


def blend_rows(plane: Floats, sources: Array, weights: Floats, out: Floats) -> None:
    """Each row of `out` is the weighted sum of the rows of `plane` that `sources` lists for it."""
    out[:] = 0
    for source, weight in zip(sources.T, weights.T, strict=True):
        out += weight[:, None] * plane[source]
