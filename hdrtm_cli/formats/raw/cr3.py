"""The metadata of Canon's CR3, which keeps each EXIF directory in a box of its own."""

import io
from typing import BinaryIO

from hdrtm_cli.formats.files import read_block
from hdrtm_cli.formats.isobmff import Box, boxes, content
from hdrtm_cli.formats.metadata import exif, tags
from hdrtm_cli.formats.metadata.ifd import Structure
from hdrtm_cli.scene.model import Metadata

_CANON = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")


def canon_boxes(file: BinaryIO) -> dict[bytes, Box]:
    """Canon's own boxes, by their kind."""
    movie = {box.kind: box for box in boxes(file)}[b"moov"]
    canon = _named(file, list(boxes(file, movie.body, movie.end)), _CANON)[0]
    return {box.kind: box for box in boxes(file, canon.body, canon.end)}


def read_metadata(file: BinaryIO) -> Metadata:
    parts = canon_boxes(file)
    found = exif.parse(content(file, parts[b"CMT1"]))
    found.photo |= exif.parse(content(file, parts[b"CMT2"])).photo
    if b"CMT4" in parts:
        place = Structure(io.BytesIO(content(file, parts[b"CMT4"])))
        found.gps = place.directory(place.first, tags.GPS, exif.LONGEST_FIELD)
    xmp = [content(file, box) for box in _named(file, list(boxes(file)), _XMP)[:1]]
    return Metadata(found.pack(), b"".join(xmp))


def _named(file: BinaryIO, among: list[Box], uuid: bytes) -> list[Box]:
    """The boxes that open with this UUID, with their bodies set past it."""
    return [
        box._replace(body=box.body + 16)
        for box in among
        if box.kind == b"uuid" and read_block(file, box.body, 16) == uuid
    ]
