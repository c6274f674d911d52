"""Whether an output is up to date, and whether it may be replaced."""

import json
import os
from collections.abc import Mapping

import xxhash

from hdrtm_cli.errors import FileError, blaming
from hdrtm_cli.formats.files import open_regular
from hdrtm_cli.formats.stamp import read_stamp
from hdrtm_cli.version import __version__


def content_hash(path: str) -> str:
    """XXH3, since a rerun is little but hashing and SHA-256 is several times slower."""
    digest = xxhash.xxh3_128()
    with blaming(path), open_regular(path) as file:
        while block := file.read(1 << 18):
            digest.update(block)
    return digest.hexdigest()


def fingerprint(*ingredients: str | Mapping[str, object] | list[str]) -> str:
    return xxhash.xxh3_128_hexdigest(json.dumps([__version__, *ingredients]).encode())


def check_replaceable(path: str) -> None:
    """Refuse to replace anything but an output of ours, as we left it."""
    if not os.path.lexists(path):
        return
    stamp = read_stamp(path)
    if not stamp or not stamp.intact:
        reason = "was changed after hdrtm wrote it" if stamp else "was not written by hdrtm"
        raise FileError(f"{path}: exists and {reason}; --force replaces it")


def belongs_to_namesake(output: str, source: str) -> bool:
    """Whether an earlier run made `output` from another file beside `source`: a.hdr for a.exr."""
    stamp = read_stamp(output)
    return (
        stamp is not None
        and stamp.source != os.path.basename(source)
        and os.path.exists(os.path.join(os.path.dirname(source), stamp.source))
    )
