"""The registry of formats: how each is recognised, what it can hold, and which module handles it.

A format's module is imported only when such a file turns up.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, BinaryIO, Literal, NamedTuple, Protocol

from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import Rows
from hdrtm_cli.config import Settings
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.errors import Cause, ConfigError, FileError, Topic, topic_of
from hdrtm_cli.formats.decoded import Content, Decoded, Summary
from hdrtm_cli.formats.encoders import Options
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.libraries import parsing
from hdrtm_cli.scene.model import Metadata, Scene

if TYPE_CHECKING:
    from hdrtm_cli.scene.highlights import HdrImage, LightLevels

SIGNATURE_BYTES = 64
LONGEST_GAIN_MAP = 8192  # libultrahdr refuses more, as it is usually built


class FormatModule(Protocol):
    """What a format's module offers. It needs only the encoders that its capabilities call for.

    The three readers receive the file positioned at its start.
    """

    def inspect(self, file: BinaryIO) -> Summary: ...
    def metadata(self, file: BinaryIO) -> Metadata: ...
    def decode(self, file: BinaryIO, settings: InputSettings, least_side: int) -> Decoded:
        """`least_side` is a size hint: unless it is 0, a longer side of that length is enough."""

    def encode(self, pixels: Rows, options: Options) -> bytes:
        """From uint8 or uint16 sRGB, perhaps with alpha."""

    def encode_pq(
        self, light: Rows, alpha: Rows | None, levels: "LightLevels", options: Options
    ) -> bytes:
        """From linear Rec.709 whose white is 1."""

    def encode_with_gain_map(self, pixels: Rows, hdr: "HdrImage", options: Options) -> bytes: ...
    def encode_scene(self, rgb: Floats, scene: Scene, options: Options) -> bytes: ...


class Capabilities(NamedTuple):
    """What we can write in a format."""

    longest_side: int = 0  # of an SDR image; 0 if we write none
    alpha: bool = False
    deep: bool = False  # 16 bits a channel
    pq: bool = False
    gain_map: bool = False
    scene: bool = False  # linear floats
    iptc: bool = False
    pixel_aspect: bool = False  # without the help of EXIF
    longest_attribute: int = 0  # if it holds metadata as named attributes in a header
    bytes_per_pixel: int = 0  # the extra memory, if the encoder takes the whole picture at once


class Format(NamedTuple):
    key: str
    name: str
    module_name: str
    suffixes: tuple[str, ...]
    signature: bytes  # a regular expression for the first bytes
    writes: Capabilities = Capabilities()

    @property
    def may_hold_gain_map(self) -> bool:
        return self.key in ("jpg", "avif", "heic", "jxl")

    @property
    def module(self) -> FormatModule:
        return import_module(f"hdrtm_cli.formats.{self.module_name}")

    def inspect(self, file: BinaryIO) -> Summary:
        file.seek(0)
        with parsing(self.name):
            return self.module.inspect(file)

    def metadata(self, file: BinaryIO) -> Metadata:
        """Damaged metadata becomes a fault in the result, so the pixels can still be read."""
        file.seek(0)
        try:
            with parsing(self.name):
                return self.module.metadata(file)
        except FileError:
            return Metadata(faults=(f"the {self.name} file's metadata is damaged or too long",))


_RAW_SUFFIXES = (
    ".dng", ".cr2", ".cr3", ".crw", ".nef", ".nrw", ".arw", ".srf", ".sr2", ".raf", ".orf", ".rw2",
    ".rwl", ".raw", ".pef", ".srw", ".3fr", ".fff", ".iiq", ".erf", ".mef", ".mos", ".mrw", ".kdc",
    ".dcr", ".x3f",
)  # fmt: skip
_RAW_SIGNATURE = (
    rb"II\*\0....(CR\x02|IIII)|IIR[OS]|MMOR|IIU\0|FUJIFILM|....ftypcrx |II....HEAPCCDR|\0MRM|FOVb"
)

RAW = Format("raw", "camera raw", "raw", _RAW_SUFFIXES, _RAW_SIGNATURE)
TIFF = Format(
    "tif",
    "TIFF",
    "tiff",
    (".tif", ".tiff"),
    rb"II[*+]\0|MM\0[*+]",
    Capabilities(2**32 - 1, alpha=True, deep=True, scene=True, iptc=True, pixel_aspect=True),
)
# Radiance has no reliable signature, so it is also tried for files that match none. Here and for
# OpenEXR, `longest_attribute` keeps EXIF, XMP and IPTC together within our reader's header limit.
RADIANCE = Format(
    "hdr",
    "Radiance",
    "radiance",
    (".hdr", ".pic", ".rgbe", ".xyze"),
    rb"#\?",
    Capabilities(scene=True, iptc=True, pixel_aspect=True, longest_attribute=256 << 10),
)
BITMAP = Format("bmp", "BMP", "bitmap", (".bmp",), rb"BM....\0\0\0\0")
FORMATS = (
    RADIANCE,
    Format(
        "exr",
        "OpenEXR",
        "exr",
        (".exr",),
        rb"v/1\x01",
        Capabilities(scene=True, iptc=True, pixel_aspect=True, longest_attribute=4 << 20),
    ),
    Format("pfm", "PFM", "pfm", (".pfm",), rb"P[Ff][\s#]"),
    RAW,
    Format(
        "png",
        "PNG",
        "png",
        (".png",),
        rb"\x89PNG",
        Capabilities(2**31 - 1, alpha=True, deep=True, pq=True, iptc=True, pixel_aspect=True),
    ),
    TIFF,
    Format(
        "jpg",
        "JPEG",
        "jpeg",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        rb"\xff\xd8\xff",
        Capabilities(65500, gain_map=True, iptc=True, pixel_aspect=True),
    ),
    Format(
        "avif",
        "AVIF",
        "heif",
        (".avif",),
        rb"....ftyp(....)*?avi[fs]",
        Capabilities(32768, alpha=True, pq=True, bytes_per_pixel=16),
    ),
    Format("heic", "HEIC", "heif", (".heic", ".heif", ".hif"), rb"....ftyp(hei[cxms]|m[is]f[123])"),
    Format(
        "jxl",
        "JPEG XL",
        "jxl",
        (".jxl",),
        rb"\xff\x0a|\0\0\0\x0cJXL ",
        Capabilities(2**18, alpha=True, deep=True, pq=True, bytes_per_pixel=8),
    ),
    Format("jxr", "JPEG XR", "jxr", (".jxr", ".wdp", ".hdp"), rb"II\xbc[\0\1]"),
    Format(
        "webp",
        "WebP",
        "webp",
        (".webp",),
        rb"RIFF....WEBP",
        Capabilities(16383, alpha=True, bytes_per_pixel=6),
    ),
    BITMAP,
    Format("gif", "GIF", "bitmap", (".gif",), rb"GIF8[79]a"),
    Format("pnm", "Netpbm", "bitmap", (".ppm", ".pgm", ".pnm"), rb"P[1-6]\s+[\d#]"),
)
BY_KEY = {format.key: format for format in FORMATS}
SUFFIXES = tuple(suffix for format in FORMATS for suffix in format.suffixes)
# Other files that are named .hdr.
_OTHER_HDR_FILES = {
    rb"ENVI": "an ENVI raster header",
    rb"(\x5c\x01|\x1c\x02)\0\0|\0\0(\x01\x5c|\x02\x1c)": "an Analyze or NIfTI medical header",
    rb"!INTERFILE": "an Interfile medical header",
}


class Identity(NamedTuple):
    kind: Literal["hdr", "sdr", "damaged", "other"]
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
            summary = format.inspect(file)
    except FileError as error:
        if error.cause is Cause.NOT_A_PICTURE:
            return Identity("other", str(error))
        return Identity("damaged" if format else "other", str(error), format)
    except OSError as error:
        return Identity("damaged" if format else "other", str(error.strerror).lower(), format)
    kind: Literal["hdr", "sdr"] = "hdr" if summary.content.is_hdr else "sdr"
    return Identity(kind, describe(format, summary), format, summary.width, summary.height)


def describe(format: Format, summary: Summary) -> str:
    """What kind of picture a file holds, for messages."""
    if summary.content.is_hdr:
        return f"an HDR picture in {format.name}"
    if summary.content is Content.SDR_WITH_LOST_GAIN_MAP:
        return f"a {format.name} image whose gain map is missing (truncated, or lost in an editor)"
    no_map = " with no gain map" if format.may_hold_gain_map else ""
    curves = (tag for tag in summary.space.unknown if topic_of(tag) is Topic.UNKNOWN_CURVE)
    doubts = "".join(f" (or in the unknown {tag})" for tag in curves)
    return f"an SDR {format.name} image{no_map}{doubts}"


def recognise(start: bytes) -> Format | None:
    """The format whose signature opens `start`. Most raw files look like TIFF at this point."""
    start = start[:SIGNATURE_BYTES]
    return next(
        (format for format in FORMATS if re.match(format.signature, start, re.DOTALL)), None
    )


def format_of(file: BinaryIO) -> Format:
    """The format of an open file, which is left at its start."""
    file.seek(0)
    start = file.read(SIGNATURE_BYTES)
    if not start:
        raise FileError(Cause.NOT_A_PICTURE, "the file is empty")
    format = recognise(start)
    if format is TIFF:
        from hdrtm_cli.formats.tiff.header import is_raw

        format = RAW if is_raw(file) else TIFF
    elif format is None:
        for signature, description in _OTHER_HDR_FILES.items():
            if re.match(signature, start):
                raise FileError(Cause.NOT_A_PICTURE, f"{description}, not an HDR picture")
    file.seek(0)
    return format or RADIANCE


def needs_hdr_display(path: StrPath) -> bool:
    """Whether a file is coded in PQ or HLG. A bad one is left for its reader to explain."""
    with suppress(FileError, OSError), open_regular(path) as file:
        return format_of(file).inspect(file).content is Content.HDR_DISPLAY
    return False


def check_output(settings: Settings) -> None:
    """Raise a ConfigError if the format cannot hold what the other settings ask for."""
    format = BY_KEY[settings.format]
    if settings.gain_map and settings.hdr:
        raise ConfigError("--hdr and --gain-map are two kinds of file; choose one")
    if settings.gain_map and not format.writes.gain_map:
        raise ConfigError("a gain map needs JPEG output; use --format jpg")
    if settings.hdr and not (format.writes.pq or format.writes.gain_map):
        choices = _formats_that(lambda other: other.writes.pq or other.writes.gain_map)
        raise ConfigError(f"{format.name} cannot hold --hdr; use {choices}")
    if not format.writes.alpha and (settings.bit_depth == 16 or settings.keep_alpha):
        raise ConfigError(f"{format.name} holds neither 16 bits nor alpha; use PNG or TIFF")
    if settings.bit_depth == 16 and not format.writes.deep:
        choices = _formats_that(lambda other: other.writes.deep)
        raise ConfigError(f"{format.name} cannot hold 16 bits; use {choices}")


def check_fits(key: str, height: int, width: int) -> None:
    name, longest = BY_KEY[key].name, BY_KEY[key].writes.longest_side
    if max(height, width) > longest:
        raise FileError(
            Cause.TOO_LARGE,
            f"{name} allows {longest} pixels a side",
            remedy="use PNG or --max-size",
        )


def _formats_that(wanted: Callable[[Format], bool]) -> str:
    *most, last = (format.name for format in FORMATS if wanted(format))
    return f"{', '.join(most)} or {last}"
