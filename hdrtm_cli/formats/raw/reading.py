"""Reading a camera's raw file: unpacking its samples, and having them developed."""

import os
from contextlib import suppress
from typing import BinaryIO

from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.development.demosaicing import smallest_block
from hdrtm_cli.development.develop import develop
from hdrtm_cli.development.model import RawImage
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import Decoded, reduction_for
from hdrtm_cli.formats.files import read_block
from hdrtm_cli.formats.libraries import parsing
from hdrtm_cli.formats.metadata.directories import Directory, read_directories
from hdrtm_cli.formats.metadata.lens import read_lens
from hdrtm_cli.formats.raw import dng, header, opcodes
from hdrtm_cli.formats.tiff import header as tiff

_STRIP_STARTS, _TILE_STARTS, _PANASONIC_START = 273, 324, 280
_VC5, _NIKON = 9, 34713  # compressions
_JPEG_XS = b"\xff\x10\xff\x50"  # the first two markers of ISO/IEC 21122-1
_TRUNCATED = "the camera raw file is truncated"


def decode(file: BinaryIO, settings: InputSettings, least_side: int) -> Decoded:
    raw = unpack(file, settings)
    reduction = smallest_block(raw.pattern)
    allowed = min(reduction_for(raw.cropped_shape, least_side), *raw.shape)
    if raw.stretch != 1 or allowed < reduction:
        reduction = 1
    return developed(raw, settings, reduction)


def developed(raw: RawImage, settings: InputSettings, reduction: int = 1) -> Decoded:
    rgb = develop(raw, settings, reduction)
    return Decoded(
        samples=rgb,
        developed=True,
        as_shot=raw.as_shot,
        orientation=raw.orientation,
        pixel_aspect=raw.pixel_aspect,
        reduction=reduction,
        full_shape=raw.cropped_shape if reduction > 1 else (),
        notes=[*raw.notes, "primaries: the camera's, from its matrix", "curve: linear, as raw is"],
        warnings=raw.warnings,
    )


def unpack(file: BinaryIO, settings: InputSettings) -> RawImage:
    """The sensor's samples, with what the file says about developing them."""
    with parsing("camera raw"):
        pages = read_directories(file) if header.is_tiff(file) else []
        page = header.sensor_page(pages)
        if page:
            _check_decodable(page)
        elif pages and _is_panasonic(file):
            _check_starts(pages[0], _PANASONIC_START)
    is_dng = bool(page) and header.DNG_VERSION in pages[0]
    if page and (dng.is_beyond_libraw(page) or (is_dng and not header.has_libraw())):
        raw = dng.unpack(page, pages[0], settings)
    else:
        raw = _unpack_by_libraw(file, settings, page, is_dng)
    if is_dng:
        raw.baseline_exposure = dng.baseline_exposure(pages[0])
    if settings.lens:
        file.seek(0)
        with suppress(FileError), parsing("camera raw"):  # damaged metadata is reported elsewhere
            lens = read_lens(header.metadata(file))
            # LibRaw also knows the names that are only in maker notes.
            raw.lens = lens._replace(name=lens.name or raw.lens.name)
    return raw


def embedded_jpeg(file: BinaryIO) -> bytes:
    _require_libraw()
    from hdrtm_cli.formats.raw import libraw

    return libraw.embedded_jpeg(file)


def _unpack_by_libraw(
    file: BinaryIO, settings: InputSettings, page: Directory | None, is_dng: bool
) -> RawImage:
    _require_libraw()
    from hdrtm_cli.formats.raw import libraw

    area = dng.active_area(page) if page and is_dng else None
    raw = libraw.unpack(file, settings, area)
    # Noise leaves no eighth of a real exposure at exactly 0.
    if not (page or raw.samples[:, -raw.shape[0] // 8 :].any()):
        raise FileError(Cause.DAMAGED, _TRUNCATED)
    if page and area:
        opcodes.add_corrections(raw, page, raw.samples[0], area[:2])
    elif _is_panasonic(file):  # whose cameras mark dead photosites with 0
        opcodes.list_bad_photosites(raw, raw.samples[0] == 0)
    return raw


def _require_libraw() -> None:
    if not header.has_libraw():
        raise FileError(
            Cause.MISSING_LIBRARY,
            "this raw format needs rawpy, which has no wheel for this machine",
            remedy="convert the file to DNG, or build it with pip install 'rawpy>=0.27'",
        )


def _is_panasonic(file: BinaryIO) -> bool:
    return read_block(file, 0, 3) == b"IIU"


def _check_decodable(page: Directory) -> None:
    """Name the sound files that LibRaw would call damaged, or would decode to noise."""
    _check_starts(page, _STRIP_STARTS, _TILE_STARTS)
    compression = page.integer(tiff.COMPRESSION)
    if compression == _NIKON and read_block(page.file, page.integer(_STRIP_STARTS), 4) == _JPEG_XS:
        raise FileError(
            Cause.UNSUPPORTED,
            "Nikon's High Efficiency compression is not supported",
            remedy="convert the file to DNG, or set the camera to lossless compression",
        )
    if compression == _VC5:
        raise FileError(
            Cause.UNSUPPORTED,
            "GoPro's VC-5 compression is not supported",
            remedy="convert the file to DNG",
        )


def _check_starts(page: Directory, *tags: int) -> None:
    """Where the sensor's data starts past the file's end, LibRaw may read zeros."""
    size = page.file.seek(0, os.SEEK_END)
    if any(start >= size for tag in tags for start in page.numbers(tag)):
        raise FileError(Cause.DAMAGED, _TRUNCATED)
