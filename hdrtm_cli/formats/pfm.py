"""Portable FloatMap."""

import os
import re
from functools import partial
from typing import BinaryIO

import numpy as np

from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import Decoded, Summary, check_size, reduction_for, too_short
from hdrtm_cli.resample import Canvas
from hdrtm_cli.scene.model import Metadata

_GAP = rb"(?:\s|#[^\n]*\n)+"
_NUMBER = rb"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)"
_HEADER = re.compile(_GAP.join([rb"P([Ff])", rb"(\d{1,18})", rb"(\d{1,18})", _NUMBER + rb"\s"]))


def read_header(file: BinaryIO) -> re.Match[bytes]:
    """Its groups are F for colour or f for grey, the width, the height and the scale."""
    header = _HEADER.match(file.read(4096))
    if not header:
        raise FileError(Cause.DAMAGED, "the PFM header is truncated or damaged")
    return header


def inspect(file: BinaryIO) -> Summary:
    header = read_header(file)
    return Summary(int(header[2]), int(header[3]))


def metadata(file: BinaryIO) -> Metadata:
    return Metadata()


def decode(file: BinaryIO, settings: InputSettings, least_side: int) -> Decoded:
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
