"""Writing Ultra HDR JPEG: an ordinary picture, then a map of the gains that restore the scene."""

import math
from dataclasses import replace

import imagecodecs
import numpy as np

from hdrtm_cli.arrays import Array, Floats, brightest_channel, luminance
from hdrtm_cli.formats.jpeg import gain_labels, shoulder
from hdrtm_cli.formats.jpeg.labels import jfif, labels
from hdrtm_cli.formats.jpeg.writing import START, compress
from hdrtm_cli.rows import LazyRows, Rows
from hdrtm_cli.scene.colour import srgb_decode
from hdrtm_cli.scene.highlights import matching_scale, scaled
from hdrtm_cli.scene.metadata import Metadata
from hdrtm_cli.threads import each_band

# The customary offset, 1/64, would swamp everything six stops below white.
OFFSET = 1 / 1024
GAIN_LIMITS = -10.0, 14.0  # stops; the map has only 256 steps
MAP_QUALITIES = 90, 95, 98, 100
MAP_TOLERANCE = 0.07  # stops of luminance, for the median pixel
_MAP_NOISE = 0.3  # stops by which the map's own compression may overshoot
_SAMPLED_PIXELS = 1 << 20
_LINEAR = srgb_decode(np.arange(256, dtype=np.float32) / 255)


def encode(
    pixels: Rows, scene: Floats, quality: int, stamp: bytes, pixel_aspect: float, metadata: Metadata
) -> bytes:
    """The JPEG of `pixels`, with log₂((HDR + offset)/(SDR + offset)) for each pixel and channel.

    SDR is the JPEG as decoded, so the map makes up for its losses too. HDR is the scene, scaled so
    that the median pixel is as bright on an HDR screen as on any other, under the `shoulder`.
    """
    picture = compress(pixels, quality)
    sdr = _decoded(picture)
    step = max(1, math.isqrt(sdr.size // 3 // _SAMPLED_PIXELS))
    sample = scene[::step, ::step]
    scale = matching_scale(luminance(_LINEAR[sdr[::step, ::step]]), luminance(sample))
    peaks = brightest_channel(scaled(sample, scale))
    peak = math.log2(max(float(np.percentile(peaks, 99.99)), 2))
    slope = shoulder.slope_for(peak, shoulder.CEILING - _MAP_NOISE)

    def gains(rows: slice) -> Floats:
        hdr = shoulder.bent(scaled(scene[rows], scale), slope)
        return np.clip(np.log2((hdr + OFFSET) / (_LINEAR[sdr[rows]] + OFFSET)), *GAIN_LIMITS)

    codes, low, high = _quantised(LazyRows(sdr.shape, np.float32, gains))
    headroom = min(peak + _MAP_NOISE, shoulder.CEILING, high)
    numbers = gain_labels.describe_map(low, high, OFFSET, headroom, slope)
    second = b"".join([START, jfif(), numbers, _compress_map(codes, (high - low) / 255, quality)])
    metadata = replace(metadata, xmp=gain_labels.announce_map(metadata.xmp, len(second)))
    return gain_labels.join(START + labels(stamp, pixel_aspect, metadata), picture, second)


def _quantised(gains: Rows) -> tuple[Array, float, float]:
    """The map's codes, and the gains that 0 and 255 stand for."""

    def extremes(rows: slice) -> tuple[float, float]:
        band = gains[rows]
        return float(band.min()), float(band.max())

    lows, highs = zip(*each_band(extremes, gains.shape), strict=True)
    # Whole sixteenths are exact in both kinds of metadata.
    low, high = math.floor(16 * min(*lows, 0)) / 16, math.ceil(16 * max(*highs, 1 / 16)) / 16
    steps = 255 / (high - low)
    codes = LazyRows(
        gains.shape, np.uint8, lambda rows: ((gains[rows] - low) * steps + 0.5).astype(np.uint8)
    )
    return np.asarray(codes), low, high


def _compress_map(codes: Array, stops_a_code: float, least_quality: int) -> bytes:
    """At the lowest quality that is accurate enough. A noisy scene's map needs a high one."""
    for quality in sorted({max(one, least_quality) for one in MAP_QUALITIES}):
        compressed = compress(codes, quality)
        errors = _decoded(compressed)[::3, ::3].astype(np.float32) - codes[::3, ::3]
        if np.median(np.abs(luminance(errors))) * stops_a_code <= MAP_TOLERANCE:
            break
    return compressed


def _decoded(compressed: bytes) -> Array:
    return imagecodecs.jpeg8_decode(START + compressed)
