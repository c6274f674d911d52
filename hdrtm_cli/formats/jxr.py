"""JPEG XR, in which Windows saves HDR screenshots."""

import os
import struct
from typing import BinaryIO, NamedTuple

import imagecodecs
import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import (
    Decoded,
    Summary,
    check_not_zeroed,
    check_size,
    content_of,
    split_alpha,
    too_short,
)
from hdrtm_cli.formats.files import read_all
from hdrtm_cli.formats.libraries import foreign_decoder, parsing
from hdrtm_cli.formats.metadata.directories import read_directories
from hdrtm_cli.formats.tiff.header import metadata as metadata
from hdrtm_cli.formats.tiff.header import space_of
from hdrtm_cli.scene import colour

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
    space: colour.Space
    kind: int  # the last byte of the pixel format
    format_at: int  # where that format is stated
    alpha: bool
    premultiplied: bool
    orientation: int
    start: int  # of the codestream
    size: int


@parsing("JPEG XR")
def read_header(file: BinaryIO) -> Header:
    page = read_directories(file)[0]
    width, height = page.integer(_WIDTH), page.integer(_HEIGHT)
    start, size = page.integer(_START), page.integer(_SIZE)
    if start + size > file.seek(0, os.SEEK_END):
        raise too_short(width, height)
    guid, space = page.block(_PIXEL_FORMAT), space_of(page, page)
    kind = guid[15]
    if kind in _FLOAT + _FIXED_POINT or guid == _RGB_FLOAT:  # whatever profile comes with it
        space = colour.Space(colour.REC709, colour.LINEAR, "the scRGB pixel format", scrgb=True)
    elif kind == TEN_BITS:
        space = space.over(colour.Space(colour.REC2020, colour.PQ, "the 10-bit format of HDR10"))
    orientation = _EXIF_ORIENTATIONS[page.integer(_TRANSFORM) & 7]
    alphas = kind in _WITH_ALPHA, kind in _PREMULTIPLIED
    format_at = page.entries[_PIXEL_FORMAT].start
    return Header(width, height, space, kind, format_at, *alphas, orientation, start, size)


def inspect(file: BinaryIO) -> Summary:
    header = read_header(file)
    return Summary(header.width, header.height, content_of(header.space, 16), header.space)


_FREQUENCY_MODE = 0x40
_FLEXBITS_START = b"\0\0\1\4"
# Runs of zeros past the longest that flexbits can make: of one macroblock, and of many in a row.
_RUN_IN_MACROBLOCK, _RUN_IN_FLEXBITS = 2 << 10, 12 << 10
_SHORT_HEADER, _OWN_TAGS, _IGNORED_TAG = 0x80, 0xBC, b"\x04\xbc"


def decode(file: BinaryIO, settings: InputSettings, least_side: int) -> Decoded:
    header = read_header(file)
    check_size(header.width, header.height, settings)
    data = _checked_stream(bytearray(read_all(file)), header)
    with foreign_decoder("JPEG XR"):
        samples = np.atleast_3d(imagecodecs.jpegxr_decode(data))[:, : header.width]
    _check_zeros(data[header.start : header.start + header.size], samples)
    if header.kind == SHARED_EXPONENT:
        exponents = samples[..., 3:].astype(np.int32) - 136
        samples = np.ldexp(samples[..., :3].astype(np.float32), exponents.clip(max=119))
    colours, alpha = split_alpha(samples)
    decoded = Decoded(samples=colours, space=header.space, orientation=header.orientation)
    if header.alpha and alpha is not None:
        if _is_stray(colours, alpha):
            decoded.notes.append("alpha: ignored, as it would hide most of the picture")
        else:
            decoded.alpha, decoded.premultiplied = alpha, header.premultiplied
    return decoded


def _check_zeros(stream: bytearray, samples: Array) -> None:
    """The low bits of each coefficient, its flexbits, are stored uncoded.

    Where a flat area follows a noisy one, they are zeros until the coder has adapted. Frequency
    mode gathers them at the stream's end, so there a picture with flat areas may hold longer runs.
    """
    if bytes(_RUN_IN_MACROBLOCK) not in stream:
        return
    if stream[9] & _FREQUENCY_MODE and _has_flat_macroblock(samples):
        stream, _, flexbits = stream.partition(_FLEXBITS_START)
        check_not_zeroed(flexbits, "JPEG XR", _RUN_IN_FLEXBITS)
    check_not_zeroed(stream, "JPEG XR", _RUN_IN_MACROBLOCK)


def _has_flat_macroblock(samples: Array) -> bool:
    rows, columns = samples.shape[0] // 16, samples.shape[1] // 16
    colours = samples[: 16 * rows, : 16 * columns, :3]
    blocks = colours.reshape(rows, 16, columns, 16, colours.shape[2])
    return bool((blocks == blocks[:, :1, :, :1]).all(axis=(1, 3, 4)).any())


def _is_stray(colours: Array, alpha: Array) -> bool:
    """Whether the alpha is meaningless. Games save their frame buffer's, which is mostly 0.

    Under a real cut-out's empty background there is no picture, but one flat colour.
    """
    step = max(1, len(alpha) // 256)
    empty = alpha[::step, ::step] == 0
    hidden = colours[::step, ::step][empty]
    return not alpha.any() or bool(
        empty.mean() > 0.5 and (hidden != hidden[0]).any(axis=1).mean() > 0.25
    )


@parsing("JPEG XR")
def _checked_stream(data: bytearray, header: Header) -> bytearray:
    """The codestream, whose size must match the checked header's, since the decoder trusts it."""
    layout = ">HH" if data[header.start + 10] & _SHORT_HEADER else ">II"
    width, height = (side + 1 for side in struct.unpack_from(layout, data, header.start + 12))
    if (width, height) != (header.width, header.height):
        raise FileError(Cause.DAMAGED, "the JPEG XR file is damaged: it states two sizes")
    # jxrlib garbles 10-bit rows of odd length. The next column is coded anyway, so ask for it too.
    if header.kind == TEN_BITS and width % 2:
        struct.pack_into(layout, data, header.start + 12, width, height - 1)
    # jxrlib prints a line for each tag that it does not know. It needs only its own.
    directory = int.from_bytes(data[4:8], "little")
    for index in range(int.from_bytes(data[directory : directory + 2], "little")):
        at = directory + 2 + 12 * index
        if int.from_bytes(data[at : at + 2], "little") >> 8 != _OWN_TAGS:
            data[at : at + 2] = _IGNORED_TAG
    # Padding is not coded, and imagecodecs reads only the formats that have none.
    if unpadded := UNPADDED.get(header.kind):
        data[header.format_at : header.format_at + 16] = unpadded
    return data
