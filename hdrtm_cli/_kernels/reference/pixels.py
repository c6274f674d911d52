"""Pixel conversion and resampling.

A `band` is float32, rows × columns × 3, stored plane by plane as `new_rgb` makes it.
"""

import numpy as np

from hdrtm_cli.arrays import LARGEST, Array, Floats, brightest_channel


def look_up(samples: Array, table: Floats, band: Floats) -> None:
    """band = table[samples], for uint8 or uint16 grey or RGB in any layout."""
    band[:] = table.take(samples, mode="clip")


def transform(band: Floats, matrix: Floats, lowest: float) -> None:
    """Multiply each pixel by a matrix, in place, and clip it to [lowest, LARGEST]."""
    wide = band.astype(np.float64)  # the largest values would overflow float32
    for channel, (red, green, blue) in enumerate(matrix):
        mixed = red * wide[..., 0] + green * wide[..., 1] + blue * wide[..., 2]
        band[..., channel] = mixed.clip(lowest, LARGEST)


def scale_by_luminance(band: Floats, weights: Floats, exponent: float, factor: float) -> None:
    """C′ = factor·Y^exponent·C, in place, for C ≥ 0 and an exponent in (0, 1]."""
    luminance = np.maximum(band @ weights.astype(np.float32), 1e-30)
    band *= (factor * luminance**exponent)[..., None]


def encode_srgb(band: Floats) -> None:
    """From linear light to sRGB code values in [0, 1], in place."""
    light = band.clip(0, 1)
    band[:] = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def recode(samples: Array, shares: Array, encoding: Array) -> Array:
    """From 8-bit RGB in one colour space to 8-bit RGB in another, in integers.

    `shares[c, v]` is what code value v of channel c adds to red, green and blue: three fields of 20
    bits in one int64, lowest first. The top 16 bits of each field's sum index `encoding`.
    """
    total = sum(shares[c].take(samples[..., c % samples.shape[2]]) for c in range(3))
    return np.dstack([encoding[total >> shift & 0xFFFF] for shift in (4, 24, 44)])


def average_blocks(plane: Floats, factor: int, out: Floats) -> None:
    """The mean of each block of factor × factor values; the last blocks may be smaller."""
    for axis in (0, 1):
        starts = np.arange(0, plane.shape[axis], factor)
        counts = np.expand_dims(np.diff(starts, append=plane.shape[axis]), 1 - axis)
        plane = np.add.reduceat(plane, starts, axis, np.float64) / counts
    out[:] = plane


def resample(plane: Floats, rows: Array, down: Floats, columns: Array, across: Floats) -> Floats:
    """out[y, x] = Σᵢ Σⱼ down[y, i]·across[j, x]·plane[rows[y, i], columns[j, x]]."""
    blended = np.einsum("yi,yix->yx", down, plane[rows])
    return np.einsum("jx,yjx->yx", across, blended[:, columns])


def gain_codes(
    band: Floats, sdr: Array, light: Floats, numbers: tuple[float, ...]
) -> tuple[Array, float, float]:
    """A gain map's 8-bit code values, and the least and the greatest gain, in stops.

    `numbers` are scale, knee, slope, offset, low and steps. The HDR pixel is scale·band, with each
    stop of its brightest channel above the knee made `slope` stops. The gain is
    log₂((HDR + offset)/(light[sdr] + offset)), and its code value is (gain − low)·steps.
    """
    scale, knee, slope, offset, low, steps = numbers
    with np.errstate(over="ignore"):
        hdr = np.minimum(band * np.float32(scale), 2.0**60)
    hdr *= (np.maximum(brightest_channel(hdr) / knee, 1) ** (slope - 1))[..., None]
    gains = np.log2((hdr + offset) / (light[sdr] + offset))
    codes = ((gains - low) * steps + 0.5).clip(0, 255).astype(np.uint8)
    return codes, float(gains.min()), float(gains.max())


def look_up_cube(band: Floats, cube: Floats, offset: float, steps: float, out: Floats) -> Array:
    """Tetrahedral interpolation in an N × N × N × 4 table, at steps·log₂(1 + band/offset).

    Returns the mask of the pixels to compute in some other way: those outside the table, and those
    in a cell whose first corner has a fourth value other than 0. Their `out` means nothing.
    """
    last = len(cube) - 1
    place = steps * np.log2(1 + np.maximum(band, 0) / np.float32(offset))
    outside = ((band < 0) | (place >= last)).any(axis=2)
    corner = np.minimum(place, last - 1).astype(np.intp)
    shares, first = place - corner, cube[tuple(np.moveaxis(corner, 2, 0))]
    out[:] = before = first[..., :3]
    for axis in np.moveaxis(np.argsort(-shares, axis=2), 2, 0):
        corner += axis[..., None] == np.arange(3)
        after = cube[tuple(np.moveaxis(corner, 2, 0))][..., :3]
        out += np.take_along_axis(shares, axis[..., None], 2) * (after - before)
        before = after
    return outside | (first[..., 3] != 0)
