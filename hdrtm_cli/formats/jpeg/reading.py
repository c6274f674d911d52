"""JPEG with a gain map: an ordinary picture, followed by the gains that restore the scene."""

import io
from typing import BinaryIO

import numpy as np
from PIL import JpegImagePlugin

from hdrtm_cli.arrays import Array
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.gains.applying import apply_gains
from hdrtm_cli.formats.jpeg.header import Head, find_gain_map, read_head, read_record
from hdrtm_cli.formats.jpeg.segments import XMP
from hdrtm_cli.formats.jpeg.shoulder import straighten
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.formats.tiff.directories import exif_orientation
from hdrtm_cli.scene.limits import check_size, too_short
from hdrtm_cli.scene.model import Stored
from hdrtm_cli.scene.samples import from_samples, upright


def decode(file: BinaryIO, settings: Settings) -> Stored:
    base = read_head(file)
    gain_map, orientation = find_gain_map(file, base), exif_orientation(base.exif)
    stored = from_samples(
        upright(_samples(file, base, settings), orientation), base.space, settings
    )
    if gain_map and not stored.white_stated:  # a base in PQ or HLG is the scene already
        record = read_record(gain_map, base)
        if record.hdr_base:
            raise ContentError("the base picture is HDR but names no curve; try --colorspace pq")
        codes = upright(_samples(file, gain_map, settings), orientation)
        apply_gains(stored, codes, 8, record, gain_map.space.primaries, settings)
        straighten(stored.rgb, b"".join(gain_map.blocks(XMP)))
    return stored


def _samples(file: BinaryIO, head: Head, settings: Settings) -> Array:
    file.seek(head.start)
    data = file.read()
    with foreign_decoder("JPEG"):
        picture = open_jpeg(data)
        check_size(*picture.size, settings)
        if picture.width * picture.height > 512 * len(data):  # a block takes a bit at least
            raise too_short(*picture.size)
        return np.asarray(picture if picture.mode in ("L", "RGB") else picture.convert("RGB"))


def open_jpeg(data: bytes) -> JpegImagePlugin.JpegImageFile:
    # Not Image.open, which has a size limit of its own and warns of an index that it dislikes.
    return JpegImagePlugin.JpegImageFile(io.BytesIO(data))
