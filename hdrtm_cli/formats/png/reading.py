"""Decoding PNG."""

import os
from typing import BinaryIO

import imagecodecs

from hdrtm_cli.config import Settings
from hdrtm_cli.formats.decoded import Decoded, split_alpha
from hdrtm_cli.formats.files import read_all
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.formats.metadata.directories import exif_orientation
from hdrtm_cli.formats.png import header as png
from hdrtm_cli.scene.limits import check_size, too_short

_BEST_RATIO = 1100  # of deflate


def decode(file: BinaryIO, settings: Settings, least_side: int) -> Decoded:
    header = png.read_header(file)
    check_size(header.width, header.height, settings)
    if header.width * header.height * header.bits / 8 > _BEST_RATIO * file.seek(0, os.SEEK_END):
        raise too_short(header.width, header.height)
    with foreign_decoder("PNG"):  # Pillow would cut 16 bits to 8
        samples, alpha = split_alpha(imagecodecs.png_decode(read_all(file)))
    return Decoded(
        samples=samples,
        space=header.space,
        alpha=alpha,
        orientation=exif_orientation(png.metadata(file).exif),
        pixel_aspect=header.pixel_aspect,
    )
