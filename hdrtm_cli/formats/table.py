"""The one table of formats: how each is recognised, and which folder reads and writes it.

A format's folder holds `header.py`, which loads no NumPy, and `reading.py`; neither is imported
until such a file turns up. What the writable ones can hold is in `abilities`, by the same keys.
"""

import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, BinaryIO, Literal, NamedTuple, Protocol, cast

from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError, HdrtmError
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.scene.metadata import Metadata

if TYPE_CHECKING:
    from hdrtm_cli.scene.model import Stored

SIGNATURE_BYTES = 64


class Summary(NamedTuple):
    """What a header tells."""

    width: int
    height: int
    ordinary: str = ""  # if it is no HDR picture, what it is


class HeaderModule(Protocol):
    """Here and in `Reader`, each function takes a file at its start."""

    def inspect(self, file: BinaryIO) -> Summary: ...
    def metadata(self, file: BinaryIO) -> Metadata: ...


class Reader(Protocol):
    def decode(self, file: BinaryIO, settings: Settings) -> "Stored": ...


class Format(NamedTuple):
    key: str
    name: str
    folder: str  # empty for the formats that are never HDR
    suffixes: tuple[str, ...]
    signature: bytes  # a regular expression for the first bytes

    @property
    def header(self) -> HeaderModule:
        return cast(HeaderModule, import_module(f"hdrtm_cli.formats.{self.folder}.header"))

    @property
    def reader(self) -> Reader:
        return cast(Reader, import_module(f"hdrtm_cli.formats.{self.folder}.reading"))

    def inspect(self, file: BinaryIO) -> Summary:
        if not self.folder:
            return Summary(0, 0, f"an ordinary {self.name} picture")
        file.seek(0)
        with self.parsing():
            return self.header.inspect(file)

    def metadata(self, file: BinaryIO) -> Metadata:
        """Bad metadata costs only the metadata."""
        file.seek(0)
        try:
            with self.parsing():
                return self.header.metadata(file) if self.folder else Metadata()
        except ContentError:
            return Metadata(faults=(f"the {self.name} file's metadata is damaged or too long",))

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """Our parsers index and unpack freely; what that raises means a damaged file."""
        try:
            yield
        except HdrtmError:
            raise
        except (struct.error, LookupError, ArithmeticError, ValueError) as error:
            raise ContentError(f"the {self.name} file is truncated or damaged") from error


_RAW_SUFFIXES = (
    *(".dng", ".cr2", ".cr3", ".crw", ".nef", ".nrw", ".arw", ".srf", ".sr2", ".raf", ".orf"),
    *(".rw2", ".rwl", ".raw", ".pef", ".srw", ".3fr", ".fff", ".iiq", ".erf", ".mef", ".mos"),
    *(".mrw", ".kdc", ".dcr", ".x3f"),
)
_RAW_SIGNATURE = (
    rb"II\*\0....(CR\x02|IIII)|IIR[OS]|MMOR|IIU\0|FUJIFILM|....ftypcrx |II....HEAPCCDR|\0MRM|FOVb"
)
_TIFF_SIGNATURE = rb"II[*+]\0|MM\0[*+]"

RAW = Format("raw", "camera raw", "raw", _RAW_SUFFIXES, _RAW_SIGNATURE)
TIFF = Format("tif", "TIFF", "tiff", (".tif", ".tiff"), _TIFF_SIGNATURE)
# Radiance has no reliable signature, so it also takes whatever is left.
RADIANCE = Format("hdr", "Radiance", "radiance", (".hdr", ".pic", ".rgbe", ".xyze"), rb"#\?")
FORMATS = (
    RADIANCE,
    Format("exr", "OpenEXR", "exr", (".exr",), rb"v/1\x01"),
    Format("pfm", "PFM", "pfm", (".pfm",), rb"P[Ff][\s#]"),
    RAW,
    TIFF,
    Format("jpg", "JPEG", "jpeg", (".jpg", ".jpeg", ".jpe", ".jfif"), rb"\xff\xd8\xff"),
    Format("png", "PNG", "png", (".png",), rb"\x89PNG"),
    Format("avif", "AVIF", "heif", (".avif",), rb"....ftyp(....)*?avi[fs]"),
    Format("heic", "HEIC", "heif", (".heic", ".heif", ".hif"), rb"....ftyp(hei[cxms]|m[is]f[12])"),
    Format("jxl", "JPEG XL", "jxl", (".jxl",), rb"\xff\x0a|\0\0\0\x0cJXL "),
    Format("jxr", "JPEG XR", "jxr", (".jxr", ".wdp", ".hdp"), rb"II\xbc[\0\1]"),
    Format("webp", "WebP", "", (".webp",), rb"RIFF....WEBP"),
    Format("gif", "GIF", "", (".gif",), rb"GIF8[79]a"),
    Format("bmp", "BMP", "", (".bmp",), rb"BM....\0\0\0\0"),
    Format("pnm", "Netpbm", "", (".ppm", ".pgm", ".pnm"), rb"P[1-6]\s+[\d#]"),
)
SUFFIXES = tuple(suffix for one in FORMATS for suffix in one.suffixes)
# Other files that are named .hdr.
_NAMESAKES = {
    rb"ENVI": "an ENVI raster header",
    rb"(\x5c\x01|\x1c\x02)\0\0|\0\0(\x01\x5c|\x02\x1c)": "an Analyze or NIfTI medical header",
    rb"!INTERFILE": "an Interfile medical header",
}


class NoPictureError(ContentError):
    """The file is in none of the formats."""


class Identity(NamedTuple):
    kind: Literal["hdr", "ordinary", "damaged", "other"]
    reason: str  # what it is, or what is wrong with it
    format: Format | None = None
    width: int = 0  # 0 where the header does not tell
    height: int = 0


def identify(path: StrPath) -> Identity:
    """What a file is, from its header alone. Never raises."""
    format = None
    try:
        with open_regular(path) as file:
            format = format_of(file)
            width, height, ordinary = format.inspect(file)
    except NoPictureError as error:
        return Identity("other", str(error))
    except ContentError as error:
        return Identity("damaged" if format else "other", str(error), format)
    except OSError as error:
        return Identity("damaged" if format else "other", str(error.strerror).lower(), format)
    reason = ordinary or f"an HDR picture in {format.name}"
    return Identity("ordinary" if ordinary else "hdr", reason, format, width, height)


def recognise(start: bytes) -> Format | None:
    """The format whose signature opens `start`. Most raw files look like TIFF at this point."""
    start = start[:SIGNATURE_BYTES]
    return next((one for one in FORMATS if re.match(one.signature, start, re.DOTALL)), None)


def format_of(file: BinaryIO) -> Format:
    """The format of an open file, which is left at its start."""
    file.seek(0)
    start = file.read(SIGNATURE_BYTES)
    if not start:
        raise NoPictureError("the file is empty")
    format = recognise(start)
    if format is TIFF:
        from hdrtm_cli.formats.tiff.header import is_raw

        format = RAW if is_raw(file) else TIFF
    for signature, description in _NAMESAKES.items() if format is None else ():
        if re.match(signature, start):
            raise NoPictureError(f"{description}, not an HDR picture")
    file.seek(0)
    return format or RADIANCE
