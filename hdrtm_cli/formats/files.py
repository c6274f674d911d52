"""Opening files safely, and writing them whole or not at all."""

import errno
import os
import re
import stat
import sys
import time
from contextlib import suppress
from typing import BinaryIO

from hdrtm_cli.errors import Cause, FileError, as_file_error

StrPath = str | os.PathLike[str]

LARGEST_BLOCK = 16 << 20  # of a header, or of metadata
_TEMPORARY = re.compile(r"\.hdrtm-[0-9a-f]{16}\.tmp")
_PAUSES_WHILE_IN_USE = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)  # seconds
_WINDOWS_IN_USE = (5, 32)  # ERROR_ACCESS_DENIED and ERROR_SHARING_VIOLATION


def open_regular(path: StrPath) -> BinaryIO:
    """Open for reading, but not a pipe or a device, which might never answer."""
    mode = os.stat(path).st_mode
    if stat.S_ISFIFO(mode):
        raise FileError(
            Cause.ACCESS, "not a regular file", remedy="to read a pipe, make it stdin and name it -"
        )
    if not stat.S_ISREG(mode):
        raise FileError(
            Cause.ACCESS, "a folder, not a file" if stat.S_ISDIR(mode) else "not a regular file"
        )
    return open(path, "rb")


def read_block(file: BinaryIO, start: int, size: int) -> bytes:
    """Some bytes of a header or of metadata, all of which must be there."""
    if start < 0 or size < 0 or start + size > file.seek(0, os.SEEK_END):
        raise FileError(
            Cause.DAMAGED, "the file is truncated or damaged: its header points past its end"
        )
    if size > LARGEST_BLOCK:
        raise FileError(
            Cause.TOO_LARGE, f"a header is longer than the limit of {LARGEST_BLOCK >> 20} MiB"
        )
    file.seek(start)
    return file.read(size)


def read_all(file: BinaryIO) -> bytes:
    file.seek(0)
    return file.read()


def suffix_of(path: str) -> str:
    """In lower case, with its dot."""
    return os.path.splitext(path)[1].lower()


def file_identity(path: StrPath | int) -> tuple[int, int] | str | None:
    """A key shared by all names of one file, links included; None if there is no such file."""
    with suppress(OSError):
        status = os.stat(path)
        if status.st_ino:
            return status.st_dev, status.st_ino
        if not isinstance(path, int):  # some network and cloud drives give every file inode 0
            return os.path.normcase(os.path.realpath(path))
    return None


def write_whole(path: StrPath, data: bytes | bytearray) -> None:
    """Write beside the target and rename. The temporary file is locked while it is in use.

    This replaces whatever is there: only `batch.guard` may call it.
    """
    with as_file_error(path):
        target = os.path.realpath(path)
        folder = os.path.dirname(target)
        if not os.path.exists(folder):
            os.makedirs(folder, exist_ok=True)
        while not _try_writing(
            os.path.join(folder, f".hdrtm-{os.urandom(8).hex()}.tmp"), target, data
        ):
            pass


def _try_writing(temporary: str, target: str, data: bytes | bytearray) -> bool:
    try:
        with open(temporary, "xb") as file:
            if not _lock(file) or not os.path.exists(temporary):
                return False  # another run swept it away before the lock was taken
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
            if sys.platform == "win32":
                file.close()
                with suppress(OSError):  # --force may replace a write-protected file
                    os.chmod(target, stat.S_IWRITE)
            _replace(temporary, target)
        return True
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def _replace(temporary: str, target: str) -> None:
    """Windows and its shares refuse while a viewer or a virus scanner has either file open."""
    pauses = list(_PAUSES_WHILE_IN_USE)
    while True:
        try:
            return os.replace(temporary, target)
        except OSError as error:
            if error.errno != errno.EBUSY and getattr(error, "winerror", 0) not in _WINDOWS_IN_USE:
                raise
            if not pauses:
                problem = "cannot be replaced, and may be open in another program"
                raise FileError(Cause.ACCESS, problem, "close it there, and run again") from error
        time.sleep(pauses.pop(0))


def sweep_temporaries(folder: str) -> None:
    """Remove temporary files left by killed runs, but none that a running process has locked."""
    with suppress(OSError):
        for name in filter(_TEMPORARY.fullmatch, os.listdir(folder or ".")):
            path = os.path.join(folder, name)
            with suppress(OSError):
                if sys.platform == "win32":  # where an open file cannot be removed
                    os.unlink(path)
                    continue
                with open(path, "r+b") as file:
                    if _lock(file):
                        os.unlink(path)


def _lock(file: BinaryIO) -> bool:
    """False if another process holds the lock. Not every file system has locks."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True
