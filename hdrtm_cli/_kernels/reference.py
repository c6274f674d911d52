"""Each compiled kernel in plain NumPy: its definition, its test oracle and its fallback.

Pictures are C-contiguous float32.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrtm_cli._kernels.contracts import DAMAGED, FINISH_RANGE, TRUNCATED, Shading, Step
from hdrtm_cli.arrays import Array, Floats, brightest_channel, luminance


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
    s, b = (one.take(around, 0, mode="wrap" if wrap_down else "clip") for one in (signal, base))
    signal_slope, base_slope = (_gradient(one, wrap_across) for one in (s, b))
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
    slabs = _mix(grid[row_cells], grid[row_cells + 1], down[:, None, None])
    y = np.arange(len(guide))[:, None]
    left, right = (
        _mix(slabs[y, x, level], slabs[y, x, level + 1], position - np.floor(position))
        for x in (column_cells, column_cells + 1)
    )
    return _mix(left, right, across)


def _mix(start: Floats, end: Floats, share: Floats | float) -> Floats:
    return start + share * (end - start)


def look_up(values: Floats, table: Floats) -> Floats:
    """Interpolate a curve whose knots are spread evenly over [0, 1]; it is constant outside."""
    return np.interp(values, np.linspace(0, 1, len(table)), table).astype(np.float32)


def log_light(rgb: Floats, floor: float, top: float, share: float) -> Floats:
    """log₂(1 + N/floor) up to `top`, for N `share` of the way from Y to the largest channel."""
    norm = _mix(luminance(rgb), brightest_channel(rgb), share)
    return np.minimum(_over_floor(norm, floor), top)


def _over_floor(light: Floats, floor: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.log2(1 + np.clip(light * np.float32(1 / floor), 0, 1e30))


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
        _mix(rows[..., left], rows[..., left + 1], across)
        for rows in (models[:, above], models[:, above + 1])
    )
    offset, slope = _mix(upper, lower, down[:, None])
    return np.ascontiguousarray(offset + slope * guide)


def shade(rgb: Floats, signal: Floats, fine: Floats, broad: Floats, tables: Shading) -> Floats:
    """The sRGB code values of linear pixels, given their `log_light` and the detail in it.

    Strong fine detail is limited, and what it loses goes back to the base. The largest channel
    passes through the finishing curve, and the others follow at a power of their ratios to it.
    Bleach draws the nearer channels up to it, as a shoulder on each channel would.
    """
    kept = fine / np.sqrt(1 + (fine / tables.strongest_detail) ** 2)
    place = (signal - kept) / tables.top
    curve, gain = (look_up(place, column) for column in tables.tones.T)
    level = _with_detail(curve, broad, tables.broad_ceiling)
    level = _with_detail(level, gain * kept, tables.ceiling)

    channels = _over_floor(rgb, tables.floor)
    most = brightest_channel(channels)
    spread = most + brightest_channel(-channels)
    wanted = level + min(tables.saturation, 1) * (most - signal)
    place = (wanted - FINISH_RANGE[0]) / (FINISH_RANGE[1] - FINISH_RANGE[0])
    peak, fade, bleach = (look_up(place, curve)[..., None] for curve in tables.finish.T)
    strength = tables.saturation * tables.colour_power / (1 + fade * spread[..., None])
    below = most[..., None] - channels
    shown = np.exp2(peak - strength * below * (1 - bleach / (1 + below))).clip(0, 1)
    return np.where(shown < 0.0031308, 12.92 * shown, 1.055 * shown ** (1 / 2.4) - 0.055)


def _with_detail(level: Floats, detail: Floats, ceiling: float) -> Floats:
    """Detail that would lift a pixel past the ceiling is softly limited."""
    return level + detail / np.hypot(1, detail.clip(0) / np.maximum(ceiling - level, 0.25))


def denoise_chroma(rgb: Floats, rows: slice, noise: float, wrap: bool) -> Floats:
    """Those rows, with their luminance kept and weak departures from the local colour removed.

    The local colour is the mean of 5 × 5 pixels, two apart, scaled to the pixel's luminance. A
    departure of length r from it is multiplied by r⁴/(r⁴ + noise⁴).
    """
    height, width = rgb.shape[:2]
    steps, columns = range(-4, 5, 2), np.arange(width)
    tall = sum(rgb[(np.arange(height)[rows] + step).clip(0, height - 1)] / 32 for step in steps)
    taps = [
        (columns + step) % width if wrap else (columns + step).clip(0, width - 1) for step in steps
    ]
    local = np.sum([np.take(tall, tap, axis=1) for tap in taps], axis=0)
    own = rgb[rows]
    colour = local / (luminance(local)[..., None] + np.float32(1e-37))
    expected = colour * luminance(own)[..., None]
    departure = own - expected
    with np.errstate(over="ignore"):
        length = (np.square(departure * np.float32(1 / noise))).sum(axis=2, keepdims=True)
        return own - departure / (1 + length**2)


def dither(codes: Floats, down: Array, across: Array) -> Array:
    """8-bit RGB, rounded up or down by the 16-bit sum of its row's and its column's numbers."""
    offset = (down[:, None] + across) * np.float32(0.999 / 65536)
    return np.ascontiguousarray(np.clip(codes * 255 + offset[..., None], 0, 255), np.uint8)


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


def paeth(lines: Array, above: Array, pixel_bytes: int) -> Array:
    """Rows of bytes as PNG's filter 4 stores them, given the row above the first."""
    padded = np.pad(np.vstack([above, lines]).astype(np.int16), ((0, 0), (pixel_bytes, 0)))
    left, up, corner = (
        padded[1:, :-pixel_bytes],
        padded[:-1, pixel_bytes:],
        padded[:-1, :-pixel_bytes],
    )
    misses = [abs(left + up - corner - guess) for guess in (left, up, corner)]
    predicted = np.choose(np.argmin(misses, axis=0), [left, up, corner])
    return np.insert((lines - predicted).astype(np.uint8), 0, 4, axis=1)


