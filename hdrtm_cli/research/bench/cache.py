"""The times and scores of earlier runs, so that a rerun repeats only what has changed."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Literal

from hdrtm_cli.batch.guard import Kind, Output
from hdrtm_cli.batch.resume import fingerprint
from hdrtm_cli.errors import FileError, as_file_error
from hdrtm_cli.formats.files import open_regular
from hdrtm_cli.research.bench.results import Row
from hdrtm_cli.research.bench.scoring import Pair

Stage = Literal["run", "scores"]


def sha256(path: str) -> str | None:
    """As `sha256sum` prints it, so that anyone can check it. None if the file cannot be read."""
    with suppress(FileError), as_file_error(path), open_regular(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
    return None


class Cache:
    """A small file for each stage of each pair, so that an interrupted run keeps its times.

    An entry is valid while the stage's inputs, and the files that it wrote, are unchanged.
    """

    def __init__(self, folder: str, read: bool) -> None:
        self._folder, self._read = folder, read

    def load(self, stage: Stage, pair: Pair, inputs: Row) -> Row | None:
        if self._read:
            with suppress(OSError, ValueError):
                match json.loads(Path(self._path(stage, pair)).read_bytes()):
                    case {"key": key, "value": dict(value)} if key == _key(stage, pair, inputs):
                        return value
        return None

    def save(self, stage: Stage, pair: Pair, inputs: Row, value: Row) -> None:
        entry = {"key": _key(stage, pair, inputs), "value": value}
        Output(self._path(stage, pair), Kind.OTHER, force=True).write(json.dumps(entry).encode())

    def _path(self, stage: Stage, pair: Pair) -> str:
        return os.path.join(self._folder, f"{fingerprint(pair.operator, pair.scene)}.{stage}")


def _key(stage: Stage, pair: Pair, inputs: Row) -> str:
    written = [pair.ldr]
    if stage == "scores" and pair.views:
        written += [file.path for file in pair.views.files]
    return fingerprint(inputs, [sha256(path) or "missing" for path in written])
