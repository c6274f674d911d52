"""The auto-bracketing tags in EXIF maker notes.

EXIF's own ExposureMode often says "manual" for a bracket shot in M mode, and many cameras leave
the bracket's offset out of ExposureBiasValue. The tags' meanings are from ExifTool's tag tables.
"""

import io
import struct
from collections.abc import Callable
from typing import BinaryIO

from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.files import read_block
from hdrtm_cli.formats.isobmff import content
from hdrtm_cli.formats.metadata import tags
from hdrtm_cli.formats.metadata.directories import (
    Directory,
    read_directories,
    read_directory,
    read_start,
)
from hdrtm_cli.formats.raw import cr3
from hdrtm_cli.formats.raw.header import is_tiff
from hdrtm_cli.formats.registry import BY_KEY
from hdrtm_cli.merging.grouping.capture import Capture, ExposureMode

_MAKER_NOTE, _PANASONIC_PREVIEW = 0x927C, 0x002E
_NIKON_EXPOSURE, _NIKON_WHITE_BALANCE, _NIKON_D_LIGHTING = 1 << 4, 1 << 6, 1 << 8
_LONGEST_READ = 1 << 16  # of a note with offsets of its own; previews lie further on


class _OtherBracket(Exception):
    """The camera was bracketing something other than the exposure."""


def with_bracket_tags(capture: Capture, file: BinaryIO, exif: bytes) -> Capture:
    """Add what the maker note says. `exif` is the file's EXIF block."""
    make = "".join(capture.camera).lower()
    reader = next((read for name, read in _READERS.items() if make.startswith(name)), None)
    try:
        step = reader(*_find_note(file, exif)) if reader else None
    except _OtherBracket:  # for which EXIF's own mode says "auto bracket" too
        return capture._replace(mode=ExposureMode.OTHER_BRACKET)
    except (FileError, struct.error, LookupError, ValueError, OverflowError):
        return capture  # editors often damage maker notes, and grouping can do without them
    return (
        capture if step is None else capture._replace(mode=ExposureMode.BRACKET, bracket_step=step)
    )


def _find_note(file: BinaryIO, exif: bytes) -> tuple[BinaryIO, str, int]:
    """The TIFF structure that holds the maker note, its byte order, and where the note starts."""
    start = read_block(file, 0, 12)
    if start[4:] == b"ftypcrx ":  # in CR3 the note is the first directory of a box of its own
        box = io.BytesIO(content(file, cr3.canon_boxes(file)[b"CMT3"]))
        order, _, first = read_start(box)
        return box, order, first
    if start.startswith(b"IIU"):  # RW2 has it only in its embedded JPEG
        preview = read_directories(file)[0].block(_PANASONIC_PREVIEW)
        exif = BY_KEY["jpg"].metadata(io.BytesIO(preview)).exif
    elif is_tiff(file):
        return _note_in(file)
    return _note_in(io.BytesIO(exif.removeprefix(b"Exif\0\0")))


def _note_in(tiff: BinaryIO) -> tuple[BinaryIO, str, int]:
    order, _, first = read_start(tiff)
    pointer = read_directory(tiff, order, first).integer(tags.PHOTO_POINTER)
    return tiff, order, read_directory(tiff, order, pointer).entries[_MAKER_NOTE].start


def _note(tiff: BinaryIO, start: int) -> bytes:
    tiff.seek(start)
    return tiff.read(_LONGEST_READ)


def _canon(tiff: BinaryIO, order: str, start: int) -> float | None:
    note = read_directory(tiff, order, start)
    older, offset = note.numbers(0x0004)[16:18]  # ShotInfo
    newer = note.numbers(0x0093)[3:4] == [1]  # FileInfo's BracketMode
    return offset if newer or older in (1, 2, 3, -1, 0xFFFF) else None


def _nikon(tiff: BinaryIO, order: str, start: int) -> float | None:
    inner = io.BytesIO(_note(tiff, start + 10))
    order, _, first = read_start(inner)
    note = read_directory(inner, order, first)
    shooting_mode = note.integer(0x0089)
    if shooting_mode & (_NIKON_WHITE_BALANCE | _NIKON_D_LIGHTING):
        raise _OtherBracket
    return note.numbers(0x0019)[0] if shooting_mode & _NIKON_EXPOSURE else None


def _olympus(tiff: BinaryIO, order: str, start: int) -> float | None:
    data = _note(tiff, start)
    if data.startswith(b"OLYMP\0"):  # the older layout, whose offsets are the file's
        note = read_directory(tiff, order, start + 8)
    else:
        first = 16 if data.startswith(b"OM SYSTEM") else 12
        tiff, order = io.BytesIO(data), "<" if data[first - 4] == ord("I") else ">"
        note = read_directory(tiff, order, first)
    entry = note.entries[0x2020]  # the camera's settings: a directory, or a pointer to one
    settings = read_directory(tiff, order, entry.start if entry.size > 4 else note.integer(0x2020))
    drive, shot, *kinds = settings.numbers(0x0600)
    return shot if drive in (2, 4) or (drive == 5 and int(kinds[0]) & 1) else None


def _sony(tiff: BinaryIO, order: str, start: int) -> float | None:
    header = 12 if _note(tiff, start).startswith(b"SONY") else 0
    return _numbered(read_directory(tiff, order, start + header), 0xB049, 5)


def _panasonic(tiff: BinaryIO, order: str, start: int) -> float | None:
    return _numbered(read_directory(tiff, order, start + 12), 0x002A, 2)


def _fujifilm(tiff: BinaryIO, order: str, start: int) -> float | None:
    data = _note(tiff, start)
    first = int.from_bytes(data[8:12], "little")
    return _numbered(read_directory(io.BytesIO(data), "<", first), 0x1100, 1)


def _numbered(note: Directory, mode_tag: int, bracketing: int) -> float | None:
    """The sequence number, for makers that keep it in the tag after the bracketing mode."""
    return note.integer(mode_tag + 1) if note.integer(mode_tag) == bracketing else None


# Each gives a number that differs between a bracket's frames, or None if bracketing was off.
_READERS: dict[str, Callable[[BinaryIO, str, int], float | None]] = {
    "canon": _canon,
    "nikon": _nikon,
    "olympus": _olympus,
    "om digital": _olympus,
    "sony": _sony,
    "panasonic": _panasonic,
    "fujifilm": _fujifilm,
}
