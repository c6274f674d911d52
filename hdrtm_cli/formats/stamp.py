"""The stamp: a JSON record in every output of the version, source and settings that made it.

It is one JSON object in ASCII, in the format's own place for a comment. Every writer puts it ahead
of the copied metadata, so one short read finds it in any format without a decoder.
"""

import json
import os
import zlib
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import xxhash

from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.files import open_regular
from hdrtm_cli.version import __version__

PNG_PREFIX = b"tEXthdrtm\0"
ORIGIN_LENGTH = 120
_OPENING = b'{"hdrtm": "'
_OPENEXR_MAGIC = b"v/1\x01"
_HEAD_BYTES = 1 << 16  # the stamp is looked for in this much of a file
# These fields are padded, so that they can be changed in a finished file.
_WIDTHS = {"bytes": 24, "checksum": 30, "origin": ORIGIN_LENGTH + 12}
# These fields are not written when they have these values.
_LEFT_OUT = {"capture": "", "context": "", "frames": 1, "single": False}

# Whether a run was for this picture alone: True if its files were named, and "set" if it was the
# only set in the folder that was named.
Single = bool | Literal["set"]


class Stamp(NamedTuple):
    """An output's record of its origin. Fields that an earlier release did not write are empty."""

    version: str
    kind: str  # picture, merged or layers
    source: str  # the bare name
    origin: str  # the relative path to the source's folder
    content: str  # the source's hash
    capture: str  # a short hash of the source's camera model and capture time, if it has them
    fingerprint: str  # of all that the file depends on
    context: str  # what the file depends on besides its sources and settings
    settings: str  # as JSON, which is small enough to hold for every file of a run
    frames: int  # how many sources it was made from; 0 up to release 0.3.0, which did not say
    single: Single
    checksum: str  # of the rest of the file
    intact: bool  # the file still has its length; `is_unchanged` is the full, slower test


def make_stamp(
    source: str,
    fingerprint: str,
    settings: Mapping[str, object],
    kind: str = "picture",
    context: str = "",
    content: str = "",
    capture: str = "",
    frames: int = 1,
    single: Single = False,
) -> bytes:
    """The stamp to hand to an encoder. `seal` completes it once the file is encoded."""
    record = {
        "hdrtm": __version__,
        "bytes": 0,
        "checksum": "",
        "origin": "",
        "kind": kind,
        "source": os.path.basename(source),
        "content": content,
        "capture": capture,
        "fingerprint": fingerprint,
        "context": context,
        "frames": frames,
        "single": single,
        "settings": settings,
    }
    for key, default in _LEFT_OUT.items():
        if record[key] == default:
            del record[key]
    return b"{" + b", ".join(_field(key, value) for key, value in record.items()) + b"}"


def seal(encoded: bytes | bytearray, stamp: bytes, origin: str = "") -> bytearray:
    """Write the file's length and checksum into its stamp, which an editor may well keep."""
    start = encoded.index(stamp)
    checksum = _checksum_around(encoded, start, start + len(stamp)).hexdigest()
    fields = {"bytes": len(encoded), "checksum": checksum, "origin": origin}
    return _set_fields(encoded, start, fields)


def with_origin(encoded: bytes, origin: str) -> bytearray:
    return _set_fields(encoded, encoded.index(_OPENING), {"origin": origin})


def _checksum_around(data: bytes | bytearray, start: int, end: int) -> xxhash.xxh3_64:
    """Hash all but the stamp, and a PNG's CRC of it, so that `with_origin` changes nothing."""
    if data.endswith(PNG_PREFIX, 0, start):
        end += 4
    checksum = xxhash.xxh3_64(data[:start])
    checksum.update(memoryview(data)[end:])
    return checksum


def _field(key: str, value: object) -> bytes:
    return f'"{key}": {json.dumps(value)}'.encode().ljust(_WIDTHS.get(key, 0))


def _set_fields(encoded: bytes | bytearray, start: int, fields: Mapping[str, object]) -> bytearray:
    """A copy of the file, with new values in the padded fields of the stamp at `start`."""
    data = bytearray(encoded)
    for key, value in fields.items():
        offset = data.index(f'"{key}": '.encode(), start)
        data[offset : offset + _WIDTHS[key]] = _field(key, value)
    if data.endswith(PNG_PREFIX, 0, start):  # a PNG chunk ends with the CRC of its type and data
        chunk = start - len(PNG_PREFIX)
        end = chunk + 4 + int.from_bytes(data[chunk - 4 : chunk])
        data[end : end + 4] = zlib.crc32(data[chunk:end]).to_bytes(4)
    return data


def read_stamp(path: str) -> Stamp | None:
    """None for a file that is missing or that hdrtm did not write."""
    try:
        with open_regular(path) as file:
            head = file.read(_HEAD_BYTES)
            size = os.fstat(file.fileno()).st_size
        record, _, _ = _find_record(head)
        kind = str(record.get("kind"))
        if kind != "merged":  # one stamp serves a picture, its layers and their overview
            kind = "layers" if head.startswith(_OPENEXR_MAGIC) else "picture"
        return Stamp(
            version=str(record["hdrtm"]),
            kind=kind,
            source=str(record["source"]),
            origin=str(record.get("origin", "")),
            content=str(record.get("content", "")),
            capture=str(record.get("capture", "")),
            fingerprint=str(record["fingerprint"]),
            context=str(record.get("context", "")),
            settings=json.dumps(record["settings"]),
            frames=int(record.get("frames", 1 if "checksum" in record else 0)),
            single="set" if record.get("single") == "set" else bool(record.get("single")),
            checksum=str(record.get("checksum", "")),
            intact=record["bytes"] == size,
        )
    except (OSError, FileError, ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return None


def is_unchanged(path: str, stamp: Stamp) -> bool:
    """Whether the file is as hdrtm wrote it. Up to release 0.3.0, only its length can tell.

    This reads the whole file, so it is asked only before the file is replaced.
    """
    if not stamp.intact or not stamp.checksum:
        return stamp.intact
    with open_regular(path) as file:
        head = file.read(_HEAD_BYTES + 4)  # with room for a PNG's CRC
        try:
            _, start, end = _find_record(head)
        except ValueError:  # it has changed since its stamp was read
            return False
        checksum = _checksum_around(head, start, end)
        while block := file.read(1 << 18):
            checksum.update(block)
    return checksum.hexdigest() == stamp.checksum


def _find_record(head: bytes) -> tuple[dict[str, Any], int, int]:
    """The stamp's fields, start and end. Raises ValueError if there is no stamp."""
    start = head.index(_OPENING)
    record, end = json.JSONDecoder().raw_decode(head.decode("latin-1"), start)
    return record, start, end
