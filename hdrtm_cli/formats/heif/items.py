"""The items of a HEIF file (ISO 23008-12): pictures, gain maps and metadata, and their links."""

import struct
from collections import defaultdict
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.files import LARGEST_BLOCK, read_block
from hdrtm_cli.formats.isobmff import Box, boxes
from hdrtm_cli.formats.libraries import parsing

MOST_ENTRIES = 1 << 18  # numbers read from one box


class Property(NamedTuple):
    kind: bytes
    content: bytes
    start: int  # the place of the content in the file
    link: int  # the place of the index that gives it to the item


@dataclass
class Item:
    number: int
    kind: bytes = b""
    description: bytes = b""  # its name and, for XMP, its content type
    flags_at: int = 0  # the place in the file of the byte that hides it
    properties: list[Property] = field(default_factory=list)
    extents: list[tuple[int, int]] = field(default_factory=list)  # places in the file, and sizes
    targets: dict[bytes, list[int]] = field(default_factory=dict)  # by the kind of reference
    references_at: list[tuple[bytes, int]] = field(default_factory=list)  # each kind and its place

    def contents(self, kind: bytes) -> list[bytes]:
        return [entry.content for entry in self.properties if entry.kind == kind]

    @property
    def size(self) -> tuple[int, int]:
        width, height = struct.unpack_from(">4xII", self.contents(b"ispe")[0])
        return width, height

    def read(self, file: BinaryIO) -> bytes:
        if sum(size for _, size in self.extents) > LARGEST_BLOCK:
            raise FileError(
                Cause.TOO_LARGE, f"an item is longer than the limit of {LARGEST_BLOCK >> 20} MiB"
            )
        return b"".join(read_block(file, start, size) for start, size in self.extents)


class Items(NamedTuple):
    by_number: dict[int, Item]
    primary: Item
    primary_at: slice  # the bytes of the file that name the primary item

    def pointing_at(self, item: Item, kind: bytes) -> list[Item]:
        return [
            other for other in self.by_number.values() if item.number in other.targets.get(kind, ())
        ]


class _Cursor:
    """Reads big-endian numbers from a box that opens with a version and flags."""

    def __init__(self, data: bytes, box: Box, versioned: bool = True) -> None:
        self.data, self.at, self.end, self.reads = data, box.body, box.end, 0
        self.version, self.flags = (self.take(1), self.take(3)) if versioned else (0, 0)

    def take(self, size: int) -> int:
        self.at, self.reads = self.at + size, self.reads + 1
        if self.at > self.end or self.reads > MOST_ENTRIES:
            raise FileError(
                Cause.DAMAGED, "the list of the file's items is damaged, or past the limits"
            )
        return int.from_bytes(self.data[self.at - size : self.at])


@parsing("HEIF")
def read_items(file: BinaryIO) -> Items:
    meta = next((box for box in boxes(file) if box.kind == b"meta"), None)
    if meta is None and any(box.kind == b"mini" for box in boxes(file)):
        raise FileError(
            Cause.UNSUPPORTED, "HEIF with a compact header (a 'mini' box) is not supported"
        )
    if meta is None and any(box.kind == b"moov" for box in boxes(file)):
        raise FileError(Cause.NOT_A_PICTURE, "the file is a video, and holds no still picture")
    if meta is None:
        raise FileError(Cause.DAMAGED, "the file is truncated: it holds no still picture")
    return _Parser(read_block(file, meta.body, meta.end - meta.body), meta.body).parse()


class _Parser:
    def __init__(self, meta: bytes, origin: int) -> None:
        self.data, self.origin = meta, origin
        self.parts = {box.kind: box for box in boxes(meta, 4)}
        self.items: dict[int, Item] = {}

    def parse(self) -> Items:
        self._descriptions(self.parts[b"iinf"])
        self._locations(self.parts[b"iloc"])
        self._properties(self.parts[b"iprp"])
        if b"iref" in self.parts:
            self._references(self.parts[b"iref"])
        cursor = _Cursor(self.data, self.parts[b"pitm"])
        size = 4 if cursor.version else 2
        return Items(self.items, self.items[cursor.take(size)], self._just_read(cursor, size))

    def _item(self, number: int) -> Item:
        """The item with this ID, or a throwaway one if the file does not list it."""
        return self.items.get(number) or Item(number)

    def _just_read(self, cursor: _Cursor, size: int) -> slice:
        return slice(self.origin + cursor.at - size, self.origin + cursor.at)

    def _descriptions(self, box: Box) -> None:
        cursor = _Cursor(self.data, box)
        cursor.take(4 if cursor.version else 2)
        for entry in boxes(self.data, cursor.at, box.end):
            cursor = _Cursor(self.data, entry)
            number = cursor.take(4 if cursor.version > 2 else 2)
            rest = self.data[cursor.at + 2 : entry.end]
            self.items[number] = Item(number, rest[:4], rest[4:], self.origin + entry.body + 3)

    def _locations(self, box: Box) -> None:
        cursor = _Cursor(self.data, box)
        offset_size, length_size = divmod(cursor.take(1), 16)
        base_size, index_size = divmod(cursor.take(1), 16)
        number_size = 4 if cursor.version > 1 else 2
        for _ in range(cursor.take(number_size)):
            item = self._item(cursor.take(number_size))
            in_meta = cursor.version and cursor.take(2) & 15 == 1
            cursor.take(2)
            base = cursor.take(base_size)
            base += self.origin + self.parts[b"idat"].body if in_meta else 0
            for _ in range(cursor.take(2)):
                cursor.take(index_size if cursor.version else 0)
                item.extents.append((base + cursor.take(offset_size), cursor.take(length_size)))

    def _properties(self, box: Box) -> None:
        parts = defaultdict(list)
        for part in boxes(self.data, box.body, box.end):
            parts[part.kind].append(part)
        store = parts[b"ipco"][0]
        stored = [
            (entry.kind, self.data[entry.body : entry.end], self.origin + entry.body)
            for entry in boxes(self.data, store.body, store.end)
        ]
        for links in parts[b"ipma"][:4]:  # one for each version and size of index
            cursor = _Cursor(self.data, links)
            size = 2 if cursor.flags & 1 else 1
            for _ in range(cursor.take(4)):
                item = self._item(cursor.take(4 if cursor.version else 2))
                for _ in range(cursor.take(1)):
                    if index := cursor.take(size) % (1 << 8 * size - 1):  # less the essential bit
                        link = self._just_read(cursor, size).start
                        item.properties.append(Property(*stored[index - 1], link))

    def _references(self, box: Box) -> None:
        size = 4 if _Cursor(self.data, box).version else 2
        for reference in boxes(self.data, box.body + 4, box.end):
            cursor = _Cursor(self.data, reference, versioned=False)
            item = self._item(cursor.take(size))
            targets = [cursor.take(size) for _ in range(cursor.take(2))]
            item.targets.setdefault(reference.kind, []).extend(targets)
            item.references_at.append((reference.kind, self.origin + reference.start + 4))
