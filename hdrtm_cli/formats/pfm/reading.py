"""The pixels of a PFM file, which are stored bottom row first."""

import os
from functools import partial
from typing import BinaryIO

import numpy as np

from hdrtm_cli.config import Settings
from hdrtm_cli.formats.decoded import Decoded, reduction_for
from hdrtm_cli.formats.pfm.header import read_header
from hdrtm_cli.resample import Canvas
from hdrtm_cli.scene.limits import check_size, too_short


def decode(file: BinaryIO, settings: Settings, least_side: int) -> Decoded:
    header = read_header(file)
    width, height, channels = int(header[2]), int(header[3]), 3 if header[1] == b"F" else 1
    check_size(width, height, settings)
    spare = file.seek(0, os.SEEK_END) - header.end() - 4 * width * height * channels
    if spare < 0:
        raise too_short(width, height)
    # A header that ends in CRLF or blanks leaves bytes over; pixels may begin with such bytes too.
    file.seek(header.end())
    if spare > 8 or file.read(spare).strip():
        file.seek(header.end())
    # Only the scale's sign is used: writers disagree on what its size means.
    order = "<f4" if header[4].startswith(b"-") else ">f4"
    canvas = Canvas(height, width, reduction_for((height, width), least_side))
    for rows in reversed(canvas.bands):
        values = np.frombuffer(file.read(4 * (rows.stop - rows.start) * width * channels), order)
        canvas.paint(rows, partial(np.copyto, src=values.reshape(-1, width, channels)[::-1]), True)
    return Decoded(samples=canvas.rgb, reduction=canvas.reduction, full_shape=canvas.shape)
