"""Demosaicing, in floats of any range and with noise unclipped.

We demosaic Bayer sensors ourselves, since LibRaw's AHD is slow and needs integers that are clipped
at black. On crops of 16 photographs, its error was also 4 dB higher than ours.
"""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli._kernels.contracts import DEMOSAIC_MARGIN
from hdrtm_cli.arrays import Array, Floats, Mask
from hdrtm_cli.bands import each, each_band, slices
from hdrtm_cli.development.model import GREEN, RED, RawImage, is_bayer, tiler

_TILE = 96, 512  # even, so that every tile has the same pattern; small, so that it stays in cache
# In noise deviations. The curves that we interpolate on must be nearly straight across the noise.
_PEDESTAL = 48


def demosaic(light: Floats, raw: RawImage, noise: float, reduction: int = 1) -> Floats:
    """Three planes from the sensor's. For a smaller picture, blocks of samples are averaged."""
    if reduction > 1:
        return bin_photosites(light, raw.pattern, reduction)
    if len(light) == 3:
        return light
    if raw.pattern.size == 1:
        return light.repeat(3, axis=0)
    if is_bayer(raw.pattern):
        return _demosaic_bayer(light[0], raw.pattern[0], _PEDESTAL * noise)
    if raw.interpolate:
        return raw.interpolate(light[0])
    return _demosaic_any_pattern(light[0], raw.pattern[0], _PEDESTAL * noise)


def smallest_block(pattern: Array) -> int:
    """The side, a power of two, of the smallest blocks that hold every colour of the sensor."""
    return 2 if is_bayer(pattern) else 1 << max(max(pattern.shape[1:]) - 1, 1).bit_length()


def bin_photosites(samples: Array, pattern: Array, side: int) -> Floats:
    """Each colour's mean in blocks of side × side. The last blocks repeat those before them."""
    height, width = samples.shape[1] // side, samples.shape[2] // side
    colours = range(3) if pattern.size > 1 else [GREEN] * 3
    # The weights repeat when both the pattern and the blocks do.
    down, across = np.lcm(pattern.shape[1:], side).tolist()
    repeated = np.tile(pattern, (1, down // pattern.shape[1], across // pattern.shape[2]))
    weights = []
    for colour in colours:
        blocks = (repeated == colour).reshape(len(pattern), -1, side, across // side, side)
        shares = blocks / blocks.sum(axis=(0, 2, 4), keepdims=True)
        weights.append(tiler(shares.reshape(repeated.shape).astype(np.float32), width * side))
    binned = np.empty((3, height, width), np.float32)

    def average(rows: slice) -> None:
        source = slice(rows.start * side, rows.stop * side)
        by_block = len(samples), -1, side, width * side
        band = samples[:, source, : width * side].astype(np.float32).reshape(by_block)
        for plane, weight in zip(binned, weights, strict=True):
            columns = np.einsum("pbyx,pbyx->bx", band, weight(source).reshape(by_block))
            plane[rows] = sum(columns[:, start::side] for start in range(side))

    each_band(average, (height, width * side**2))
    short = [(0, 0), (0, samples.shape[1] % side > 0), (0, samples.shape[2] % side > 0)]
    return np.pad(binned, np.array(short, int), "edge") if np.any(short) else binned


def _demosaic_bayer(mosaic: Floats, pattern: Array, pedestal: float) -> Floats:
    height, width = mosaic.shape
    red_row, red_column = np.argwhere(pattern == RED)[0].tolist()
    rgb = np.empty((3, height, width), np.float32)

    def interpolate(rows: slice) -> None:
        band = _with_margin(mosaic, rows, DEMOSAIC_MARGIN)
        for columns in slices(width, _TILE[1]):
            tile = band[:, columns.start : columns.stop + 2 * DEMOSAIC_MARGIN]
            out = rgb[:, rows, columns].transpose(1, 2, 0)
            kernels.demosaic_bayer(tile, (red_row, red_column), pedestal, out)

    each(interpolate, slices(height, _TILE[0]))
    return rgb


def _demosaic_any_pattern(mosaic: Floats, pattern: Array, pedestal: float) -> Floats:
    """Green is a local mean, and red and blue are green plus a local mean of their difference.

    It works on asinh of the light, where a bright edge does not ring into the dark beside it.
    """
    height, width = mosaic.shape
    knee, margin = max(pedestal, float(mosaic.max()) * 1e-9, 1e-12), 4
    colours = tiler(pattern[None].astype(np.uint8), width)(slice(0, height))[0]
    rgb = np.empty((3, height, width), np.float32)

    def interpolate(rows: slice) -> None:
        levels = np.arcsinh(_with_margin(mosaic, rows, margin) / knee)
        own_colour = _with_margin(colours, rows, margin)
        green = np.where(own_colour == GREEN, levels, _local_mean(levels, own_colour == GREEN, 1))
        for colour, plane in enumerate(rgb):
            known = own_colour == colour
            filled = np.where(known, levels, green + _local_mean(levels - green, known, 2))
            plane[rows] = np.sinh(filled[margin:-margin, margin:-margin].clip(max=levels.max()))
            plane[rows] *= knee

    each_band(interpolate, mosaic.shape)
    return rgb


def _with_margin(plane: Array, rows: slice, margin: int) -> Array:
    """Rows with a margin all round. Mirroring about the outermost pixel keeps a Bayer pattern."""
    start, stop = max(rows.start - margin, 0), min(rows.stop + margin, len(plane))
    missing = margin - (rows.start - start), margin - (stop - rows.stop)
    return np.pad(plane[start:stop], (missing, (margin, margin)), "reflect")


def _local_mean(values: Floats, known: Mask, reach: int) -> Floats:
    """The binomially weighted mean of the known values within `reach`."""
    sums = np.stack([values * known, known.astype(np.float32)])
    for axis in (1, 2) * reach:
        sums = np.roll(sums, 1, axis) + 2 * sums + np.roll(sums, -1, axis)
    return sums[0] / np.maximum(sums[1], 1)
