"""The DNG opcodes that put samples on a curve, as lossy DNG does: MapTable and MapPolynomial."""

import struct
from collections.abc import Iterator

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.errors import Cause, FileError

BEFORE_LEVELS, AFTER_LEVELS, AFTER_DEMOSAICING = 51008, 51009, 51022  # the tags of the three lists
_TABLE, _POLYNOMIAL = 7, 8
_MOST_OPCODES, _HIGHEST_DEGREE = 256, 8


def curves(opcode_list: bytes) -> Iterator[tuple[int, bytes]]:
    """The number and the parameters of each opcode that is a curve."""
    at = 4
    for _ in range(min(int.from_bytes(opcode_list[:4]), _MOST_OPCODES)):
        number, size = struct.unpack_from(">I8xI", opcode_list, at)
        at += 16 + size
        if number in (_TABLE, _POLYNOMIAL):
            yield number, opcode_list[at - size : at]


def apply_curves(levels: Floats, opcode_list: bytes) -> None:
    """In place, on H × W × planes from 0 to 1."""
    for number, parameters in curves(opcode_list):
        top, left, bottom, right, plane, planes, down, across, count = struct.unpack_from(
            ">9I", parameters
        )
        area = levels[top:bottom:down, left:right:across, plane : plane + planes]
        if number == _TABLE:
            table = np.frombuffer(parameters, ">u2", count, 36) / np.float32(65535)
            area[:] = table.take(np.rint(area.clip(0, 1) * 65535).astype(np.int32), mode="clip")
            continue
        coefficients = np.frombuffer(parameters, ">f8", count + 1, 36)
        if count > _HIGHEST_DEGREE or not np.abs(coefficients).max() < 1e6:
            raise FileError(Cause.DAMAGED, "the DNG's MapPolynomial opcode is damaged")
        area[:] = np.polyval(coefficients[::-1].astype(np.float32), area.clip(-1, 1)).clip(max=1)
