"""The auto-bracketing tags in EXIF maker notes.

EXIF's own ExposureMode often says "manual" for a bracket shot in M mode, and many cameras leave
the bracket's offset out of ExposureBiasValue. The tags' meanings are from ExifTool's tag tables.
"""

import io
import struct
from collections.abc import Callable
from typing import BinaryIO

from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.metadata import tags
from hdrtm_cli.formats.metadata.directories import Directory, read_directory, read_start

_MAKER_NOTE = 0x927C
_LONGEST_READ = 1 << 16  # of a note with offsets of its own; previews lie further on


def bracket_step(tiff: BinaryIO, make: str) -> float | None:
    """A number that differs between the frames of a bracket; None if bracketing was not on.

    `tiff` is an EXIF block or a TIFF-based raw file.
    """
    reader = next((read for name, read in _READERS.items() if make.lower().startswith(name)), None)
    try:
        order, _, first = read_start(tiff)
        pointer = read_directory(tiff, order, first).integer(tags.PHOTO_POINTER)
        start = read_directory(tiff, order, pointer).entries[_MAKER_NOTE].start
        return reader(tiff, order, start) if reader else None
    except (FileError, struct.error, LookupError, ValueError, OverflowError):
        return None  # editors often damage maker notes, and grouping can do without them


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
    return note.numbers(0x0019)[0] if note.integer(0x0089) & 0x10 else None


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


_READERS: dict[str, Callable[[BinaryIO, str, int], float | None]] = {
    "canon": _canon,
    "nikon": _nikon,
    "olympus": _olympus,
    "om digital": _olympus,
    "sony": _sony,
    "panasonic": _panasonic,
    "fujifilm": _fujifilm,
}
