"""The errors that users see. Each one's text is a whole one-line message."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


class HdrtmError(ValueError):
    """Something is wrong with the input or the surroundings, not with the program."""


class ConfigError(HdrtmError):
    """Wrong usage or settings: exit status 2."""


class ContentError(HdrtmError):
    """Bad content, raised by code that does not know which file it came from."""


class FileError(HdrtmError):
    """A file that cannot be used; the text starts with its name."""


@contextmanager
def as_file_error(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn what can go wrong with a file into a FileError that names it."""
    try:
        yield
    except ContentError as error:
        raise FileError(f"{path}: {error}") from error
    except OSError as error:
        cause = error.strerror or str(error) or type(error).__name__
        raise FileError(f"{path}: {cause[0].lower()}{cause[1:]}") from error
    except MemoryError as error:
        raise FileError(f"{path}: out of memory; try --max-size, or fewer --jobs") from error


def printable(text: str) -> str:
    """Text for one line of output: control characters and undecodable bytes become escapes."""
    return "".join(char if char.isprintable() else _escape(char) for char in text)


def _escape(char: str) -> str:
    if "\udc80" <= char <= "\udcff":
        return f"\\x{ord(char) - 0xDC00:02x}"
    return char if char in "\u00a0\u202f\u3000\u200c\u200d" else repr(char)[1:-1]
