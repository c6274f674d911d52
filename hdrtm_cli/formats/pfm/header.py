"""The three lines that open a PFM file."""

import re
from typing import BinaryIO

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.summary import Summary
from hdrtm_cli.scene.metadata import Metadata

_GAP = rb"(?:\s|#[^\n]*\n)+"
_NUMBER = rb"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)"
_HEADER = re.compile(_GAP.join([rb"P([Ff])", rb"(\d{1,18})", rb"(\d{1,18})", _NUMBER + rb"\s"]))


def read_header(file: BinaryIO) -> re.Match[bytes]:
    """Its groups are F for colour or f for grey, the width, the height and the scale."""
    header = _HEADER.match(file.read(4096))
    if not header:
        raise FileError(Cause.DAMAGED, "the PFM header is truncated or damaged")
    return header


def inspect(file: BinaryIO) -> Summary:
    header = read_header(file)
    return Summary(int(header[2]), int(header[3]))


def metadata(file: BinaryIO) -> Metadata:
    return Metadata()
