"""TIFF fields held in memory, for editing and writing. `directories` parses them from a file.

Pillow's reader has no limits and reports damage as Python warnings; tifffile writes no EXIF.
"""

import math
import struct
from collections.abc import Container, Mapping
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.metadata.directories import LAYOUTS, read_directory, read_start

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL = 1, 2, 3, 4, 5, 7, 10


class Field(NamedTuple):
    kind: int
    data: bytes
    order: str = "<"

    @property
    def size(self) -> int:
        """The number of values."""
        return len(self.data) // struct.calcsize("<" + LAYOUTS[self.kind])

    @property
    def text(self) -> str:
        return decoded(self.data.partition(b"\0")[0]).strip()

    @property
    def numbers(self) -> tuple[float, ...]:
        """A fraction over 0, which stands for "unknown", is NaN."""
        return tuple(
            value[0] if len(value) == 1 else value[0] / value[1] if value[1] else math.nan
            for value in struct.iter_unpack(self.order + LAYOUTS[self.kind], self.data)
        )

    def little_endian(self) -> "Field":
        if self.order == "<" or LAYOUTS[self.kind] == "B":
            return Field(self.kind, self.data)
        values = struct.iter_unpack(">" + LAYOUTS[self.kind], self.data)
        pack = struct.Struct("<" + LAYOUTS[self.kind]).pack
        return Field(self.kind, b"".join(pack(*value) for value in values))


Fields = dict[int, Field]


def decoded(text: bytes) -> str:
    """Text that should be ASCII, and in real files is UTF-8 or else Windows' Latin-1."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def text_field(text: str) -> Field:
    return Field(ASCII, text.encode(errors="replace") + b"\0")


def number_field(kind: int, *numbers: float) -> Field:
    """Raises a ValueError if the kind cannot hold the numbers."""
    try:
        if kind in (RATIONAL, SIGNED_RATIONAL):
            whole = [part for number in numbers for part in _fraction(number)]
        else:
            whole = [round(number) for number in numbers]
        return Field(kind, struct.pack(f"<{len(whole)}{LAYOUTS[kind][0]}", *whole))
    except (struct.error, OverflowError) as error:
        raise ValueError("out of range") from error


def _fraction(number: float) -> tuple[int, int]:
    """The simplest fraction that equals the number in float32, such as 1/125 for 0.008."""
    from fractions import Fraction

    for digits in range(10):
        fraction = Fraction(number).limit_denominator(10**digits)
        if math.isclose(fraction, number, rel_tol=2e-7):
            break
    return fraction.as_integer_ratio()


class Structure:
    """A TIFF or BigTIFF structure, or a maker's variant. Damage raises a FileError."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.order, self._big, self.first = read_start(file)
        self.skipped = 0  # wanted fields that were damaged or too long

    def directory(self, start: int, wanted: Container[int], longest: int) -> Fields:
        found, fields = read_directory(self._file, self.order, start, self._big), {}
        for tag, (kind, size, _) in found.entries.items():
            if tag in wanted:
                with suppress(FileError):
                    if size <= longest:
                        fields[tag] = Field(kind, found.block(tag), self.order)
                self.skipped += tag not in fields
        return fields


def pack(main: Fields, children: Mapping[int, Fields]) -> bytes:
    """Serialise `main` and its sub-directories, keyed by pointer tag, as little-endian TIFF."""
    pointers = {tag: number_field(LONG, 0) for tag, child in children.items() if child}
    start = 8 + len(_packed(main | pointers, 8))
    rest = b""
    for tag in pointers:
        pointers[tag] = number_field(LONG, start + len(rest))
        rest += _packed(children[tag], start + len(rest))
    return b"II*\0\x08\0\0\0" + _packed(main | pointers, 8) + rest


def _packed(directory: Fields, start: int) -> bytes:
    """The table, and then the long values in the order of their tags."""
    table, values = bytearray(struct.pack("<H", len(directory))), bytearray()
    values_start = start + 2 + 12 * len(directory) + 4
    for tag, field in sorted(directory.items()):
        data = field.little_endian().data
        if len(data) > 4:
            offset = struct.pack("<I", values_start + len(values))
            values += data + bytes(len(data) % 2)
            data = offset
        table += struct.pack("<HHI4s", tag, field.kind, field.size, data)
    return bytes(table + bytes(4) + values)
