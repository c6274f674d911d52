"""Reading TIFF image file directories (IFDs), as in raw files, JPEG XR and EXIF."""

import io
import struct
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.files import read_block

MOST_DIRECTORIES = 64  # later ones are not looked at
MOST_ENTRIES = 4096
LONGEST_LIST = 1 << 18  # in bytes, of the numbers that are read from one field
ORIENTATION, _SUB_DIRECTORIES = 274, 330
# By a field's type. 129 is EXIF 3's UTF-8.
LAYOUTS = dict(enumerate(["B", "B", "H", "I", "II", "b", "B", "h", "i", "ii", "f", "d", "I"], 1))
LAYOUTS |= {16: "Q", 17: "q", 18: "Q", 129: "B"}


class Entry(NamedTuple):
    kind: int
    size: int  # in bytes; -1 if the type is unknown
    start: int


_MISSING = Entry(1, 0, 0)


@dataclass
class Directory:
    file: BinaryIO
    order: str
    offset: int
    entries: dict[int, Entry]  # by tag
    following: int

    def __contains__(self, tag: int) -> bool:
        return tag in self.entries

    def block(self, tag: int) -> bytes:
        _, size, start = self.entries.get(tag, _MISSING)
        return read_block(self.file, start, size)

    def numbers(self, tag: int) -> list[float]:
        """Empty if the tag is missing. A fraction over 0 is 0."""
        kind, size, start = self.entries.get(tag, _MISSING)
        block = read_block(self.file, start, min(size, LONGEST_LIST))
        values = struct.iter_unpack(self.order + LAYOUTS[kind], block)
        return [
            value[0] if len(value) == 1 else value[1] and value[0] / value[1] for value in values
        ]

    def integer(self, tag: int, default: int = 0) -> int:
        return int(next(iter(self.numbers(tag)), default))


def read_directory(file: BinaryIO, order: str, offset: int, big: bool = False) -> Directory:
    count_layout, word = ("Q", "Q") if big else ("H", "I")
    count_size, word_size = (8, 8) if big else (2, 4)
    (count,) = struct.unpack(order + count_layout, read_block(file, offset, count_size))
    if count > MOST_ENTRIES:
        raise FileError(
            Cause.DAMAGED, f"a directory is damaged, or past the limit of {MOST_ENTRIES} fields"
        )
    step, entries = 4 + 2 * word_size, {}
    table = read_block(file, offset + count_size, count * step)
    for index, (tag, kind, number, place) in enumerate(
        struct.iter_unpack(f"{order}HH2{word}", table)
    ):
        size = number * struct.calcsize(order + LAYOUTS[kind]) if kind in LAYOUTS else -1
        if size <= word_size:
            place = offset + count_size + (index + 1) * step - word_size
        entries[tag] = Entry(kind, size, place)
    (following,) = struct.unpack(order + word, file.read(word_size).ljust(word_size, b"\0"))
    return Directory(file, order, offset, entries, following)


def read_start(file: BinaryIO) -> tuple[str, bool, int]:
    """The byte order, whether it is BigTIFF, and the place of the first directory."""
    mark = read_block(file, 0, 4)
    if mark[:2] not in (b"II", b"MM"):
        raise FileError(Cause.DAMAGED, "it is damaged")
    order, big = "<" if mark.startswith(b"II") else ">", b"+" in mark
    size = 8 if big else 4
    return order, big, struct.unpack(order + ("Q" if big else "I"), read_block(file, size, size))[0]


def read_directories(file: BinaryIO) -> list[Directory]:
    """The pages and their sub-directories. Only the first has to be sound."""
    order, big, first = read_start(file)
    waiting = [first]
    found: dict[int, Directory] = {}
    for _ in range(MOST_DIRECTORIES):
        if not waiting:
            break
        try:
            directory = read_directory(file, order, waiting.pop(0), big)
            found[directory.offset] = directory
            links = [
                *map(int, directory.numbers(_SUB_DIRECTORIES)[:MOST_DIRECTORIES]),
                directory.following,
            ]
            waiting += [link for link in links if link and link not in found]
        except FileError:
            if not found:
                raise
    return list(found.values())


def exif_orientation(exif: bytes) -> int:
    """1, for upright, where the block is missing or damaged."""
    try:
        return read_directories(io.BytesIO(exif.removeprefix(b"Exif\0\0")))[0].integer(
            ORIENTATION, 1
        )
    except (ValueError, OverflowError):
        return 1
