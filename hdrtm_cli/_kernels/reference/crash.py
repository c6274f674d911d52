"""The one function of the extension that Python cannot stand in for."""


def set_crash_line(line: bytes | None) -> None:
    """From now on, a crash in native code prints `line` to stderr and exits with status 1.

    None leaves crashes to the system again. No Python code can run safely after a crash, so
    without the extension this does nothing.
    """
