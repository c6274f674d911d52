"""Portable float maps."""

import os
import re
from typing import BinaryIO

import numpy as np

from hdrtm_cli.arrays import new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.scene.limits import check_size, too_short
from hdrtm_cli.scene.model import Stored

_GAP = rb"(?:\s|#[^\n]*\n)+"
_NUMBER = rb"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)"
_HEADER = re.compile(_GAP.join([rb"P([Ff])", rb"(\d{1,18})", rb"(\d{1,18})", _NUMBER + rb"\s"]))


def _read_header(file: BinaryIO) -> re.Match[bytes]:
    header = _HEADER.match(file.read(4096))
    if not header:
        raise ContentError("the PFM header is truncated or damaged")
    return header


def dimensions(file: BinaryIO) -> tuple[int, int]:
    header = _read_header(file)
    return int(header[2]), int(header[3])


def decode(file: BinaryIO, settings: Settings) -> Stored:
    header = _read_header(file)
    width, height, channels = int(header[2]), int(header[3]), 3 if header[1] == b"F" else 1
    check_size(width, height, settings)
    size = 4 * width * height * channels
    spare = file.seek(0, os.SEEK_END) - header.end() - size
    if spare < 0:
        raise too_short(width, height)
    # A header that ends in CRLF or blanks leaves bytes over; pixels may begin with such bytes too.
    file.seek(header.end())
    if spare > 8 or file.read(spare).strip():
        file.seek(header.end())
    # Only the scale's sign is used: writers disagree on what its size means.
    values = np.frombuffer(file.read(size), "<f4" if header[4].startswith(b"-") else ">f4")
    rgb = new_rgb(height, width)
    rgb[::-1] = values.reshape(height, width, channels)
    return Stored(rgb=rgb)
