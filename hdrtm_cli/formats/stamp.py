"""The record inside every output: what made it, and from what.

It is one JSON object in ASCII, in the format's own place for a comment near the start of the file,
so one short read finds it in any format without a decoder.
"""

import json
import os
import zlib
from collections.abc import Mapping
from typing import NamedTuple

from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.files import open_regular
from hdrtm_cli.version import __version__

PNG_PREFIX = b"tEXthdrtm\0"
_OPENING = b'{"hdrtm": "'
_SIZE_PLACEHOLDER = b'"bytes": 0'.ljust(24)
_OPENEXR = b"v/1\x01"
_SEARCHED = 16384


class Stamp(NamedTuple):
    source: str
    fingerprint: str
    kind: str  # of what was written: picture, merged or layers
    context: str
    intact: bool  # False if another program has since changed the file


def make_stamp(
    source: str,
    fingerprint: str,
    settings: Mapping[str, object],
    kind: str = "picture",
    context: str = "",
) -> bytes:
    record = {
        "hdrtm": __version__,
        "bytes": 0,
        "kind": kind,
        "source": os.path.basename(source),
        "fingerprint": fingerprint,
        **({"context": context} if context else {}),
        "settings": settings,
    }
    return json.dumps(record).encode().replace(b'"bytes": 0', _SIZE_PLACEHOLDER, 1)


def seal(encoded: bytes | bytearray, stamp: bytes) -> bytearray:
    """Enter the file's own length in its stamp. Editors keep comments, but not lengths."""
    data = bytearray(encoded)
    start = data.index(stamp)
    end = start + len(stamp)
    size = f'"bytes": {len(data)}'.encode().ljust(len(_SIZE_PLACEHOLDER))
    data[start:end] = stamp.replace(_SIZE_PLACEHOLDER, size, 1)
    if data.endswith(PNG_PREFIX, 0, start):
        data[end : end + 4] = zlib.crc32(PNG_PREFIX + data[start:end]).to_bytes(4)
    return data


def read_stamp(path: str) -> Stamp | None:
    """None for a file that is missing or that hdrtm did not write."""
    try:
        with open_regular(path) as file:
            head = file.read(_SEARCHED)
            record, _ = json.JSONDecoder().raw_decode(
                head[head.index(_OPENING) :].decode("latin-1")
            )
            intact = record["bytes"] == os.fstat(file.fileno()).st_size
        kind = str(record.get("kind", "picture"))
        if kind != "merged":  # one stamp serves a picture, its layers and their overview
            kind = "layers" if head.startswith(_OPENEXR) else "picture"
        return Stamp(
            str(record["source"]),
            str(record["fingerprint"]),
            kind,
            str(record.get("context", "")),
            intact,
        )
    except (OSError, ContentError, ValueError, KeyError, RecursionError):
        return None
