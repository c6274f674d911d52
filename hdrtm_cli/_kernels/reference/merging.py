"""The merging of exposures.

Pictures are C-contiguous float32 planes, 3 × H × W. `state` is 2 × H × W: each pixel's sum of
weights, and the light at which the merge so far clips there.
"""

from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array, Floats


class SensorModel(NamedTuple):
    """One frame's range and noise, in the merge's units of light."""

    ceiling: float  # the light that clips
    fade_start: float  # the shares of a ceiling between which a value loses its weight
    fade_stop: float
    read: float  # light y has the variance read + shot·y + relative·y²
    shot: float
    relative: float

    def variance(self, rgb: Floats) -> Floats:
        level = grey(rgb)
        return self.read + level * (self.shot + level * self.relative)

    def clipped(self, rgb: Floats, ceiling: Floats | float) -> Floats:
        """From 0 to 1, as the brightest channel nears the ceiling."""
        share = (rgb.max(axis=0) / ceiling - self.fade_start) / (self.fade_stop - self.fade_start)
        share = share.clip(0, 1)
        return share * share * (3 - 2 * share)

    def blown(self, rgb: Floats, ceiling: Floats) -> Floats:
        """Like `clipped`, but later and gentler: it is 1 only where no detail is left."""
        share = (rgb.max(axis=0) / ceiling - self.fade_start) / (1 - self.fade_start)
        return share.clip(0, 1) ** 2


def grey(rgb: Floats) -> Floats:
    return 0.25 * (rgb[0] + rgb[2]) + 0.5 * rgb[1]


def linearise(codes: Array, light: Floats, matrix: Floats | None, out: Floats, rows: slice) -> None:
    """Fill `rows` of `out` with the light of uint8 or uint16 H × W × 3 codes.

    `light` has each channel's value for every 16-bit code. `matrix` takes a column and row of `out`
    to those of `codes`, which are then interpolated by Keys's cubic, with the edges repeated.
    """
    height, width = codes.shape[:2]
    if matrix is None:
        values = codes[rows].astype(np.float32)
    else:
        y, x = np.ogrid[rows, :width]
        across, down, depth = (row[0] * x + row[1] * y + row[2] for row in matrix)
        columns, pixels = _cubic_taps(across / depth, width), codes.reshape(-1, 3)
        values = np.zeros((*depth.shape, 3), np.float32)
        for row, weight in _cubic_taps(down / depth, height):
            values += weight * sum(
                share * pixels.take(row * width + at, 0) for at, share in columns
            )
    wide = (values * (257 if codes.itemsize == 1 else 1) + 0.5).clip(0, 65535).astype(np.intp)
    for channel in range(3):
        out[channel, rows] = light[channel].take(wide[..., channel])


def compare(
    merged: Floats,
    state: Floats,
    frame: Floats,
    sensor: SensorModel,
    cell: int,
    out: Floats,
    rows: slice,
) -> None:
    """Fill `rows` of the 12 planes of `out` with the cells' means that `deghost.Cells` lists."""
    pixels = slice(rows.start * cell, rows.stop * cell)
    merged, (weight, ceiling), frame = merged[:, pixels], state[:, pixels], frame[:, pixels]
    top = sensor.fade_start * np.minimum(ceiling, sensor.ceiling)
    own, cut = np.minimum(merged, top), np.minimum(frame, top)
    noise = 1 / weight + sensor.variance(cut)
    blown = sensor.blown(merged, ceiling)
    scatter = abs(grey(own) - grey(cut))
    planes = np.array(
        [*own, *cut, *blown * (frame - merged) / _hue(merged), noise, blown**2, scatter]
    )
    for axis in (1, 2):
        starts = np.arange(0, planes.shape[axis], cell)
        counts = np.diff(starts, append=planes.shape[axis]).astype(np.float32)
        planes = np.add.reduceat(planes, starts, axis) / (counts[:, None] if axis == 1 else counts)
    out[:, rows] = planes


def blend(
    merged: Floats,
    state: Floats,
    frame: Floats,
    sensor: SensorModel,
    cell: int,
    guides: Floats,
    strictness: float,
    rows: slice,
) -> None:
    """Add `rows` of the frame to `merged` and `state`.

    `guides` are planes of cells. The first is the deghosting weight. A frame that is shorter than
    those before has four more, from `deghost.highlights`. A lone pixel loses its weight too,
    if its squared difference passes `1 / strictness` times the variance and a fifth of the light.
    """
    merged, (weight, ceiling), frame = merged[:, rows], state[:, rows], frame[:, rows]
    guides = enlarge_cells(guides, np.arange(rows.start, rows.stop), cell, 1)
    guides = enlarge_cells(guides, np.arange(merged.shape[2]), cell, 2)

    high = np.maximum(frame, merged)
    variance = sensor.variance(high)
    own, difference = 1 / variance, grey(frame) - grey(merged)
    allowed = 1 / weight + variance + strictness * (0.2 * grey(high)) ** 2
    agreement = 1 / (1 + (strictness * difference**2 / allowed) ** 2)
    added = guides[0] * agreement * (1 - sensor.clipped(high, sensor.ceiling)) * own
    mean, total = merged + added / (weight + own) * (frame - merged), weight + added
    if len(guides) > 1:
        clipped, accepted = sensor.clipped(merged, ceiling), guides[1]
        lifted = merged + sensor.blown(merged, ceiling) * _hue(merged) * guides[2:]
        mean += clipped * (lifted + accepted * (frame - lifted) - mean)
        total += clipped * accepted * (own - total)
        risen = ceiling * np.maximum(
            lifted.max(axis=0) / np.maximum(merged.max(axis=0), ceiling), 1
        )
        ceiling[:] = risen + accepted * (sensor.ceiling - risen)
    merged[:], weight[:] = mean, total


def _hue(rgb: Floats) -> Floats:
    """Each channel's share of the light added to a highlight, so that it keeps its colour."""
    return np.maximum(rgb / (rgb.max(axis=0) + 1e-30), 0.1)


def _cubic_taps(places: Floats, length: int) -> list[tuple[Array, Floats]]:
    places = places.clip(0, length - 1)
    first = places.astype(np.intp)
    t = (places - first).astype(np.float32)[..., None]
    weights = (
        ((-0.5 * t + 1) * t - 0.5) * t,
        (1.5 * t - 2.5) * t * t + 1,
        ((-1.5 * t + 2) * t + 0.5) * t,
        (0.5 * t - 0.5) * t * t,
    )
    return [((first + k - 1).clip(0, length - 1), weight) for k, weight in enumerate(weights)]


def enlarge_cells(cells: Floats, pixels: Array, cell: int, axis: int) -> Floats:
    """Linear interpolation between the cells' centres, along one axis."""
    last = cells.shape[axis] - 1
    places = ((pixels + 0.5) / cell - 0.5).clip(0, last)
    first = places.astype(np.intp)
    share = (places - first).astype(np.float32)
    before, after = cells.take(first, axis), cells.take(np.minimum(first + 1, last), axis)
    return before + (share[:, None] if axis == 1 else share) * (after - before)