def unpack_rgbe(data: bytes | memoryview, planes: Array) -> int:
    """Decode Radiance scanlines into H × 4 × W bytes; return the bytes used, or an error."""
    width, at = planes.shape[2], 0
    for y, row in enumerate(planes):
        mark = data[at : at + 4]
        if len(mark) < 4:
            return TRUNCATED
        if not 8 <= width <= 32767 or mark[:2] != b"\2\2" or mark[2] > 127:
            at = _unpack_pixels(data, at, row, planes[y - 1, :, -1].tobytes() if y else b"")
        elif mark[2] * 256 + mark[3] == width:
            at = _unpack_runs(data, at + 4, row)
        else:
            return DAMAGED
        if at < 0:
            break
    return at


def scale_rgbe(planes: Array, scales: Floats, out: Floats) -> None:
    """(mantissa + 0.5)·scales[exponent], from H × 4 × W bytes into H × W × 3."""
    out[...] = np.moveaxis((planes[:, :3] + np.float32(0.5)) * scales[planes[:, 3:]], 1, 2)


def _unpack_runs(data: bytes | memoryview, at: int, row: Array) -> int:
    for channel in row:
        line = bytearray()
        while len(line) < len(channel):
            if at >= len(data):
                return TRUNCATED
            stored, repeats = (1, data[at] - 128) if data[at] > 128 else (data[at], 1)
            if len(line) + stored * repeats > len(channel):
                return DAMAGED
            at += 1 + stored
            if at > len(data):
                return TRUNCATED
            line += bytes(data[at - stored : at]) * repeats
        channel[:] = np.frombuffer(line, np.uint8)
    return at


def _unpack_pixels(data: bytes | memoryview, at: int, row: Array, previous: bytes) -> int:
    line, shift = bytearray(), 0
    while len(line) < row.size:
        pixel, at = bytes(data[at : at + 4]), at + 4
        if len(pixel) < 4:
            return TRUNCATED
        if pixel[:3] != b"\1\1\1":
            previous, count, shift = pixel, 1, 0
        elif shift <= 24 and previous and len(line) + 4 * (pixel[3] << shift) <= row.size:
            count, shift = pixel[3] << shift, shift + 8
        else:
            return DAMAGED
        line += previous * count
    row[:] = np.frombuffer(line, np.uint8).reshape(-1, 4).T
    return at
