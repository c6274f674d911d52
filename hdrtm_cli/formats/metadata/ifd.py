"""TIFF's directories of tagged fields, which EXIF shares.

Pillow's reader has no limits and reports damage as Python warnings; tifffile writes no EXIF.
"""

import io
import math
import struct
from collections.abc import Container, Mapping
from typing import BinaryIO, NamedTuple

from hdrtm_cli.errors import ContentError

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL = 1, 2, 3, 4, 5, 7, 10
MOST_FIELDS = 4096

_LAYOUTS = {
    **dict.fromkeys([BYTE, ASCII, UNDEFINED, 129], "B"),  # 129 is EXIF 3's UTF-8
    **{SHORT: "H", LONG: "I", RATIONAL: "II", 6: "b", 8: "h", 9: "i", SIGNED_RATIONAL: "ii"},
    **{11: "f", 12: "d", 13: "I", 16: "Q", 17: "q", 18: "Q"},
}
_BIG_TIFF = 43


class Field(NamedTuple):
    kind: int
    data: bytes
    order: str = "<"

    @property
    def size(self) -> int:
        """The number of values."""
        return len(self.data) // struct.calcsize("<" + _LAYOUTS[self.kind])

    @property
    def text(self) -> str:
        return decoded(self.data.partition(b"\0")[0]).strip()

    @property
    def numbers(self) -> tuple[float, ...]:
        """A fraction over 0, which stands for "unknown", is NaN."""
        return tuple(
            one[0] if len(one) == 1 else one[0] / one[1] if one[1] else math.nan
            for one in struct.iter_unpack(self.order + _LAYOUTS[self.kind], self.data)
        )

    def little_endian(self) -> "Field":
        if self.order == "<" or _LAYOUTS[self.kind] == "B":
            return Field(self.kind, self.data)
        values = struct.iter_unpack(">" + _LAYOUTS[self.kind], self.data)
        pack = struct.Struct("<" + _LAYOUTS[self.kind]).pack
        return Field(self.kind, b"".join(pack(*one) for one in values))


Directory = dict[int, Field]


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
        return Field(kind, struct.pack(f"<{len(whole)}{_LAYOUTS[kind][0]}", *whole))
    except (struct.error, OverflowError) as error:
        raise ValueError("out of range") from error


def _fraction(number: float) -> tuple[int, int]:
    """The simplest that float32 cannot tell from the number: 1/125 for 0.008."""
    from fractions import Fraction

    for digits in range(10):
        fraction = Fraction(number).limit_denominator(10**digits)
        if math.isclose(fraction, number, rel_tol=2e-7):
            break
    return fraction.as_integer_ratio()


class Structure:
    """A TIFF or BigTIFF structure, or a maker's variant. Damage raises a ContentError."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._length = file.seek(0, io.SEEK_END)
        mark = self._read(0, 2)
        if mark not in (b"II", b"MM"):
            raise ContentError("it is damaged")
        self.order = "<" if mark == b"II" else ">"
        big = self._number(2, "H") == _BIG_TIFF
        self._offset, self._count = ("Q", "Q") if big else ("I", "H")
        self.first = self._number(8 if big else 4, self._offset)
        self.skipped = 0  # wanted fields that were damaged or too long

    def directory(self, start: int, wanted: Container[int], longest: int) -> Directory:
        count = self._number(start, self._count)
        if count > MOST_FIELDS:
            raise ContentError(f"it has more than {MOST_FIELDS} fields in a directory")
        entry = struct.Struct(f"{self.order}HH{self._offset}{struct.calcsize(self._offset)}s")
        table = self._read(start + struct.calcsize(self._count), count * entry.size)
        entries = {tag: rest for tag, *rest in entry.iter_unpack(table) if tag in wanted}
        fields = {}
        for tag, (kind, size, value) in entries.items():
            try:
                fields[tag] = self._field(kind, size, value, longest)
            except ContentError:
                self.skipped += 1
        return fields

    def _field(self, kind: int, size: int, value: bytes, longest: int) -> Field:
        if kind not in _LAYOUTS or (length := size * struct.calcsize(_LAYOUTS[kind])) > longest:
            raise ContentError("it is damaged")
        if length > len(value):
            value = self._read(struct.unpack(self.order + self._offset, value)[0], length)
        return Field(kind, value[:length], self.order)

    def _number(self, start: int, layout: str) -> int:
        return struct.unpack(self.order + layout, self._read(start, struct.calcsize(layout)))[0]

    def _read(self, start: int, length: int) -> bytes:
        if not 0 <= start <= self._length - length:
            raise ContentError("it is truncated or damaged")
        self._file.seek(start)
        return self._file.read(length)


def pack(main: Directory, children: Mapping[int, Directory]) -> bytes:
    """A little-endian structure: `main`, which points to each child by its tag, and they."""
    pointers = {tag: number_field(LONG, 0) for tag, child in children.items() if child}
    start = 8 + len(_packed(main | pointers, 8))
    rest = b""
    for tag in pointers:
        pointers[tag] = number_field(LONG, start + len(rest))
        rest += _packed(children[tag], start + len(rest))
    return b"II*\0\x08\0\0\0" + _packed(main | pointers, 8) + rest


def _packed(directory: Directory, start: int) -> bytes:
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
