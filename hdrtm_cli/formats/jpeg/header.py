"""What a JPEG file's segments say: its size, colours and metadata, and where its gain map is."""

import os
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import BinaryIO

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import Content, Summary, content_of, header_too_long
from hdrtm_cli.formats.files import LARGEST_BLOCK
from hdrtm_cli.formats.gain_maps import records
from hdrtm_cli.formats.jpeg.segments import (
    END,
    ISO,
    MPF,
    START,
    XMP,
    XMP_EXTENSION,
    further_pictures,
    payloads,
)
from hdrtm_cli.formats.libraries import parsing
from hdrtm_cli.scene.colour import ADOBE_RGB, Space, gamma
from hdrtm_cli.scene.icc import read_profile
from hdrtm_cli.scene.model import Metadata

MOST_SEGMENTS = 4096
MOST_PICTURES = 64
MOST_PACKETS = 4
_EXIF, _PROFILE, _PHOTOSHOP = b"Exif\0\0", b"ICC_PROFILE\0", b"Photoshop 3.0\0"
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_START_OF_SCAN = 0xDA
# Cameras embed no profile for Adobe RGB; they give EXIF's interoperability index as R03.
_ADOBE_INDEX = rb"(\x01\0\x02\0\x04\0\0\0|\0\x01\0\x02\0\0\0\x04)R03"
_ADOBE_RGB = Space(ADOBE_RGB, gamma(563 / 256), "the EXIF interoperability index")


@dataclass
class Head:
    """The header of one image of the file: all that comes before its first scan."""

    start: int
    segments: bytes
    width: int
    height: int
    components: int

    def blocks(self, signature: bytes) -> list[bytes]:
        return [block for _, block in payloads(self.segments, signature)]

    @property
    def exif(self) -> bytes:
        return next(iter(self.blocks(_EXIF)), b"")

    @cached_property
    def space(self) -> Space:
        profile = b"".join(piece[2:] for piece in sorted(self.blocks(_PROFILE)))
        space = read_profile(profile if self.components < 4 else b"")._replace(narrow=False)
        return space.over(_ADOBE_RGB) if re.search(_ADOBE_INDEX, self.exif) else space

    @cached_property
    def xmp(self) -> bytes:
        return b"".join(map(records.with_usual_prefixes, self.blocks(XMP)))

    @property
    def is_gain_map(self) -> bool:
        marks = b"hdrgm:GainMapMax", b"HDRGainMap:HDRGainMapVersion", records.APPLE_MAP
        described = any(mark in self.xmp for mark in marks)
        return described or any(len(block) > 4 for block in self.blocks(ISO))

    @property
    def announces_gain_map(self) -> bool:
        return bool(self.blocks(ISO)) or b"hdrgm:Version" in self.xmp


@parsing("JPEG")
def read_head(file: BinaryIO, start: int = 0) -> Head:
    at, size = start + 2, None
    for _ in range(MOST_SEGMENTS):
        file.seek(at)
        lead, marker, length, height, width, planes = struct.unpack(">BBHxHHB", file.read(10))
        if lead != 0xFF or marker in (0, 0xFF):  # padding, which decoders pass over
            at += 1
        elif marker != _START_OF_SCAN:
            size = (width, height, planes) if marker in _FRAMES else size
            at += 2 + length
        elif at - start > LARGEST_BLOCK:
            raise header_too_long(LARGEST_BLOCK)
        elif size:
            file.seek(start)
            return Head(start, file.read(at - start), *size)
        else:
            break
    raise FileError(Cause.DAMAGED, "the JPEG file is truncated or damaged")


def find_gain_map(file: BinaryIO, base: Head) -> Head | None:
    for start in _picture_starts(file, base):
        with suppress(FileError, struct.error):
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


@parsing("JPEG")
def read_record(gain_map: Head, base: Head) -> records.Record:
    """The gain map's metadata: ISO 21496-1 if present, else Ultra HDR's, else Apple's."""
    iso = [block for block in gain_map.blocks(ISO) if len(block) > 4]
    xmp = gain_map.xmp
    if iso and (iso[0].startswith(b"\0\0") or not xmp):
        record = records.from_iso(iso[0])
    elif b"hdrgm:GainMapMax" in xmp:
        record = records.from_xmp(xmp)
    else:
        record = records.from_apple(xmp, base.exif)
    return record._replace(highlight_slope=records.highlight_slope(xmp))


def is_cut_short(file: BinaryIO, base: Head, gain_map: Head | None) -> bool:
    """Whether the file ends before its gain map does, or before one that it may have had.

    An editor that drops the map leaves a whole image, with nothing after it.
    """
    if gain_map:
        file.seek(gain_map.start + len(gain_map.segments))
        return END not in file.read()
    # An iPhone announces its map only by the index of images.
    indexed = b"Apple" in base.exif and base.blocks(MPF)
    if not (indexed or base.announces_gain_map):
        return False
    file.seek(len(base.segments))
    _, ended, rest = file.read().partition(END)
    return not ended or (rest.startswith(START) and END not in rest)


def inspect(file: BinaryIO) -> Summary:
    base = read_head(file)
    # A truncated photo counts as what it was, so that reading it gives an error.
    has_map = bool(find_gain_map(file, base)) or is_cut_short(file, base, None)
    content = content_of(base.space, 8, has_map)
    if content is Content.SDR and base.announces_gain_map:
        content = Content.SDR_WITH_LOST_GAIN_MAP
    return Summary(base.width, base.height, content, base.space)


def metadata(file: BinaryIO) -> Metadata:
    head = read_head(file)
    # Some phones put the gain map's announcement in a packet of its own, before the credits.
    first, *more = sorted(head.blocks(XMP), key=len, reverse=True)[:MOST_PACKETS] or [b""]
    # A piece of Extended XMP starts with a digest, which its packet names, a length and an offset.
    named = {*re.findall(rb"HasExtendedXMP\W+(\w{32})", b"".join([first, *more]))}
    pieces = sorted(piece for piece in head.blocks(XMP_EXTENSION) if piece[:32] in named)
    if pieces:
        more.append(b"".join(piece[40:] for piece in pieces))
    return Metadata(head.exif, first, b"".join(head.blocks(_PHOTOSHOP)), tuple(more))
