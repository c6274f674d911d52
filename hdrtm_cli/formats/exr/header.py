"""OpenEXR headers.

The library's own header reader fails on Latin-1 text, gives one error for every fault and sets
no limits, so a file is looked over here before the library sees it.
"""

import math
import os
import struct
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

from hdrtm_cli.errors import ContentError
from hdrtm_cli.scene.limits import header_too_long, too_short

LONGEST_HEADER = 16 << 20
_DEEP, _MULTIPART = 0x800, 0x1000
# By compression number: the scanlines in a chunk, and the best ratio that it can reach.
_COMPRESSIONS = {0: (1, 1), 1: (1, 128), 2: (1, 1100), 3: (16, 1100), 4: (32, 4000)}
_ANY_COMPRESSION = (256, 200_000)


class Attribute(NamedTuple):
    kind: bytes
    value: bytes
    offset: int


class Window(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int

    @property
    def size(self) -> tuple[int, int]:
        return self.right - self.left + 1, self.bottom - self.top + 1


@dataclass
class Part:
    index: int
    attributes: dict[bytes, Attribute]
    in_deep_file: bool

    def numbers(self, name: bytes, layout: str) -> tuple[float, ...]:
        """An attribute's fields, or none if it is missing or of another size."""
        value = self.attributes[name].value if name in self.attributes else b""
        return (
            struct.unpack("<" + layout, value)
            if len(value) == struct.calcsize("<" + layout)
            else ()
        )

    def text(self, name: bytes) -> str:
        return (
            self.attributes[name].value.decode(errors="replace") if name in self.attributes else ""
        )

    def window(self, name: bytes) -> Window:
        corners = self.numbers(name, "4i")
        if not corners:
            raise _damaged()
        return Window(*map(int, corners))

    @property
    def deep(self) -> bool:
        kind = self.text(b"type")
        return kind.startswith("deep") if kind else self.in_deep_file

    @property
    def channels(self) -> dict[str, tuple[int, int]]:
        """Each channel's name, and its sampling across and down."""
        found, rest = {}, self.attributes.get(b"channels", Attribute(b"", b"", 0)).value
        while len(rest) > 1:
            name, _, rest = rest.partition(b"\0")
            if len(rest) < 16:
                raise _damaged()
            found[_ascii_if_undecodable(name).decode()] = struct.unpack_from("<2i", rest, 8)
            rest = rest[16:]
        return found


def read_parts(file: BinaryIO) -> list[Part]:
    """Every part's header. The file is left at the first table of chunk offsets."""
    flags = int.from_bytes(file.read(8)[4:], "little")
    parts: list[Part] = []
    while attributes := dict(iter(lambda: _read_attribute(file), None)):
        parts.append(Part(len(parts), attributes, bool(flags & _DEEP)))
        if not flags & _MULTIPART:
            break
    if not parts:
        raise _damaged()
    return parts


def check_length(file: BinaryIO, parts: list[Part], part: Part) -> None:
    """Refuse a part that the file cannot hold, or whose chunks lie past its end."""
    tables = file.tell()
    size = file.seek(0, os.SEEK_END)
    width, height = part.window(b"dataWindow").size
    compression = int((part.numbers(b"compression", "B") or (0,))[0])
    lines, best_ratio = _COMPRESSIONS.get(compression, _ANY_COMPRESSION)
    tile_width, tile_height, _ = part.numbers(b"tiles", "IIB") or (width, lines, 0)
    chunks = math.ceil(width / max(tile_width, 1)) * math.ceil(height / max(tile_height, 1))
    if 16 * chunks > size - tables or 2 * width * height > size * best_ratio:
        raise too_short(width, height)
    earlier = sum(sum(one.numbers(b"chunkCount", "I")) for one in parts[: part.index])
    file.seek(tables + 8 * int(earlier))
    table = file.read(8 * chunks).ljust(8 * chunks, b"\0")
    if not all(tables < offset < size for (offset,) in struct.iter_unpack("<Q", table)):
        raise too_short(width, height)


def with_decodable_text(file: BinaryIO, parts: list[Part]) -> bytearray:
    """The whole file, with the header's text made fit for the library's UTF-8 decoder."""
    file.seek(0)
    data = bytearray(file.read())
    for part in parts:
        for kind, value, offset in part.attributes.values():
            if kind == b"string":
                data[offset : offset + len(value)] = _ascii_if_undecodable(value)
    return data


def _ascii_if_undecodable(text: bytes) -> bytes:
    try:
        text.decode()
    except UnicodeDecodeError:
        return bytes(byte if byte < 128 else ord("?") for byte in text)
    return text


def _read_attribute(file: BinaryIO) -> tuple[bytes, Attribute] | None:
    name = _read_name(file)
    if not name:
        return None
    kind = _read_name(file)
    size, offset = int.from_bytes(file.read(4), "little"), file.tell()
    if offset + size > LONGEST_HEADER:
        raise header_too_long(LONGEST_HEADER)
    return name, Attribute(kind, file.read(size), offset)


def _read_name(file: BinaryIO) -> bytes:
    start = file.tell()
    name, ended, _ = file.read(256).partition(b"\0")
    if not ended:
        raise _damaged()
    file.seek(start + len(name) + 1)
    return name


def _damaged() -> ContentError:
    return ContentError("the OpenEXR header is truncated or damaged")
