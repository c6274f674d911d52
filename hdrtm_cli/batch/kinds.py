"""Classify a file by its content, since its name may be wrong."""

import re
from contextlib import suppress
from enum import Enum

from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.files import open_regular
from hdrtm_cli.formats.registry import format_of, identify
from hdrtm_cli.formats.stamp import read_stamp


class Kind(Enum):
    """What kind of file this is. Each value completes the message "it is ..."."""

    PICTURE = "a picture"
    MERGED = "a merged HDR file"
    LAYERS = "a file of layers"
    CODED = "a coded picture"
    JSON = "a JSON report"
    CSV = "a table of results"
    HTML = "an HTML report"
    # Never written
    ORIGINAL = "an HDR original"
    DAMAGED = "a damaged picture, perhaps an original"
    OTHER = "a file of another kind"


# How each of our files starts, where it has no stamp. Somebody else's JSON, CSV or HTML is OTHER.
_STARTS = {
    Kind.CODED: rb"\x89HTM\r\n\x1a\n",
    Kind.JSON: rb'\{\s*"(hdrtm": "|environment": \{)',
    Kind.CSV: rb"(hdr,ldr|scene,operator,hdr,ldr|operator,ratings,mean)[,\r\n]",
    Kind.HTML: rb'(?s)<!doctype html>.*(<meta name="generator" content="hdrtm">|'
    rb'<title>hdrtm report</title>\s*<link rel="icon" href="data:,">)',  # as in release 0.1.0
}
_PICTURES = {"sdr": Kind.PICTURE, "hdr": Kind.ORIGINAL, "damaged": Kind.DAMAGED}


def kind_of(path: str) -> Kind:
    stamp = read_stamp(path)
    if stamp and stamp.intact:
        return Kind.__members__.get(stamp.kind.upper(), Kind.OTHER)
    with open_regular(path) as file:
        start = file.read(1024)
    for kind, form in _STARTS.items():
        if re.match(form, start):
            return kind
    return _PICTURES.get(identify(path).kind, Kind.OTHER)


def is_camera_photograph(path: str) -> bool:
    """Whether its EXIF names a camera, and not hdrtm as the software."""
    from hdrtm_cli.formats.metadata import exif, tags

    with suppress(OSError, ContentError), open_regular(path) as file:
        block = format_of(file).metadata(file).exif
        return b"hdrtm" not in block and tags.MODEL in exif.parse(block).main
    return False
