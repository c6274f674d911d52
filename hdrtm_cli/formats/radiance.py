"""Radiance pictures (.hdr, .pic, .rgbe, .xyze). Neither imageio nor Pillow reads them."""

import math
import re
from typing import BinaryIO, NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli._kernels.contracts import DAMAGED, TRUNCATED
from hdrtm_cli.arrays import LARGEST, Array, Floats, new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.scene.colour import REC709, XYZ, primaries_from
from hdrtm_cli.scene.limits import check_size, header_too_long, too_short
from hdrtm_cli.scene.model import Stored
from hdrtm_cli.threads import each_band

LONGEST_HEADER = 1 << 20
_AXIS = rb"[ \t]*([-+][XY])[ \t]*(\d{1,18})"
_HEADER_END = re.compile(rb"\n\r?\n" + _AXIS + _AXIS + rb"[ \t]*\r?\n")


class Header(NamedTuple):
    text: bytes
    axes: dict[bytes, int]  # such as {b"-Y": 480, b"+X": 640}: scanlines first, then their length

    def length(self, axis: bytes) -> int:
        return self.axes.get(b"-" + axis, self.axes.get(b"+" + axis, 0))

    def numbers(self, name: bytes) -> list[list[float]]:
        """The values of each line that sets `name`. Indented lines are history, not settings."""
        found = []
        for line in re.findall(rb"(?m)^" + name + rb"[ \t]*=(.*)", self.text):
            try:
                found.append([float(word) for word in line.split()])
            except ValueError:
                continue
        return found

    def log_product(self, name: bytes, count: int = 1) -> Floats:
        usable = [
            values
            for values in self.numbers(name)
            if len(values) == count and all(0 < value < math.inf for value in values)
        ]
        return np.log2([[1.0] * count, *usable]).sum(axis=0)


def dimensions(file: BinaryIO) -> tuple[int, int]:
    header = _read_header(file)
    return header.length(b"X"), header.length(b"Y")


def decode(file: BinaryIO, settings: Settings) -> Stored:
    header = _read_header(file)
    width, height = header.length(b"X"), header.length(b"Y")
    check_size(width, height, settings)
    encoding = re.search(rb"(?m)^FORMAT[ \t]*=[ \t]*(\S*)", header.text)
    kind = encoding[1].decode("latin-1").lower() if encoding else "32-bit_rle_rgbe"
    if kind not in ("32-bit_rle_rgbe", "32-bit_rle_xyze"):
        raise ContentError(f"Radiance format '{kind[:40]}' is not an RGBE or XYZE picture")

    (lines_axis, lines), (_, length) = header.axes.items()
    data = file.read()
    # New-style runs pack at most 16 pixels a byte; old-style ones far more.
    # The first megapixel is free: it costs nothing to try.
    if len(data) < max(4 * lines, (width * height - 1e6) / (64 if data[:2] == b"\2\2" else 4096)):
        raise too_short(width, height)
    planes = np.empty((lines, 4, length), np.uint8)
    end = kernels.unpack_rgbe(data, planes)
    if end == TRUNCATED:
        raise too_short(width, height)
    if end == DAMAGED:
        raise ContentError("the pixel data is damaged")

    upright = planes.transpose((0, 2, 1) if lines_axis.endswith(b"Y") else (2, 0, 1))
    upright = upright[:: -1 if b"+Y" in header.axes else 1, :: -1 if b"-X" in header.axes else 1]
    stated = primaries_from(([[], *header.numbers(b"PRIMARIES")])[-1])
    stops = header.log_product(b"EXPOSURE") + header.log_product(b"COLORCORR", 3)
    return Stored(
        rgb=_to_float(upright, stops),
        primaries=XYZ if kind.endswith("xyze") else stated or REC709,
        # Radiance's ratio is height over width.
        pixel_aspect=2.0 ** -float(header.log_product(b"PIXASPECT").clip(-20, 20)[0]),
    )


def _read_header(file: BinaryIO) -> Header:
    start = b"\n" + file.read(LONGEST_HEADER)  # so that an empty header ends like any other
    end = _HEADER_END.search(start)
    announced = b"#?" in start[:256] or b"FORMAT=32-bit" in start[:4096]
    if end and (announced or b"\0" not in start[: end.start()]):
        file.seek(end.end() - 1)
        return Header(start[: end.start()], {end[1]: int(end[2]), end[3]: int(end[4])})
    if not announced:
        raise ContentError("not a Radiance, OpenEXR, PFM or float TIFF picture")
    if len(start) > LONGEST_HEADER and not re.search(rb"\n\r?\n", start):
        raise header_too_long(LONGEST_HEADER)
    raise ContentError("the Radiance header is truncated or has no valid resolution line")


def _to_float(rgbe: Array, stops: Floats) -> Floats:
    """(m + 0.5)·2^(e − 136), and 0 where e = 0, divided by 2^stops for each channel."""
    powers = np.minimum(np.arange(256) - 136 - stops.min(), math.log2(LARGEST) - 8)
    scales = np.exp2(powers).astype(np.float32)
    scales[0] = 0
    balance = np.exp2(stops.min() - stops).astype(np.float32)
    rgb = new_rgb(*rgbe.shape[:2])

    def convert(rows: slice) -> None:
        scale = scales.take(rgbe[rows, :, 3])
        for channel in range(3):
            plane = np.add(rgbe[rows, :, channel], np.float32(0.5), out=rgb[rows, :, channel])
            plane *= scale
            plane *= balance[channel]

    each_band(convert, rgb.shape)
    return rgb
