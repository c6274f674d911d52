"""The OpenEXR library's threads, which must not outlive a call.

A forked child inherits the pool without its threads, and would wait for them for ever.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import OpenEXR

from hdrtm_cli.threads import thread_count

_turn = threading.Lock()


@contextmanager
def thread_pool() -> Iterator[None]:
    """One caller at a time has the pool. Afterwards it is as the host program had set it."""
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
