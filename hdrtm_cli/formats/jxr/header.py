"""The directory that opens a JPEG XR file (ITU-T T.832, annex A)."""

import os
from typing import BinaryIO, NamedTuple

from hdrtm_cli.formats.metadata.directories import read_directories
from hdrtm_cli.formats.summary import Summary, content_of
from hdrtm_cli.formats.tiff.header import metadata as metadata
from hdrtm_cli.formats.tiff.header import space_of
from hdrtm_cli.scene import spaces
from hdrtm_cli.scene.limits import too_short

_PIXEL_FORMAT, _TRANSFORM = 0xBC01, 0xBC02
_WIDTH, _HEIGHT, _START, _SIZE = 0xBC80, 0xBC81, 0xBCC0, 0xBCC1
# Pixel formats, by the last byte of their GUID.
TEN_BITS, SHARED_EXPONENT = 0x14, 0x3D
_FLOAT = 0x11, 0x19, 0x1A, 0x1B, 0x3A, 0x3B, SHARED_EXPONENT, 0x3E, 0x42
_FIXED_POINT = 0x12, 0x13, 0x18, 0x1D, 0x1E, 0x3F, 0x40, 0x41
_RGB_FLOAT = bytes.fromhex("8fd7fee3dbe8cf4a84c1e97f6136b327")  # the one outside the series
_SERIES = bytes.fromhex("24c3dd6f034efe4bb1853d77768dc9")
# For each RGB format with a fourth channel of padding, the same format without it.
UNPADDED = {
    0x1B: _RGB_FLOAT,
    0x42: _SERIES + b"\x3b",
    0x40: _SERIES + b"\x12",
    0x41: _SERIES + b"\x18",
}
_PREMULTIPLIED = 0x10, 0x17, 0x1A
_WITH_ALPHA = 0x0F, 0x16, 0x19, 0x1D, 0x1E, 0x3A, *_PREMULTIPLIED
# By its transformation: flips, and from 4 on a quarter turn clockwise before them.
_EXIF_ORIENTATIONS = 1, 4, 2, 3, 6, 7, 5, 8


class Header(NamedTuple):
    width: int
    height: int
    space: spaces.Space
    kind: int  # the last byte of the pixel format
    format_at: int  # where that format is stated
    alpha: bool
    premultiplied: bool
    orientation: int
    start: int  # of the codestream


def read_header(file: BinaryIO) -> Header:
    page = read_directories(file)[0]
    width, height = page.integer(_WIDTH), page.integer(_HEIGHT)
    start = page.integer(_START)
    if start + page.integer(_SIZE) > file.seek(0, os.SEEK_END):
        raise too_short(width, height)
    guid, space = page.block(_PIXEL_FORMAT), space_of(page, page)
    kind = guid[15]
    if kind in _FLOAT + _FIXED_POINT or guid == _RGB_FLOAT:  # whatever profile comes with it
        space = spaces.Space(spaces.REC709, spaces.LINEAR, "the scRGB pixel format", scrgb=True)
    elif kind == TEN_BITS:
        space = space.over(spaces.Space(spaces.REC2020, spaces.PQ, "the 10-bit format of HDR10"))
    orientation = _EXIF_ORIENTATIONS[page.integer(_TRANSFORM) & 7]
    alphas = kind in _WITH_ALPHA, kind in _PREMULTIPLIED
    format_at = page.entries[_PIXEL_FORMAT].start
    return Header(width, height, space, kind, format_at, *alphas, orientation, start)


def inspect(file: BinaryIO) -> Summary:
    header = read_header(file)
    return Summary(header.width, header.height, content_of(header.space, 16), header.space)
