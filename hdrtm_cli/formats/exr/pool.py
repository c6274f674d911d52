"""The OpenEXR library's thread pool. It is stopped after each call, so that forking is safe.

A forked child inherits the pool without its threads, and would wait for them for ever.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import OpenEXR

from hdrtm_cli.bands import thread_count

_turn = threading.Lock()


@contextmanager
def thread_pool() -> Iterator[None]:
    """Hold the pool for one caller at a time, and restore the host program's thread count after."""
    with _turn:
        before = OpenEXR.global_thread_count()
        OpenEXR.set_global_thread_count(thread_count() if thread_count() > 1 else 0)
        try:
            yield
        finally:
            OpenEXR.set_global_thread_count(before)


if hasattr(os, "register_at_fork"):  # a fork waits for any other thread's call to end
    os.register_at_fork(
        before=_turn.acquire, after_in_parent=_turn.release, after_in_child=_turn.release
    )
