"""The two places where a stray exception means a damaged file: our byte parsers, and third-party
decoders, whose output is also silenced here. Anywhere else it is our bug, and must show as one.
"""

import os
import struct
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, redirect_stderr, redirect_stdout

from hdrtm_cli.errors import Cause, FileError, HdrtmError, NeedsFullSize

_streams_in_use = threading.RLock()
_silent = False


def silence_decoders(silent: bool = True) -> None:
    """From now on, discard what decoders print about damaged files.

    That redirects the process's streams, so only the command and its workers may ask for it.
    """
    global _silent
    _silent = silent


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """For code that indexes and unpacks a file's bytes freely. It also works as a decorator."""
    try:
        yield
    except HdrtmError:
        raise
    except (struct.error, LookupError, ArithmeticError, ValueError) as error:
        raise FileError(Cause.DAMAGED, f"the {kind} file is truncated or damaged") from error


@contextmanager
def foreign_decoder(kind: str, prints: bool = True) -> Iterator[None]:
    """Turn what a library raises into our error. One that never `prints` needs no silencing."""
    try:
        with _discarded_output() if _silent and prints else nullcontext():
            yield
    except (HdrtmError, MemoryError, NeedsFullSize):
        raise
    except Exception as error:
        raise FileError(Cause.DAMAGED, f"the {kind} data is truncated or damaged") from error


@contextmanager
def _discarded_output() -> Iterator[None]:
    with _streams_in_use, open(os.devnull, "w") as sink, ExitStack() as restore:
        for stream, descriptor in ((sys.stdout, 1), (sys.stderr, 2)):
            if stream is not None:
                stream.flush()
                saved = os.dup(descriptor)
                restore.callback(os.close, saved)
                restore.callback(os.dup2, saved, descriptor)
                os.dup2(sink.fileno(), descriptor)
        with redirect_stdout(sink), redirect_stderr(sink):
            yield
