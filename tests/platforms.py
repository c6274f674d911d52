"""What lets the tests run, or skip with a reason, on Windows."""

import os
import re
import sys

import pytest

WINDOWS = sys.platform == "win32"


def posix_only(need):
    return pytest.mark.skipif(WINDOWS, reason=f"Windows has no {need}")


def try_symlink(target, name):
    """Windows lets only some users make links, and Wine pretends to. Returns whether it worked."""
    try:
        os.symlink(target, name)
    except OSError:
        if not WINDOWS:
            raise
    return os.path.islink(name)


def legal_name(text):
    """The text, less what this system forbids in a file's name."""
    return re.sub(r'[<>:"|?*\\\x00-\x1f]', "", text) if WINDOWS else text


def native(text):
    """The text, with this system's separator in its paths."""
    return text.replace("/", os.sep)
