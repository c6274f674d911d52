"""Opening an HDR file, whose format is told by its content."""

from importlib import import_module
from typing import BinaryIO, Protocol, cast

from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError, blaming
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.tiff import reading as tiff
from hdrtm_cli.scene.cleaning import clean
from hdrtm_cli.scene.model import Scene, Stored


class Reader(Protocol):
    """A format's module. Both functions take a file at its start."""

    def dimensions(self, file: BinaryIO) -> tuple[int, int]: ...
    def decode(self, file: BinaryIO, settings: Settings) -> Stored: ...


# Radiance has no reliable signature, so it takes whatever is left.
_READERS = {
    (b"\x76\x2f\x31\x01",): "exr.reading",
    (b"PF", b"Pf"): "pfm",
    (b"\xff\xd8\xff",): "jpeg.reading",
    tiff.SIGNATURES: "tiff.reading",
}
_ORDINARY = {
    b"\x89PNG": "PNG",
    b"GIF8": "GIF",
    b"RIFF": "WebP",
    b"BM": "BMP",
}
_NAMESAKES = {
    (b"ENVI",): "an ENVI raster header",
    (
        b"\x5c\1\0\0",
        b"\0\0\1\x5c",
        b"\x1c\2\0\0",
        b"\0\0\2\x1c",
    ): "an Analyze or NIfTI medical header",
    (b"!INTERFILE",): "an Interfile medical header",
}


def read_scene(path: StrPath, settings: Settings) -> Scene:
    with blaming(path), open_regular(path) as file:
        return clean(_reader_for(file).decode(file, settings), settings)


def pixel_count(path: StrPath) -> int:
    """From the header alone; 0 for a file that `read_scene` will refuse."""
    try:
        with open_regular(path) as file:
            width, height = _reader_for(file).dimensions(file)
    except (ContentError, OSError):
        return 0
    return max(width, 0) * max(height, 0)


def _reader_for(file: BinaryIO) -> Reader:
    start = file.read(16)
    file.seek(0)
    if not start:
        raise ContentError("the file is empty")
    for signature, name in _ORDINARY.items():
        if start.startswith(signature):
            raise ContentError(f"an ordinary {name} picture, not an HDR one")
    for signatures, description in _NAMESAKES.items():
        if start.startswith(signatures):
            raise ContentError(f"{description}, not an HDR picture")
    name = next((name for starts, name in _READERS.items() if start.startswith(starts)), "radiance")
    return cast(Reader, import_module(f"hdrtm_cli.formats.{name}"))
