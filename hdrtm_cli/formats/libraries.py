"""Calling decoders that print, or raise whatever they like."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout

from hdrtm_cli.errors import ContentError, HdrtmError

_streams_in_use = threading.RLock()


@contextmanager
def foreign_decoder(kind: str) -> Iterator[None]:
    """Discard what a library prints, from C too, and turn what it raises into our error."""
    try:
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
    except (HdrtmError, MemoryError):
        raise
    except Exception as error:
        raise ContentError(f"the {kind} data is truncated or damaged") from error
