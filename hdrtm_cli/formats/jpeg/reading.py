"""Ultra HDR JPEG: an ordinary picture, followed by a map of the gains that restore the scene."""

import io
from typing import BinaryIO

import numpy as np
from PIL import Image, JpegImagePlugin

from hdrtm_cli.arrays import Floats, new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.jpeg import gain_records as metadata
from hdrtm_cli.formats.jpeg import segments as jpeg_segments
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.formats.tiff.reading import upright
from hdrtm_cli.scene.colour import REC709, primaries_from_icc, srgb_decode
from hdrtm_cli.scene.limits import check_size, too_short
from hdrtm_cli.scene.model import Stored

_EXIF_ORIENTATION = 0x0112
_LINEAR = srgb_decode(np.arange(256, dtype=np.float32) / 255)


def dimensions(file: BinaryIO) -> tuple[int, int]:
    with foreign_decoder("JPEG"):
        return JpegImagePlugin.JpegImageFile(file).size


def decode(file: BinaryIO, settings: Settings) -> Stored:
    """The scene that the gain map restores in full, with 1 as the ordinary picture's white."""
    data = file.read()
    with foreign_decoder("JPEG"):
        base = open_jpeg(data)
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


def open_jpeg(data: bytes) -> JpegImagePlugin.JpegImageFile:
    # Not Image.open, which has a size limit of its own and warns of an index that it dislikes.
    return JpegImagePlugin.JpegImageFile(io.BytesIO(data))


def _find_gain_map(data: bytes) -> tuple[JpegImagePlugin.JpegImageFile, list[metadata.Gains]]:
    for picture in jpeg_segments.further_pictures(data):
        if channels := metadata.read_gains(picture):
            return open_jpeg(picture), channels
    announcements = [
        *jpeg_segments.payloads(data, metadata.ISO),
        *jpeg_segments.payloads(data, metadata.XMP),
    ]
    if any(len(text) == 4 or b"hdrgm:Version" in text for _, text in announcements):
        raise ContentError(
            "the gain map is missing; the file is truncated, or an editor dropped it"
        )
    raise ContentError("an ordinary JPEG picture with no gain map, not an HDR one")
