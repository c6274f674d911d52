"""The directories of a TIFF structure, which raw files, JPEG XR and Exif share. Loads no NumPy."""

import io
import struct
from dataclasses import dataclass
from typing import BinaryIO

from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.boxes import read_block

MOST_DIRECTORIES = 64  # later ones are not looked at
MOST_ENTRIES = 4096
MOST_NUMBERS = 1 << 16
ORIENTATION, _SUB_DIRECTORIES = 274, 330
_LAYOUTS = dict(enumerate(["B", "B", "H", "I", "II", "b", "B", "h", "i", "ii", "f", "d", "I"], 1))
_LAYOUTS |= {16: "Q", 17: "q", 18: "Q"}


@dataclass
class Directory:
    file: BinaryIO
    order: str
    offset: int
    entries: dict[int, tuple[str, int, int]]  # by tag: a value's layout, their count and place
    following: int

    def __contains__(self, tag: int) -> bool:
        return tag in self.entries

    def block(self, tag: int) -> bytes:
        layout, count, start = self.entries.get(tag, ("B", 0, 0))
        return read_block(self.file, start, count * struct.calcsize(self.order + layout))

    def numbers(self, tag: int) -> list[float]:
        """Empty if the tag is missing. A fraction over 0 is 0."""
        layout, count, start = self.entries.get(tag, ("B", 0, 0))
        size = min(count, MOST_NUMBERS) * struct.calcsize(self.order + layout)
        values = struct.iter_unpack(self.order + layout, read_block(self.file, start, size))
        return [one[0] if len(one) == 1 else one[1] and one[0] / one[1] for one in values]

    def integer(self, tag: int, default: int = 0) -> int:
        return int([*self.numbers(tag), default][0])


def read_directory(file: BinaryIO, order: str, offset: int, big: bool = False) -> Directory:
    count_layout, word = ("Q", "Q") if big else ("H", "I")
    count_size, word_size = (8, 8) if big else (2, 4)
    (count,) = struct.unpack(order + count_layout, read_block(file, offset, count_size))
    if count > MOST_ENTRIES:
        raise ContentError("a TIFF directory is damaged, or past the limit of 4096 entries")
    step, entries = 4 + 2 * word_size, {}
    table = read_block(file, offset + count_size, count * step)
    for index, (tag, kind, number, place) in enumerate(
        struct.iter_unpack(f"{order}HH2{word}", table)
    ):
        if layout := _LAYOUTS.get(kind):
            if number * struct.calcsize(order + layout) <= word_size:
                place = offset + count_size + (index + 1) * step - word_size
            entries[tag] = layout, number, place
    (following,) = struct.unpack(order + word, file.read(word_size).ljust(word_size, b"\0"))
    return Directory(file, order, offset, entries, following)


def read_directories(file: BinaryIO) -> list[Directory]:
    """The pages and their sub-directories. Only the first has to be sound."""
    head = read_block(file, 0, 16)
    order, big = "<" if head.startswith(b"II") else ">", b"+" in head[2:4]
    waiting = [struct.unpack_from(order + ("8xQ" if big else "4xI"), head)[0]]
    found: dict[int, Directory] = {}
    for _ in range(MOST_DIRECTORIES):
        if not waiting:
            break
        try:
            one = read_directory(file, order, waiting.pop(0), big)
            found[one.offset] = one
            links = [*map(int, one.numbers(_SUB_DIRECTORIES)[:MOST_DIRECTORIES]), one.following]
            waiting += [link for link in links if link and link not in found]
        except ContentError:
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
