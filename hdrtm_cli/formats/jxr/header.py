"""The directory that opens a JPEG XR file (ITU-T T.832, annex A)."""

import os
from typing import BinaryIO, NamedTuple

from hdrtm_cli.formats.table import Summary
from hdrtm_cli.formats.tiff.directories import read_directories
from hdrtm_cli.formats.tiff.header import metadata as metadata
from hdrtm_cli.formats.tiff.header import space_of
from hdrtm_cli.scene import spaces
from hdrtm_cli.scene.limits import too_short

_PIXEL_FORMAT, _TRANSFORM = 0xBC01, 0xBC02
_WIDTH, _HEIGHT, _START, _SIZE = 0xBC80, 0xBC81, 0xBCC0, 0xBCC1
# Pixel formats, by the last byte of their GUID.
_TEN_BITS = 0x14
_FLOAT = 0x11, 0x19, 0x1A, 0x1B, 0x3A, 0x3B, 0x3D, 0x3E, 0x42
_FIXED_POINT = 0x12, 0x13, 0x18, 0x1D, 0x1E, 0x3F, 0x40, 0x41
_RGB_FLOAT = bytes.fromhex("8fd7fee3dbe8cf4a84c1e97f6136b327")  # the one outside the series
_PREMULTIPLIED = 0x10, 0x17, 0x1A
_WITH_ALPHA = 0x0F, 0x16, 0x19, 0x1D, 0x1E, 0x3A, *_PREMULTIPLIED
# By its transformation: flips, and from 4 on a quarter turn clockwise before them.
_EXIF_ORIENTATIONS = 1, 4, 2, 3, 6, 7, 5, 8


class Header(NamedTuple):
    width: int
    height: int
    space: spaces.Space
    scrgb: bool
    alpha: bool
    premultiplied: bool
    ten_bits: bool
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
    scrgb = kind in _FLOAT + _FIXED_POINT or guid == _RGB_FLOAT
    if scrgb:  # whatever profile comes with it
        space = spaces.Space(spaces.REC709, spaces.LINEAR, "the scRGB pixel format")
    elif kind == _TEN_BITS:
        space = space.over(spaces.Space(spaces.REC2020, spaces.PQ, "the 10-bit format of HDR10"))
    orientation = _EXIF_ORIENTATIONS[page.integer(_TRANSFORM) & 7]
    alphas = kind in _WITH_ALPHA, kind in _PREMULTIPLIED
    return Header(width, height, space, scrgb, *alphas, kind == _TEN_BITS, orientation, start)


def inspect(file: BinaryIO) -> Summary:
    header = read_header(file)
    hdr = header.space.holds_scene(16)
    return Summary(header.width, header.height, "" if hdr else "an ordinary JPEG XR picture")
