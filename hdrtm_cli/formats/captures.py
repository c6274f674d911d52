"""When, with what and at which exposure a frame was taken. It reads headers and loads no NumPy."""

import math
from contextlib import suppress
from datetime import UTC, datetime
from typing import BinaryIO, NamedTuple

from hdrtm_cli.errors import ContentError, blaming
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.metadata import exif, tags
from hdrtm_cli.formats.metadata.ifd import Directory
from hdrtm_cli.formats.raw import header as raw
from hdrtm_cli.formats.table import FORMATS, RAW, format_of
from hdrtm_cli.formats.tiff import header as tiff
from hdrtm_cli.formats.tiff.directories import read_directories

FRAME_FORMATS = tuple(
    one for one in FORMATS if one.key in ("jpg", "tif", "png", "heic", "avif", "raw")
)
_SUBSECOND, _APEX_TIME, _APEX_APERTURE, _RECOMMENDED_ISO = 0x9291, 0x9201, 0x9202, 0x8832
# A dial's 1/125 and 30 stand for these powers of two.
_MARKED = {15: 16, 30: 32, 60: 64, **{125 << k: 128 << k for k in range(9)}}


class NoFrameError(ContentError):
    """A sound file of a kind that is not merged."""


class Capture(NamedTuple):
    format: str  # its key in the table
    sides: tuple[int, ...]  # the shorter first; empty for raw, whose header may not tell
    camera: tuple[str, ...] = ()
    time: float | None = None  # in seconds, by the camera's clock
    seconds: float = 0.0
    stops: float | None = None  # log2(t · ISO/100 / N²)
    iso: float = 100.0
    focal_length: float | None = None

    @property
    def raw(self) -> bool:
        return self.format == RAW.key


def read_capture(path: StrPath) -> Capture:
    with blaming(path), open_regular(path) as file:
        format = format_of(file)
        width, height, _ = format.inspect(file)
        if format not in FRAME_FORMATS:
            raise NoFrameError(f"a frame must be JPEG, TIFF, PNG, HEIC or raw, not {format.name}")
        if format is RAW and _holds_floats(file):
            raise NoFrameError("a float DNG is HDR already")
        block = format.metadata(file).exif
    capture = Capture(format.key, () if format is RAW else tuple(sorted((width, height))))
    with suppress(ContentError):
        found = exif.parse(block)
        return _described(capture, found.main | found.photo)
    return capture


def _holds_floats(file: BinaryIO) -> bool:
    with suppress(ContentError), RAW.parsing():
        page = raw.sensor_page(read_directories(file)) if raw.is_tiff(file) else None
        return page is not None and page.integer(tiff.SAMPLE_FORMAT) == tiff.FLOAT_SAMPLES
    return False


def _described(capture: Capture, fields: Directory) -> Capture:
    def text(tag: int) -> str:
        return fields[tag].text if tag in fields else ""

    def number(tag: int, apex: int = 0, base: float = 1) -> float | None:
        values = [*fields[tag].numbers[:1]] if tag in fields else []
        if apex in fields:
            values += [base**value for value in fields[apex].numbers[:1] if abs(value) < 30]
        return next((value for value in values if 0 < value < math.inf), None)

    seconds = number(tags.EXPOSURE_TIME, _APEX_TIME, 0.5)
    aperture = number(tags.F_NUMBER, _APEX_APERTURE, math.sqrt(2)) or 1
    iso = number(tags.ISO)
    if iso in (None, 65535):  # the field is too short for more
        iso = number(_RECOMMENDED_ISO) or iso
    iso = iso or 100
    return capture._replace(
        camera=(text(tags.MAKE), text(tags.MODEL), text(tags.BODY_SERIAL)),
        time=_moment(text(tags.TAKEN), text(_SUBSECOND)),
        seconds=seconds or 0,
        stops=math.log2(_unrounded(seconds) * iso / 100 / aperture**2) if seconds else None,
        iso=iso,
        focal_length=number(tags.FOCAL_LENGTH),
    )


def _unrounded(seconds: float) -> float:
    for marked, true in _MARKED.items():
        if math.isclose(seconds * marked, 1, rel_tol=0.003):
            return 1 / true
        if seconds == marked <= 30:
            return true
    return seconds


def _moment(taken: str, fraction: str) -> float | None:
    try:
        whole = datetime.fromisoformat(taken[:19].replace(":", "-", 2)).replace(tzinfo=UTC)
        return whole.timestamp() + (float(f"0.{fraction}") if fraction.isdecimal() else 0)
    except ValueError:
        return None
