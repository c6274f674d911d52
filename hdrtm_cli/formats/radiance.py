"""Radiance RGBE and XYZE."""

import math
import os
import re
import threading
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli._kernels.contracts import DAMAGED, TRUNCATED
from hdrtm_cli.arrays import LARGEST, Array, Floats, brightest_channel
from hdrtm_cli.bands import each, each_band
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import (
    Decoded,
    Summary,
    check_size,
    header_too_long,
    reduction_for,
    too_short,
)
from hdrtm_cli.formats.encoders import Options
from hdrtm_cli.resample import Canvas
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.colour import REC709
from hdrtm_cli.scene.model import Metadata, Scene

LONGEST_HEADER = 1 << 20
_LAYOUT_VARIABLES = rb"FORMAT|EXPOSURE|COLORCORR|PRIMARIES|PIXASPECT|SOFTWARE|VIEW|GAMMA|hdrtm"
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

    def log_product(self, name: bytes, count: int = 1) -> list[float]:
        usable = [
            values
            for values in self.numbers(name)
            if len(values) == count and all(0 < value < math.inf for value in values)
        ]
        return [sum(math.log2(values[index]) for values in usable) for index in range(count)]


def read_header(file: BinaryIO) -> Header:
    """The file is left at the first scanline."""
    start = b"\n" + file.read(LONGEST_HEADER)  # so that an empty header ends like any other
    end = _HEADER_END.search(start)
    announced = b"#?" in start[:256] or b"FORMAT=32-bit" in start[:4096]
    if end and (announced or b"\0" not in start[: end.start()]):
        file.seek(end.end() - 1)
        return Header(start[: end.start()], {end[1]: int(end[2]), end[3]: int(end[4])})
    if not re.search(rb"\n(#\?[A-Z]|FORMAT=32-bit)", start[:4096]):
        raise FileError(
            Cause.NOT_A_PICTURE, "not a Radiance, OpenEXR or other picture that can be read"
        )
    if len(start) > LONGEST_HEADER and not re.search(rb"\n\r?\n", start):
        raise header_too_long(LONGEST_HEADER)
    raise FileError(
        Cause.DAMAGED, "the Radiance header is truncated or has no valid resolution line"
    )


def inspect(file: BinaryIO) -> Summary:
    header = read_header(file)
    return Summary(header.length(b"X"), header.length(b"Y"))


def metadata(file: BinaryIO) -> Metadata:
    lines = re.findall(rb"(?m)^([\w:]+)[ \t]*=(.*)", read_header(file).text)
    kept = ((name, value) for name, value in lines if not re.fullmatch(_LAYOUT_VARIABLES, name))
    return Metadata(attributes={name.decode(): _text(value).strip() for name, value in kept})


def _text(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


_OLD_RUN = b"\1\1\1"
_ORIENTATIONS = {  # EXIF's, by the axes of the resolution line
    b"-Y+X": 1,
    b"-Y-X": 2,
    b"+Y-X": 3,
    b"+Y+X": 4,
    b"+X-Y": 5,
    b"-X-Y": 6,
    b"-X+Y": 7,
    b"+X+Y": 8,
}


def decode(file: BinaryIO, settings: InputSettings, least_side: int) -> Decoded:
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


def _space(header: Header) -> colour.Space:
    encoding = re.search(rb"(?m)^FORMAT[ \t]*=[ \t]*(\S*)", header.text)
    kind = encoding[1].decode("latin-1").lower() if encoding else "32-bit_rle_rgbe"
    if kind not in ("32-bit_rle_rgbe", "32-bit_rle_xyze"):
        raise FileError(
            Cause.UNSUPPORTED, f"Radiance format '{kind[:40]}' is not an RGBE or XYZE picture"
        )
    lines = header.numbers(b"PRIMARIES")
    numbers = lines[-1] if lines else []
    stated = colour.primaries_from(numbers)
    if kind.endswith("xyze"):
        xyz = colour.XYZ._replace(white=stated.white) if stated else _radiance_xyz()
        return colour.Space(xyz, colour.LINEAR, "the XYZE format")
    # All zeros is how some programs say that they do not know.
    unknown = ("PRIMARIES that span no colours",) if any(numbers) and not stated else ()
    return colour.Space(stated, None, "the PRIMARIES line", unknown)


def _radiance_xyz() -> colour.Primaries:
    """The primaries under which XYZE reads like the same picture in RGBE, taken as Rec.709.

    Radiance makes X, Y and Z from an RGB of its own, so that X = Y = Z is grey.
    """
    own = colour.REC709._replace(green=(0.29, 0.6), white=colour.EQUAL_ENERGY)
    corners = colour.to_xyz(colour.REC709) @ np.linalg.inv(colour.to_xyz(own))
    red, green, blue = ((x, y) for x, y, _ in (corners / corners.sum(axis=0)).T)
    return colour.Primaries(red, green, blue, colour.D65)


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
    lock = threading.Lock()

    def scale(rgbe: Array, band: Floats) -> None:
        kernels.scale_rgbe(rgbe, scales, band)
        if (balance != 1).any():
            band *= balance

    def convert_next(_: slice) -> None:
        with lock:  # the bands can only be unpacked in order
            band = next(packed, None)
        if band:  # or else another thread has met a fault
            canvas.paint(band[0], partial(scale, band[1]))

    each(convert_next, canvas.bands)


_PIECE = 96  # many readers take a header line in a buffer of 128 bytes
_RADIANCE_NAMES = {"owner": "OWNER", "capDate": "CAPDATE"}


def encode_scene(rgb: Floats, scene: Scene, options: Options) -> bytes:
    """Attributes named hdrtm:… are cut into numbered lines."""
    stamp, pixel_aspect = options.stamp, options.pixel_aspect
    lines = ["#?RADIANCE", "FORMAT=32-bit_rle_rgbe", "SOFTWARE=hdrtm"]
    lines.append("PRIMARIES=" + " ".join(f"{number:g}" for point in REC709 for number in point))
    if pixel_aspect != 1:
        lines.append(f"PIXASPECT={1 / pixel_aspect:.7g}")  # Radiance's is height over width
    if stamp:
        lines.append(f"hdrtm={stamp.decode()}")
    for name, value in options.metadata.attributes.items():
        text = " ".join(str(value).split())
        if name in _RADIANCE_NAMES:
            lines.append(f"{_RADIANCE_NAMES[name]}={text}")
        elif name.startswith("hdrtm:"):
            starts = enumerate(range(0, len(text), _PIECE))
            lines += (f"{name}:{number}={text[at : at + _PIECE]}" for number, at in starts)
    header = b"".join(map(_header_line, lines)) + b"\n-Y %d +X %d\n" % rgb.shape[:2]
    return b"".join([header, *each_band(lambda rows: _rgbe(rgb[rows]), rgb.shape)])


def _header_line(line: str) -> bytes:
    """End a header line. One that exactly fills a reader's buffer would seem to end the header."""
    data = line.encode()
    while any(len(data) % (2**bits - 1) == 0 for bits in range(7, 13)):
        data += b" "
    return data + b"\n"


def _rgbe(rgb: Floats) -> bytes:
    """Mantissas round down, since readers add a half. The largest is 128 or more."""
    peaks = brightest_channel(rgb)
    exponents = np.frexp(peaks)[1]
    pixels = np.empty((*peaks.shape, 4), np.uint8)
    pixels[..., :3] = np.ldexp(rgb, 8 - exponents[..., None])
    pixels[..., 3] = exponents + 128
    pixels[peaks < 2.0**-127] = 0
    return pixels.tobytes()
