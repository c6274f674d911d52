"""The errors and warnings that users see. Code decides by their fields, never by their wording."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import Enum, auto
from typing import Any, Self


class Cause(Enum):
    USAGE = auto()  # wrong flags or settings
    ACCESS = auto()  # the system could not find, read or write it
    PROTECTED = auto()  # writing would lose a file
    DAMAGED = auto()  # its bytes are truncated or corrupt
    NOT_A_PICTURE = auto()
    NOT_A_FRAME = auto()  # a sound picture of a kind that no bracket holds
    UNSUPPORTED = auto()  # a sound file, with a feature that we cannot handle
    UNSUITABLE = auto()  # readable, but not what this job needs
    UNMERGEABLE = auto()  # readable frames that form no bracket
    TOO_LARGE = auto()  # past a limit of ours or of a format
    MISSING_LIBRARY = auto()
    OUT_OF_MEMORY = auto()
    TIMED_OUT = auto()
    CRASHED = auto()
    WORKERS = auto()  # they could not be started or reached
    BUG = auto()  # ours


class HdrtmError(ValueError):
    """Its text is one line, "path: problem; remedy", less the parts that it lacks."""

    details: Sequence[str] = ()  # lines for -v, such as the traceback of a user's own operator

    def __init__(self, cause: Cause, problem: str, remedy: str = "", path: str = "") -> None:
        super().__init__(problem)
        self.cause, self.problem, self.remedy, self.path = cause, problem, remedy, path

    @property
    def reason(self) -> str:
        """The text without the path."""
        return f"{self.problem}; {self.remedy}" if self.remedy else self.problem

    def __str__(self) -> str:
        return f"{self.path}: {self.reason}" if self.path else self.reason

    def __reduce__(self) -> tuple[Any, ...]:
        """It comes back whole from a worker, whatever its class's constructor takes."""
        return ValueError.__new__, (type(self), *self.args), vars(self)


class ConfigError(HdrtmError):
    """Wrong usage or settings, which stop the whole run: exit status 2."""

    def __init__(self, problem: str, remedy: str = "", path: str = "") -> None:
        super().__init__(Cause.USAGE, problem, remedy, path)


class FileError(HdrtmError):
    """One file or array cannot be used. `as_file_error` adds the path, if the raiser lacks it."""


class Interrupted(BaseException):
    """Ctrl-C or SIGTERM. Click would print a blank line for a KeyboardInterrupt."""


class Topic(Enum):
    """What a warning is about, for those that code looks for or that a run counts."""

    WHOLLY_BLACK = auto()
    UNKNOWN_CURVE = auto()


class Notice(str):
    """A warning with a topic. Reports and pages take it as the text that it is."""

    topic: Topic

    def __new__(cls, topic: Topic, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.topic = topic
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self.topic, str(self))


def topic_of(warning: str) -> Topic | None:
    return warning.topic if isinstance(warning, Notice) else None


@contextmanager
def as_file_error(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn what can go wrong with a file into a FileError that names it."""
    name = os.fspath(path)
    try:
        yield
    except FileError as error:
        error.path = error.path or name
        raise
    except FileNotFoundError as error:  # which Windows words in several ways
        raise FileError(Cause.ACCESS, "no such file or directory", path=name) from error
    except OSError as error:
        said = error.strerror or str(error) or type(error).__name__
        raise FileError(Cause.ACCESS, said[0].lower() + said[1:], path=name) from error
    except MemoryError as error:
        remedy = "try --max-size, or fewer --jobs"
        raise FileError(Cause.OUT_OF_MEMORY, "out of memory", remedy, name) from error


def printable(text: str) -> str:
    """Text for one line of output: control characters and undecodable bytes become escapes."""
    return "".join(char if char.isprintable() else _escape(char) for char in text)


def _escape(char: str) -> str:
    if "\udc80" <= char <= "\udcff":
        return f"\\x{ord(char) - 0xDC00:02x}"
    return char if char in "\u00a0\u202f\u3000\u200c\u200d" else repr(char)[1:-1]


class NeedsFullSize(Exception):
    """The picture has bad values, which must be repaired before anything is averaged."""
