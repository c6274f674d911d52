"""The text that opens a Radiance file, and the resolution line after it."""

import math
import re
from typing import BinaryIO, NamedTuple

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.summary import Summary
from hdrtm_cli.scene.limits import header_too_long
from hdrtm_cli.scene.metadata import Metadata

LONGEST_HEADER = 1 << 20
_OF_THE_FILE = rb"FORMAT|EXPOSURE|COLORCORR|PRIMARIES|PIXASPECT|SOFTWARE|VIEW|GAMMA|hdrtm"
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
    kept = ((name, value) for name, value in lines if not re.fullmatch(_OF_THE_FILE, name))
    return Metadata(attributes={name.decode(): _text(value).strip() for name, value in kept})


def _text(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")
