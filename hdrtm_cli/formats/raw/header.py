"""The size and the metadata of a camera's raw file, without LibRaw."""

import io
import os
import re
import struct
from contextlib import suppress
from typing import BinaryIO

from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.boxes import read_block
from hdrtm_cli.formats.table import Summary
from hdrtm_cli.formats.tiff import header as tiff
from hdrtm_cli.formats.tiff.directories import Directory, read_directories
from hdrtm_cli.scene.metadata import Metadata

_FUJI_PREVIEW_AT = 84


def sensor_page(pages: list[Directory]) -> Directory | None:
    kinds = tiff.MOSAIC, tiff.LINEAR_RAW
    sensors = [page for page in pages if page.integer(tiff.PHOTOMETRIC) in kinds]
    return max(sensors, key=tiff.area, default=None)


def is_tiff(file: BinaryIO) -> bool:
    return re.match(rb"II[*+RU]|MM[\0O]", read_block(file, 0, 4)) is not None


def inspect(file: BinaryIO) -> Summary:
    """Where the header does not tell the size, it is guessed at a byte a pixel."""
    with suppress(ContentError):
        if is_tiff(file) and (page := sensor_page(read_directories(file))):
            return Summary(page.integer(tiff.WIDTH), page.integer(tiff.HEIGHT))
    side = int(file.seek(0, os.SEEK_END) ** 0.5)
    return Summary(side, side)


def metadata(file: BinaryIO) -> Metadata:
    start = file.read(16)
    if is_tiff(file):
        return tiff.metadata(file)
    if start.startswith(b"FUJIFILM"):
        from hdrtm_cli.formats.jpeg import header as jpeg

        offset, size = struct.unpack(">II", read_block(file, _FUJI_PREVIEW_AT, 8))
        return jpeg.metadata(io.BytesIO(read_block(file, offset, size)))
    if start[4:8] == b"ftyp":
        from hdrtm_cli.formats.raw.cr3 import read_metadata

        return read_metadata(file)
    return Metadata(faults=("the metadata of this kind of raw file cannot be read",))
