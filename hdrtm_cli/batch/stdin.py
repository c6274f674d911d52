"""Standard input as a file, since decoders seek and workers are other processes."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from hdrtm_cli.errors import Cause, ConfigError, FileError, as_file_error

NAMES = ("-", "/dev/stdin", "/dev/fd/0")
MOST_BYTES = 8 << 30
_PREFIX = "hdrtm-stdin-"
_copies: list[str] = []


@contextmanager
def copied() -> Iterator[str]:
    """Copy stdin to a temporary file, and yield its path."""
    import tempfile

    if sys.stdin.isatty():
        raise ConfigError("- reads stdin, which is a terminal; use < or a pipe")
    with tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as folder:
        path = os.path.join(folder, "stdin")
        _copies.append(path)
        with as_file_error("stdin"), open(path, "wb") as file:
            while block := sys.stdin.buffer.read(1 << 20):
                if file.tell() >= MOST_BYTES:
                    raise FileError(
                        Cause.TOO_LARGE,
                        f"more than {MOST_BYTES >> 30} GiB",
                        remedy="name the file instead",
                    )
                file.write(block)
        yield path


def is_copy(path: str) -> bool:
    return os.path.basename(os.path.dirname(path)).startswith(_PREFIX)


def unmasked(text: str, name: str = "stdin") -> str:
    """The text with `name` in place of the copy's path, which means nothing to the user."""
    for path in _copies:
        text = text.replace(path, name)
    return text
