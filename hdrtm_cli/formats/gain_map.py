"""Ultra HDR JPEG: an ordinary picture, followed by a map of the gains that restore the scene."""

import io
import math
from typing import BinaryIO

import numpy as np
from PIL import Image, JpegImagePlugin

from hdrtm_cli.arrays import Array, Floats, luminance, new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats import gain_map_metadata as metadata
from hdrtm_cli.formats import jpeg, jpeg_segments
from hdrtm_cli.formats.colour import REC709, primaries_from_icc, srgb_decode
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.formats.scene import Scene, Stored, check_size, too_short
from hdrtm_cli.formats.tiff import upright

# The customary offset, 1/64, would swamp everything six stops below white.
OFFSET = 1 / 1024
GAIN_LIMITS = -10.0, 14.0  # stops; the map has only 256 steps
MOST_HEADROOM = math.log2(10_000 / 203)  # the brightest that PQ can signal, over reference white
MAP_QUALITIES = 90, 95, 98, 100
MAP_TOLERANCE = 0.07  # stops of luminance, for the median pixel
_EXIF_ORIENTATION = 0x0112
_LINEAR = srgb_decode(np.arange(256, dtype=np.float32) / 255)


def add_gain_map(picture: bytes, scene: Scene, quality: int) -> bytes:
    """`picture`, a JPEG, with log₂((HDR + offset)/(SDR + offset)) for each pixel and channel.

    SDR is the JPEG as decoded, so the map makes up for its losses too. The scene is scaled so that
    the median pixel is as bright on an HDR screen as on any other.
    """
    sdr = _LINEAR[np.asarray(_open(picture))]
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
        encoded = jpeg.encode(codes, quality, tagged=False)
        errors = np.asarray(_open(encoded), np.float32)[::3, ::3] - codes[::3, ::3]
        if np.median(np.abs(luminance(errors))) * stops_a_code <= MAP_TOLERANCE:
            break
    return encoded


def dimensions(file: BinaryIO) -> tuple[int, int]:
    with foreign_decoder("JPEG"):
        return JpegImagePlugin.JpegImageFile(file).size


def decode(file: BinaryIO, settings: Settings) -> Stored:
    """The scene that the gain map restores in full, with 1 as the ordinary picture's white."""
    data = file.read()
    with foreign_decoder("JPEG"):
        base = _open(data)
        gain_map, channels = _find_gain_map(data)
        for picture in (base, gain_map):
            check_size(*picture.size, settings)
            if picture.width * picture.height > 512 * len(data):  # a block takes a bit at least
                raise too_short(*picture.size)
        sdr = np.asarray(base.convert("RGB"))
        codes = np.asarray(gain_map.convert("RGB").resize(base.size, Image.Resampling.BILINEAR))
        orientation = base.getexif().get(_EXIF_ORIENTATION, 1)
        sdr, codes = upright(sdr, orientation), upright(codes, orientation)

    rgb = new_rgb(*sdr.shape[:2])
    for channel in range(3):
        gains = channels[channel % len(channels)]
        shares: Floats = np.linspace(0, 1, 256) ** (1 / gains.gamma)
        boosts = np.exp2(gains.low + (gains.high - gains.low) * shares).astype(np.float32)
        restored = (_LINEAR[sdr[..., channel]] + gains.sdr_offset) * boosts[codes[..., channel]]
        rgb[..., channel] = np.maximum(restored - gains.hdr_offset, 0)
    return Stored(
        rgb=rgb, primaries=primaries_from_icc(base.info.get("icc_profile") or b"") or REC709
    )


def _open(data: bytes) -> JpegImagePlugin.JpegImageFile:
    # Not Image.open, which has a size limit of its own and warns of an index that it dislikes.
    return JpegImagePlugin.JpegImageFile(io.BytesIO(data))


def _find_gain_map(data: bytes) -> tuple[JpegImagePlugin.JpegImageFile, list[metadata.Gains]]:
    for picture in jpeg_segments.further_pictures(data):
        if channels := metadata.read_gains(picture):
            return _open(picture), channels
    announcements = [
        *jpeg_segments.payloads(data, metadata.ISO),
        *jpeg_segments.payloads(data, metadata.XMP),
    ]
    if any(len(text) == 4 or b"hdrgm:Version" in text for _, text in announcements):
        raise ContentError(
            "the gain map is missing; the file is truncated, or an editor dropped it"
        )
    raise ContentError("an ordinary JPEG picture with no gain map, not an HDR one")
