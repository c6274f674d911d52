"""A photograph's capture record and thumbnail, for grouping."""

import math
from contextlib import suppress
from datetime import UTC, datetime
from typing import BinaryIO

from hdrtm_cli.arrays import Array
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, FileError, as_file_error
from hdrtm_cli.formats import frames
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.libraries import parsing
from hdrtm_cli.formats.maker_notes import with_bracket_tags
from hdrtm_cli.formats.metadata import exif, tags
from hdrtm_cli.formats.metadata.directories import read_directories
from hdrtm_cli.formats.metadata.ifd import Fields
from hdrtm_cli.formats.raw import header as raw
from hdrtm_cli.formats.registry import FORMATS, RAW, format_of, identify
from hdrtm_cli.formats.tiff import header as tiff
from hdrtm_cli.merging.grouping.capture import Capture, ExposureMode
from hdrtm_cli.merging.matching import as_tones
from hdrtm_cli.scene import colour, curves

FRAME_FORMATS = tuple(
    format for format in FORMATS if format.key in ("jpg", "tif", "png", "heic", "avif", "raw")
)
FRAME_SUFFIXES = frozenset(suffix for format in FRAME_FORMATS for suffix in format.suffixes)
_THUMBNAIL_PIXELS = 200_000
_SUBSECOND, _APEX_TIME, _APEX_APERTURE, _RECOMMENDED_ISO = 0x9291, 0x9201, 0x9202, 0x8832
_PROGRAM, _BIAS, _FLASH, _MODE = 0x8822, 0x9204, 0x9209, 0xA402
_MODES = {0: ExposureMode.AUTO, 1: ExposureMode.MANUAL, 2: ExposureMode.BRACKET}
_PROGRAMS = {1: ExposureMode.MANUAL} | dict.fromkeys(range(2, 9), ExposureMode.AUTO)
# Marked shutter speeds are rounded: 1/125 is really 1/128, and 30 s is 32 s.
_MARKED = {15: 16, 30: 32, 60: 64, **{125 << k: 128 << k for k in range(9)}}


def read_capture(path: StrPath) -> Capture:
    with as_file_error(path), open_regular(path) as file:
        format = format_of(file)
        width, height, *_ = format.inspect(file)
        if format not in FRAME_FORMATS:
            raise FileError(
                Cause.NOT_A_FRAME,
                f"a frame must be JPEG, TIFF, PNG, HEIC or raw, not {format.name}",
            )
        if format is RAW and _holds_floats(file):
            raise FileError(Cause.NOT_A_FRAME, "a float DNG is HDR already")
        block = format.metadata(file).exif
        capture = Capture(format.key, () if format is RAW else tuple(sorted((width, height))))
        with suppress(FileError):
            found = exif.parse(block)
            capture = _with_exif(capture, found.main | found.photo)
            capture = with_bracket_tags(capture, file, block)
    return capture


def read_thumbnail(path: StrPath, settings: Settings, quick: bool = False) -> Array | None:
    """Upright 8-bit sRGB code values, or None if the file cannot be decoded.

    If `quick`, a JPEG's own thumbnail will do, though it is too small to show fine detail.
    """
    with suppress(FileError):
        embedded = quick or identify(path).format is RAW
        read = frames.read_thumbnail if embedded else frames.read_exposure
        small = read(path, settings, _THUMBNAIL_PIXELS)
        curve = small.space.curve or colour.SRGB
        return as_tones(small.codes.samples, lambda codes: curves.eotf(codes, curve))
    return None


def _holds_floats(file: BinaryIO) -> bool:
    with suppress(FileError), parsing(RAW.name):
        page = raw.sensor_page(read_directories(file)) if raw.is_tiff(file) else None
        return page is not None and page.integer(tiff.SAMPLE_FORMAT) == tiff.FLOAT_SAMPLES
    return False


def _with_exif(capture: Capture, fields: Fields) -> Capture:
    def text(tag: int) -> str:
        return fields[tag].text if tag in fields else ""

    def number(tag: int, apex: int = 0, base: float = 1) -> float | None:
        values = list(fields[tag].numbers[:1]) if tag in fields else []
        if apex in fields:
            values += [base**value for value in fields[apex].numbers[:1] if abs(value) < 30]
        return next((value for value in values if 0 < value < math.inf), None)

    def signed(tag: int) -> float | None:
        return next(filter(math.isfinite, fields[tag].numbers), None) if tag in fields else None

    def code(tag: int) -> int:
        return -1 if (value := signed(tag)) is None else int(value)

    seconds = number(tags.EXPOSURE_TIME, _APEX_TIME, 0.5)
    aperture = number(tags.F_NUMBER, _APEX_APERTURE, math.sqrt(2))
    iso = number(tags.ISO)
    if iso in (None, 65535):  # the field is too short for more
        iso = number(_RECOMMENDED_ISO) or iso
    gain = (iso or 100) / 100 / (aperture or 1) ** 2
    stops = math.log2(_true_seconds(seconds) * gain) if seconds else None
    camera = text(tags.MAKE), text(tags.MODEL), text(tags.BODY_SERIAL)
    return capture._replace(
        camera=camera if any(camera) else (),
        time=_timestamp(text(tags.TAKEN), text(_SUBSECOND)),
        seconds=seconds or 0,
        stops=stops,
        iso=iso or 100,
        focal_length=number(tags.FOCAL_LENGTH),
        mode=_MODES.get(code(_MODE)) or _PROGRAMS.get(code(_PROGRAM)),
        bias=signed(_BIAS),
        flash=bool(max(code(_FLASH), 0) & 1),
        orientation=max(code(tags.ORIENTATION), 1),
    )


def _true_seconds(seconds: float) -> float:
    for marked, true in _MARKED.items():
        if math.isclose(seconds * marked, 1, rel_tol=0.003):
            return 1 / true
        if seconds == marked <= 30:
            return true
    return seconds


def _timestamp(taken: str, fraction: str) -> float | None:
    try:
        whole = datetime.fromisoformat(taken[:19].replace(":", "-", 2)).replace(tzinfo=UTC)
        return whole.timestamp() + (float(f"0.{fraction}") if fraction.isdecimal() else 0)
    except ValueError:
        return None
