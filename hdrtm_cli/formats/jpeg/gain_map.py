"""Ultra HDR JPEG: an ordinary picture, followed by a map of the gains that restore the scene."""

import math

import numpy as np

from hdrtm_cli.arrays import Array, luminance
from hdrtm_cli.formats.jpeg import gain_records as metadata
from hdrtm_cli.formats.jpeg import segments as jpeg_segments
from hdrtm_cli.formats.jpeg import writing as jpeg
from hdrtm_cli.formats.jpeg.reading import open_jpeg
from hdrtm_cli.scene.colour import srgb_decode
from hdrtm_cli.scene.model import Scene

# The customary offset, 1/64, would swamp everything six stops below white.
OFFSET = 1 / 1024
GAIN_LIMITS = -10.0, 14.0  # stops; the map has only 256 steps
MOST_HEADROOM = math.log2(10_000 / 203)  # the brightest that PQ can signal, over reference white
MAP_QUALITIES = 90, 95, 98, 100
MAP_TOLERANCE = 0.07  # stops of luminance, for the median pixel
_LINEAR = srgb_decode(np.arange(256, dtype=np.float32) / 255)


def add_gain_map(picture: bytes, scene: Scene, quality: int) -> bytes:
    """`picture`, a JPEG, with log₂((HDR + offset)/(SDR + offset)) for each pixel and channel.

    SDR is the JPEG as decoded, so the map makes up for its losses too. The scene is scaled so that
    the median pixel is as bright on an HDR screen as on any other.
    """
    sdr = _LINEAR[np.asarray(open_jpeg(picture))]
    hdr = scene.framed(scene.rgb)
    shown, seen = luminance(sdr), luminance(hdr)
    lit = (shown > 0) & (seen > 0)
    stops = float(np.median(np.log2(shown[lit]) - np.log2(seen[lit]))) if lit.any() else 0.0
    with np.errstate(over="ignore"):  # the gain is clipped anyway
        hdr = hdr * np.float32(2.0 ** np.clip(stops, -126, 126))
        gain = np.clip(np.log2((hdr + OFFSET) / (sdr + OFFSET)), *GAIN_LIMITS)
    # Whole sixteenths are exact in both kinds of metadata.
    low = math.floor(16 * min(float(gain.min()), 0)) / 16
    high = math.ceil(16 * max(float(gain.max()), 1 / 16)) / 16
    codes = ((gain - low) * (255 / (high - low)) + 0.5).astype(np.uint8)
    peak = float(np.percentile(np.minimum(hdr, 2**MOST_HEADROOM), 99.99))
    headroom = min(math.log2(max(peak, 2)), high)

    encoded = _encode_map(codes, (high - low) / 255, quality)
    gains = metadata.Gains(low, high, 1, OFFSET, OFFSET)
    second = jpeg_segments.insert(encoded, metadata.describe_map(gains, headroom))
    return jpeg_segments.join(picture, metadata.describe_container(len(second)), second)


def _encode_map(codes: Array, stops_a_code: float, least_quality: int) -> bytes:
    """At the lowest quality that is accurate enough. A noisy scene's map needs a high one."""
    for quality in sorted({max(one, least_quality) for one in MAP_QUALITIES}):
        encoded = jpeg.START + jpeg.compress(codes, quality)
        errors = np.asarray(open_jpeg(encoded), np.float32)[::3, ::3] - codes[::3, ::3]
        if np.median(np.abs(luminance(errors))) * stops_a_code <= MAP_TOLERANCE:
            break
    return encoded
