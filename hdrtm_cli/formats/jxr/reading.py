"""Decoding JPEG XR."""

import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import Decoded, split_alpha
from hdrtm_cli.formats.files import read_all
from hdrtm_cli.formats.jxr.header import SHARED_EXPONENT, TEN_BITS, UNPADDED, Header, read_header
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.scene.limits import check_size

_SHORT_HEADER, _OWN_TAGS, _IGNORED_TAG = 0x80, 0xBC, b"\x04\xbc"


def decode(file: BinaryIO, settings: Settings, least_side: int) -> Decoded:
    header = read_header(file)
    check_size(header.width, header.height, settings)
    data = _checked_stream(bytearray(read_all(file)), header)
    with foreign_decoder("JPEG XR"):
        samples = np.atleast_3d(imagecodecs.jpegxr_decode(data))[:, : header.width]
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
