"""Progress for a single long step."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def elapsed_time(label: str) -> Iterator[None]:
    """Show a line on stderr that counts the seconds, and erase it at the end."""
    start, finished = time.monotonic(), threading.Event()

    def show(text: str) -> None:
        print(f"\r{text}", end="", file=sys.stderr, flush=True)

    def tick() -> None:
        while True:
            line = f"{label}... {time.monotonic() - start:.0f} s"
            show(line)
            if finished.wait(0.5):
                show(" " * (len(line) + 2) + "\r")  # Ctrl-C adds two characters
                return

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        finished.set()
        ticker.join()
