"""The boxes of ISO 14496-12, from which AVIF, HEIC, JPEG XL and CR3 files are built.

One level is read at a time and nothing recurses, so a file cannot nest deeper than a caller looks.
"""

import io
import os
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from hdrtm_cli.errors import ContentError

MOST_BOXES = 1 << 16  # side by side
LARGEST_BLOCK = 16 << 20  # of those that hold no pixels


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
            raise ContentError("the file is truncated or damaged: a box does not fit in it")
        yield Box(kind, start, body, stop)
        start = stop
    raise ContentError(f"the file has more than the limit of {MOST_BOXES} boxes")


def read_block(file: BinaryIO, start: int, size: int) -> bytes:
    """Some bytes of a header or of metadata, all of which must be there."""
    if start < 0 or size < 0 or start + size > file.seek(0, os.SEEK_END):
        raise ContentError("the file is truncated or damaged: its header points past its end")
    if size > LARGEST_BLOCK:
        raise ContentError(f"a header is longer than the limit of {LARGEST_BLOCK >> 20} MiB")
    file.seek(start)
    return file.read(size)


def content(file: BinaryIO, box: Box) -> bytes:
    return read_block(file, box.body, box.end - box.body)
