"""PNG in PQ or HLG, or linear."""

import os
from typing import BinaryIO

import imagecodecs

from hdrtm_cli.config import Settings
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.formats.png import header as png
from hdrtm_cli.formats.tiff.directories import exif_orientation
from hdrtm_cli.scene.limits import check_size, too_short
from hdrtm_cli.scene.model import Stored
from hdrtm_cli.scene.samples import from_samples, upright

_BEST_RATIO = 1100  # of deflate


def decode(file: BinaryIO, settings: Settings) -> Stored:
    header = png.read_header(file)
    check_size(header.width, header.height, settings)
    if header.width * header.height * header.bits / 8 > _BEST_RATIO * file.seek(0, os.SEEK_END):
        raise too_short(header.width, header.height)
    file.seek(0)
    with foreign_decoder("PNG"):  # Pillow would cut 16 bits to 8
        samples = imagecodecs.png_decode(file.read())
    orientation = exif_orientation(png.metadata(file).exif)
    stored = from_samples(upright(samples, orientation), header.space, settings)
    stored.pixel_aspect = header.pixel_aspect
    if orientation > 4 and header.pixel_aspect:
        stored.pixel_aspect = 1 / header.pixel_aspect
    return stored
