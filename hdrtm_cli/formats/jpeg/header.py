"""What a JPEG file's segments say: its size, colours and metadata, and where its gain map is."""

import os
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import BinaryIO, NamedTuple

from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.boxes import LARGEST_BLOCK
from hdrtm_cli.formats.gains import records
from hdrtm_cli.formats.jpeg.segments import ISO, XMP, XMP_EXTENSION, further_pictures, payloads
from hdrtm_cli.formats.table import Summary
from hdrtm_cli.scene.icc import read_profile
from hdrtm_cli.scene.limits import header_too_long
from hdrtm_cli.scene.metadata import Metadata
from hdrtm_cli.scene.spaces import Space

MOST_SEGMENTS = 4096
MOST_PICTURES = 64
MOST_PACKETS = 4
_EXIF, _PROFILE, _PHOTOSHOP = b"Exif\0\0", b"ICC_PROFILE\0", b"Photoshop 3.0\0"
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_START_OF_SCAN = 0xDA


class Head(NamedTuple):
    """One picture of the file, up to its pixels."""

    start: int
    segments: bytes
    width: int
    height: int

    def blocks(self, signature: bytes) -> list[bytes]:
        return [block for _, block in payloads(self.segments, signature)]

    @property
    def exif(self) -> bytes:
        return [*self.blocks(_EXIF), b""][0]

    @property
    def space(self) -> Space:
        return read_profile(b"".join(piece[2:] for piece in sorted(self.blocks(_PROFILE))))

    @property
    def is_gain_map(self) -> bool:
        xmp = b"".join(self.blocks(XMP))
        marks = b"hdrgm:GainMapMax", b"HDRGainMap:HDRGainMapVersion", records.APPLE_MAP
        described = any(mark in xmp for mark in marks)
        return described or any(len(block) > 4 for block in self.blocks(ISO))

    @property
    def announces_gain_map(self) -> bool:
        return bool(self.blocks(ISO)) or b"hdrgm:Version" in b"".join(self.blocks(XMP))


def read_head(file: BinaryIO, start: int = 0) -> Head:
    at, size = start + 2, None
    for _ in range(MOST_SEGMENTS):
        file.seek(at)
        lead, marker, length, height, width = struct.unpack(">BBHxHH", file.read(9))
        if lead != 0xFF or marker in (0, 0xFF):  # padding, which decoders pass over
            at += 1
        elif marker != _START_OF_SCAN:
            size = (width, height) if marker in _FRAMES else size
            at += 2 + length
        elif at - start > LARGEST_BLOCK:
            raise header_too_long(LARGEST_BLOCK)
        elif size:
            file.seek(start)
            return Head(start, file.read(at - start), *size)
        else:
            break
    raise ContentError("the JPEG file is truncated or damaged")


def find_gain_map(file: BinaryIO, base: Head) -> Head | None:
    for start in _picture_starts(file, base):
        with suppress(ContentError, struct.error):
            if (head := read_head(file, start)).is_gain_map:
                return head
    return None


def _picture_starts(file: BinaryIO, base: Head) -> Iterator[int]:
    with suppress(struct.error):
        yield from islice(further_pictures(base.segments), MOST_PICTURES)
    # An editor that rewrites the metadata may leave the index stale and the map in place.
    if base.announces_gain_map and file.seek(0, os.SEEK_END) < 16 * LARGEST_BLOCK:
        after = file.seek(len(base.segments))
        starts = re.finditer(rb"\xff\xd8\xff", file.read())
        yield from (after + found.start() for found in islice(starts, MOST_PICTURES))


def read_record(gain_map: Head, base: Head) -> records.Record:
    """The ISO block's numbers for preference, then Ultra HDR's, then Apple's."""
    iso = [block for block in gain_map.blocks(ISO) if len(block) > 4]
    xmp = b"".join(gain_map.blocks(XMP))
    if iso and (iso[0].startswith(b"\0\0") or not xmp):
        return records.from_iso(iso[0])
    if b"hdrgm:GainMapMax" in xmp:
        return records.from_xmp(xmp)
    return records.from_apple(xmp, base.exif)


def inspect(file: BinaryIO) -> Summary:
    base, ordinary = read_head(file), ""
    if not (base.space.holds_scene(8) or find_gain_map(file, base)):
        ordinary = "an ordinary JPEG picture with no gain map"
        if base.announces_gain_map:
            ordinary = "a JPEG picture whose gain map is missing (truncated, or lost in an editor)"
    return Summary(base.width, base.height, ordinary)


def metadata(file: BinaryIO) -> Metadata:
    head = read_head(file)
    # Some phones put the gain map's announcement in a packet of its own, before the credits.
    first, *more = sorted(head.blocks(XMP), key=len, reverse=True)[:MOST_PACKETS] or [b""]
    # A piece of Extended XMP starts with a digest, which its packet names, a length and an offset.
    named = {*re.findall(rb"HasExtendedXMP\W+(\w{32})", b"".join([first, *more]))}
    pieces = sorted(one for one in head.blocks(XMP_EXTENSION) if one[:32] in named)
    more += [b"".join(one[40:] for one in pieces)] if pieces else []
    return Metadata(head.exif, first, b"".join(head.blocks(_PHOTOSHOP)), tuple(more))
