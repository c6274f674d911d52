"""ISOBMFF: the boxes of ISO 14496-12, from which AVIF, HEIC, JPEG XL and CR3 files are built.

One level is read at a time and nothing recurses, so a file cannot nest deeper than a caller looks.
"""

import io
import os
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.files import read_block

MOST_BOXES = 1 << 16  # side by side
STAMP_UUID = bytes.fromhex("9b1c5e6ad2f04c7f8a3e41d7c06b25e8")


class Box(NamedTuple):
    kind: bytes
    start: int
    body: int  # where its content starts
    end: int


def boxes(source: bytes | BinaryIO, start: int = 0, end: int | None = None) -> Iterator[Box]:
    """The boxes that lie side by side between two offsets."""
    file = io.BytesIO(source) if isinstance(source, bytes) else source
    end = file.seek(0, os.SEEK_END) if end is None else end
    for _ in range(MOST_BOXES + 1):
        if start + 8 > end:
            return
        file.seek(start)
        head = file.read(16).ljust(16, b"\0")
        size, kind, long_size = struct.unpack(">I4sQ", head)
        body = start + (16 if size == 1 else 8)
        stop = end if size == 0 else start + (long_size if size == 1 else size)
        if not body <= stop <= end:
            raise FileError(
                Cause.DAMAGED, "the file is truncated or damaged: a box does not fit in it"
            )
        yield Box(kind, start, body, stop)
        start = stop
    raise FileError(Cause.TOO_LARGE, f"the file has more than the limit of {MOST_BOXES} boxes")


def content(file: BinaryIO, box: Box) -> bytes:
    return read_block(file, box.body, box.end - box.body)


def box(kind: bytes, *parts: bytes) -> bytes:
    return b"".join([(8 + sum(map(len, parts))).to_bytes(4), kind, *parts])


def stamp_box(stamp: bytes) -> bytes:
    return stamp and box(b"uuid", STAMP_UUID, stamp)


def exif_payload(block: bytes) -> bytes:
    """An EXIF block as a box holds it, prefixed by the offset of its TIFF header, which is 0."""
    return block and bytes(4) + block
