"""What a file holds, told by its content, since a name may be a slip of the hand."""

import re
from enum import Enum

from hdrtm_cli.formats.files import open_regular
from hdrtm_cli.formats.stamp import read_stamp
from hdrtm_cli.formats.table import identify


class Kind(Enum):
    """The value completes "it is ..."."""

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
    Kind.HTML: rb"(?is)<!doctype html>.*<title>hdrtm\b",
}
_PICTURES = {"ordinary": Kind.PICTURE, "hdr": Kind.ORIGINAL, "damaged": Kind.DAMAGED}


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
