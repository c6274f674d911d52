"""The gain map of an Ultra HDR JPEG: the gains that lead from its SDR image to the HDR one."""

import math
from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Array, luminance
from hdrtm_cli.bands import LazyRows, Rows, each, each_band, slices
from hdrtm_cli.formats.gain_maps import shoulder
from hdrtm_cli.formats.jpeg.scans import compress, decompress
from hdrtm_cli.scene.colour import srgb_decode
from hdrtm_cli.scene.highlights import HdrImage

# The customary offset, 1/64, would swamp everything six stops below white.
OFFSET = 1 / 1024
GAIN_LIMITS = -10.0, 14.0  # stops; the map has only 256 steps
MAP_QUALITIES = 90, 95, 98, 100
MAP_TOLERANCE = 0.07  # stops of luminance, for the median pixel
_MAP_NOISE = 0.3  # stops by which the map's own compression may overshoot
_SAMPLED_PIXELS = 1 << 19
_LINEAR = srgb_decode(np.arange(256, dtype=np.float32) / 255)


class CompressedMap(NamedTuple):
    data: bytes  # all that follows the application segments
    low: float  # the stops that code value 0 stands for
    high: float
    headroom: float  # the stops above white at which a display applies it in full
    slope: float  # of the `shoulder`


def make_gain_map(sdr: Array, hdr: HdrImage, least_quality: int) -> CompressedMap:
    """log₂((HDR + offset)/(SDR + offset)) for each pixel and channel.

    `sdr` is the JPEG as decoded, so the map makes up for its losses too. HDR is `hdr`, scaled,
    under the `shoulder`.
    """
    peak = max(hdr.peak, 1)
    headroom = min(peak + _MAP_NOISE, shoulder.CEILING)
    slope = shoulder.slope_for(peak, shoulder.CEILING - _MAP_NOISE)

    def gains(rows: slice, low: float = 0, steps: float = 0) -> tuple[Array, float, float]:
        numbers = hdr.scale, 2.0**shoulder.KNEE, slope, OFFSET, low, steps
        return kernels.gain_codes(hdr.rgb[rows], sdr[rows], _LINEAR, numbers)

    lows, highs = zip(*each_band(lambda rows: gains(rows)[1:], sdr.shape), strict=True)
    # Whole sixteenths are exact in both kinds of metadata.
    low = math.floor(16 * max(min(*lows, 0), GAIN_LIMITS[0])) / 16
    high = math.ceil(16 * min(max(*highs, headroom), GAIN_LIMITS[1])) / 16
    steps = 255 / (high - low)
    codes = LazyRows(sdr.shape, np.uint8, lambda rows: gains(rows, low, steps)[0])
    data = compress(codes, _map_quality(codes, MAP_TOLERANCE * steps, least_quality))
    return CompressedMap(data, low, high, headroom, slope)


def _map_quality(codes: Rows, tolerance: float, least: int) -> int:
    """The lowest JPEG quality that keeps sampled rows of the map accurate. Noise needs more."""
    strips = slices(codes.shape[0], 8)
    strips = strips[:: max(1, codes.shape[0] * codes.shape[1] // _SAMPLED_PIXELS)]
    sample = np.concatenate(each(codes.__getitem__, strips))
    *lower, highest = sorted({max(quality, least) for quality in MAP_QUALITIES})
    for quality in lower:
        errors = decompress(compress(sample, quality))[::3, ::3].astype("f4") - sample[::3, ::3]
        if np.median(np.abs(luminance(errors))) <= tolerance:
            return quality
    return highest
