"""Replacing an output that another program holds open."""

import errno
import os
import time

import pytest

from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.files import write_whole
from platforms import WINDOWS


@pytest.fixture
def viewer(tmp_path, monkeypatch):
    """An open file. Only Windows refuses to replace it, so elsewhere we mimic a share's refusal."""
    (tmp_path / "a.png").write_bytes(b"old")
    replace = os.replace

    def replace_unless_open(source, target):
        if not file.closed:
            raise OSError(errno.EBUSY, "Device or resource busy")
        replace(source, target)

    if not WINDOWS:
        monkeypatch.setattr(os, "replace", replace_unless_open)
    with open(tmp_path / "a.png", "rb") as file:
        yield file


def test_it_is_replaced_once_the_viewer_lets_go(viewer, tmp_path, monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda seconds: viewer.close())
    write_whole(tmp_path / "a.png", b"new")
    assert viewer.closed and (tmp_path / "a.png").read_bytes() == b"new"


def test_it_is_kept_and_named_if_the_viewer_never_does(viewer, tmp_path, monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    with pytest.raises(FileError, match=r"a\.png: .* open in another program"):
        write_whole(tmp_path / "a.png", b"new")
    assert viewer.read() == b"old" and os.listdir(tmp_path) == ["a.png"]
