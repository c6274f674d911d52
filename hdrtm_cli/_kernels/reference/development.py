"""The development of raw files: demosaicing, highlights, colour noise and lens correction."""

import numpy as np

from hdrtm_cli._kernels.contracts import DEMOSAIC_MARGIN
from hdrtm_cli._kernels.reference.merging import _cubic_taps
from hdrtm_cli.arrays import Array, Floats

_AROUND = (-1, 0, 1)


def demosaic_bayer(mosaic: Floats, red_site: tuple[int, int], pedestal: float, out: Floats) -> None:
    """Interpolate a white-balanced Bayer mosaic into `out`, which lacks its DEMOSAIC_MARGIN.

    At each red or blue site, green less that colour is a mean of Hamilton and Adams's estimates
    (US 5,629,734) to the north, south, east and west, each weighted by the inverse square of the
    roughness on that side (Pekkucuksen and Altunbasak 2010). Red and blue are green less such
    differences nearby. Our windows are smaller than theirs, and we work on (light + pedestal)^¼,
    where a lamp does not ring into the dark beside it.
    """
    root = np.sqrt(np.sqrt(np.maximum(mosaic + np.float32(pedestal), 0)))
    y, x = np.ogrid[: len(mosaic), : mosaic.shape[1]]
    is_green, is_red_row = (y + x + sum(red_site)) % 2 == 1, y % 2 == red_site[0]

    sides, own = [], np.zeros_like(root)
    for axis in (0, 1):
        near, far = (np.roll(root, reach, axis) + np.roll(root, -reach, axis) for reach in (1, 2))
        estimate = (near - root) / 2 - far / 4
        difference = np.where(is_green, -estimate, estimate)
        roughness = _change(difference, axis) + _change(root, axis) / 2
        window = sum(np.roll(roughness, (i, j), (0, 1)) for i in _AROUND for j in _AROUND)
        for side in (-1, 1):
            weight = np.roll(1 / (window + 1e-6) ** 2, side, axis)
            for reach, share in enumerate((0.5, 0.35, 0.15)):
                own += weight * share * np.roll(difference, side * reach, axis)
            sides.append((weight, side, axis))
    total = sum(weight for weight, _, _ in sides)
    own /= total
    opposite = sum(np.roll(own, (i, j), (0, 1)) for i in (-1, 1) for j in (-1, 1)) / 4

    green = np.where(is_green, root, root + own)
    planes = {1: green}
    for channel, in_row in ((0, is_red_row), (2, ~is_red_row)):
        known = np.where(in_row, own, opposite)
        between = sum(weight * np.roll(known, side, axis) for weight, side, axis in sides) / total
        planes[channel] = green - np.where(is_green, between, known)
    inner = slice(DEMOSAIC_MARGIN, -DEMOSAIC_MARGIN)
    for channel, plane in planes.items():
        out[..., channel] = np.maximum(plane[inner, inner], 0) ** 4 - pedestal


def rebuild_clipped(rgb: Floats, doubt: Array, rows: slice) -> None:
    """Rebuild `rows` of 3 × H × W. `doubt` covers only those, and is 255 where a channel clipped.

    A clipped channel is raised to the mean of the other two. As a second one clips, the colour is
    unknown, and fades to a neutral as bright as the brightest channel.
    """
    band, clipped = rgb[:, rows], doubt / np.float32(255)
    others = (band.sum(axis=0) - band) / 2
    raised = band + clipped * np.maximum(others - band, 0)
    band[:] = raised + np.sort(clipped, axis=0)[1] * (raised.max(axis=0) - raised)


def smooth_colour(rgb: Floats, guides: Floats, cell: int, pedestal: float, rows: slice) -> None:
    """Move R − G and B − G toward their local means in `rows` of 3 × H × W, keeping R + 6G + B.

    `guides` holds those two means, as shares of (R + 6G + B)/8 + pedestal, and a threshold t; at
    full width and for every `cell` rows. The share 1 / (1 + (d / t)⁴) of a departure d is removed.
    """
    places = ((np.arange(rows.start, rows.stop) + 0.5) / cell - 0.5).clip(0, guides.shape[1] - 1)
    first = places.astype(np.intp)
    upper, lower = guides[:, first], guides.take(first + 1, axis=1, mode="clip")
    *means, threshold = upper + (places - first)[:, None] * (lower - upper)
    red, green, blue = rgb[:, rows]
    level = (red + 6 * green + blue) / 8 + pedestal
    departures = np.array([red - green, blue - green]) - means * level
    departures /= 1 + ((departures**2).sum(axis=0) / (threshold**2 + 1e-30)) ** 2
    shift = departures.sum(axis=0) / 8
    red += shift - departures[0]
    green += shift
    blue += shift - departures[1]


def remap(plane: Floats, shifts: Floats, step: int, out: Floats, rows: slice) -> None:
    """Fill `rows` of `out` with out[y, x] = plane[y + dy, x + dx], repeating the edges.

    `shifts` holds dx and dy at every `step`th row and column, up to one past the picture, and is
    interpolated linearly. The plane is interpolated by Keys's cubic, held within the range of the
    four nearest pixels so that it cannot ring.
    """
    height, width = plane.shape
    y, x = np.ogrid[rows, :width]
    upper, lower = shifts[:, y[:, 0] // step], shifts[:, y[:, 0] // step + 1]
    nodes = upper + (y % step / step) * (lower - upper)
    first, second = nodes[..., x[0] // step], nodes[..., x[0] // step + 1]
    dx, dy = first + (x % step / step) * (second - first)
    down, across = _cubic_taps(y + dy, height), _cubic_taps(x + dx, width)
    value = sum(
        row_weight[..., 0] * column_weight[..., 0] * plane[row, column]
        for row, row_weight in down
        for column, column_weight in across
    )
    nearest = [plane[row, column] for row, _ in down[1:3] for column, _ in across[1:3]]
    out[rows] = np.clip(value, np.min(nearest, axis=0), np.max(nearest, axis=0))


def _change(plane: Floats, axis: int) -> Floats:
    return np.abs(np.roll(plane, 1, axis) - np.roll(plane, -1, axis))
