"""The size and the metadata of a camera's raw file."""

import io
import os
import re
import struct
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import BinaryIO

from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.decoded import Summary
from hdrtm_cli.formats.files import read_block
from hdrtm_cli.formats.metadata.directories import Directory, read_directories
from hdrtm_cli.formats.tiff import header as tiff
from hdrtm_cli.scene.model import Metadata

_FUJI_PREVIEW_AT, DNG_VERSION = 84, 50706


def sensor_page(pages: list[Directory]) -> Directory | None:
    kinds = tiff.MOSAIC, tiff.LINEAR_RAW
    sensors = [page for page in pages if page.integer(tiff.PHOTOMETRIC) in kinds]
    return max(sensors, key=tiff.area, default=None)


def has_libraw() -> bool:
    """rawpy has no wheel for Intel Macs, so the install goes without it there."""
    return find_spec("rawpy") is not None


def is_tiff(file: BinaryIO) -> bool:
    return re.match(rb"II[*+RU]|MM[\0O]", read_block(file, 0, 4)) is not None


def inspect(file: BinaryIO) -> Summary:
    """The size from the header, or else an estimate from the file's length at a byte a pixel."""
    with suppress(FileError):
        if is_tiff(file) and (page := sensor_page(read_directories(file))):
            return Summary(page.integer(tiff.WIDTH), page.integer(tiff.HEIGHT))
    side = int(file.seek(0, os.SEEK_END) ** 0.5)
    return Summary(side, side)


def metadata(file: BinaryIO) -> Metadata:
    """The metadata from our parsers, or from LibRaw if they miss the camera, time or exposure."""
    from hdrtm_cli.formats.metadata import attributes, exif, tags

    own = _parsed_metadata(file)
    found = exif.parse(own.exif) if own.exif else exif.Exif()
    wanted = {tags.MAKE, tags.MODEL, tags.TAKEN, tags.EXPOSURE_TIME, tags.F_NUMBER, tags.ISO}
    # A DNG has nothing that we would miss, and LibRaw makes up an exposure where there is none.
    is_dng = is_tiff(file) and DNG_VERSION in read_directories(file)[0]
    if wanted <= (found.main | found.photo).keys() or is_dng or not has_libraw():
        return own
    from hdrtm_cli.formats.raw.libraw_metadata import read_attributes

    attributes.copy_to_exif(read_attributes(file), found)
    if found.tells_anything():
        return replace(own, exif=found.pack())
    return own or Metadata(faults=("the metadata of this kind of raw file cannot be read",))


def _parsed_metadata(file: BinaryIO) -> Metadata:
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
    return Metadata()
