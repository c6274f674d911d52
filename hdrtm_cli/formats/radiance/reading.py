"""The pixels of a Radiance file, unpacked a band at a time."""

import math
import os
import re
import threading
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli._kernels.contracts import DAMAGED, TRUNCATED
from hdrtm_cli.arrays import LARGEST, Array, Floats
from hdrtm_cli.bands import each
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import Decoded, reduction_for
from hdrtm_cli.formats.radiance.header import Header, read_header
from hdrtm_cli.resample import Canvas
from hdrtm_cli.scene import colour, spaces
from hdrtm_cli.scene.limits import check_size, too_short

_OLD_RUN = b"\1\1\1"
_ORIENTATIONS = {  # EXIF's, by the axes of the resolution line
    **{b"-Y+X": 1, b"-Y-X": 2, b"+Y-X": 3, b"+Y+X": 4},
    **{b"+X-Y": 5, b"-X-Y": 6, b"-X+Y": 7, b"+X+Y": 8},
}


def decode(file: BinaryIO, settings: Settings, least_side: int) -> Decoded:
    header = read_header(file)
    width, height = header.length(b"X"), header.length(b"Y")
    check_size(width, height, settings)
    space = _space(header)

    (lines_axis, lines), (length_axis, length) = header.axes.items()
    start, new_style = file.tell(), file.read(2) == b"\2\2"
    # New-style runs pack at most 16 pixels a byte; old-style ones far more.
    # The first megapixel is free: it costs nothing to try.
    least = max(4 * lines, (width * height - 1e6) / (64 if new_style else 4096))
    if file.seek(0, os.SEEK_END) - start < least:
        raise too_short(width, height)
    file.seek(start)

    canvas = Canvas(lines, length, reduction_for((lines, length), least_side))
    stops = np.add(header.log_product(b"EXPOSURE"), header.log_product(b"COLORCORR", 3))
    _to_float(_unpack(file, canvas.bands, length, too_short(width, height)), stops, canvas)
    # Radiance's ratio is height over width.
    aspect = 2.0 ** -min(max(header.log_product(b"PIXASPECT")[0], -20), 20)
    return Decoded(
        samples=canvas.rgb,
        space=space,
        orientation=_ORIENTATIONS[lines_axis + length_axis],
        pixel_aspect=aspect if lines_axis.endswith(b"Y") else 1 / aspect,
        reduction=canvas.reduction,
        full_shape=canvas.shape,
    )


def _space(header: Header) -> spaces.Space:
    encoding = re.search(rb"(?m)^FORMAT[ \t]*=[ \t]*(\S*)", header.text)
    kind = encoding[1].decode("latin-1").lower() if encoding else "32-bit_rle_rgbe"
    if kind not in ("32-bit_rle_rgbe", "32-bit_rle_xyze"):
        raise FileError(
            Cause.UNSUPPORTED, f"Radiance format '{kind[:40]}' is not an RGBE or XYZE picture"
        )
    numbers = [[], *header.numbers(b"PRIMARIES")][-1]
    stated = spaces.primaries_from(numbers)
    if kind.endswith("xyze"):
        xyz = spaces.XYZ._replace(white=stated.white) if stated else _radiance_xyz()
        return spaces.Space(xyz, spaces.LINEAR, "the XYZE format")
    # All zeros is how some programs say that they do not know.
    unknown = ("PRIMARIES that span no colours",) if any(numbers) and not stated else ()
    return spaces.Space(stated, None, "the PRIMARIES line", unknown)


def _radiance_xyz() -> spaces.Primaries:
    """The primaries under which XYZE reads like the same picture in RGBE, taken as Rec.709.

    Radiance makes X, Y and Z from an RGB of its own, so that X = Y = Z is grey.
    """
    own = spaces.REC709._replace(green=(0.29, 0.6), white=spaces.EQUAL_ENERGY)
    corners = colour.to_xyz(spaces.REC709) @ np.linalg.inv(colour.to_xyz(own))
    red, green, blue = ((x, y) for x, y, _ in (corners / corners.sum(axis=0)).T)
    return spaces.Primaries(red, green, blue, spaces.D65)


def _unpack(
    file: BinaryIO, bands: list[slice], length: int, truncated: FileError
) -> Iterator[tuple[slice, Array]]:
    """Each band's rows, and its bytes as rows × 4 × length."""
    at, last_pixel = file.tell(), b""
    for rows in bands:
        count = rows.stop - rows.start
        wanted, end = count * (4 * length + length // 16 + 16), TRUNCATED
        while end == TRUNCATED:
            file.seek(at)
            data = file.read(wanted)
            # A run that opens a band repeats the pixel before it, so a flat line is put in front.
            lead = (
                bytes(4 * length - 4) + last_pixel if last_pixel and data[:3] == _OLD_RUN else b""
            )
            planes = np.empty((count + bool(lead), 4, length), np.uint8)
            end = kernels.unpack_rgbe(lead + data, planes) if data else TRUNCATED
            if end == TRUNCATED and len(data) < wanted:
                raise truncated
            wanted *= 2
        if end == DAMAGED:
            raise FileError(Cause.DAMAGED, "the pixel data is damaged")
        at, last_pixel = at + end - len(lead), planes[-1, :, -1].tobytes()
        yield rows, planes[-count:]


def _to_float(packed: Iterator[tuple[slice, Array]], stops: Floats, canvas: Canvas) -> None:
    """(m + 0.5)·2^(e − 136), and 0 where e = 0, divided by 2^stops for each channel."""
    powers = np.minimum(np.arange(256) - 136 - stops.min(), math.log2(LARGEST) - 8)
    scales = np.exp2(powers).astype(np.float32)
    scales[0] = 0
    balance = np.exp2(stops.min() - stops).astype(np.float32)
    turn = threading.Lock()

    def scale(rgbe: Array, band: Floats) -> None:
        kernels.scale_rgbe(rgbe, scales, band)
        if (balance != 1).any():
            band *= balance

    def convert_next(_: slice) -> None:
        with turn:  # the bands can only be unpacked in order
            band = next(packed, None)
        if band:  # or else another thread has met a fault
            canvas.paint(band[0], partial(scale, band[1]))

    each(convert_next, canvas.bands)
