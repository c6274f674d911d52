"""Unpacking a raw file's samples with LibRaw, which knows the cameras' formats and colours."""

from functools import partial
from typing import Any, BinaryIO

import numpy as np
import rawpy

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.bands import each_band, in_own_thread
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.development.develop import matrix_from
from hdrtm_cli.development.model import FULL_COLOUR, GREEN, MONOCHROME, Lens, RawImage
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import check_size
from hdrtm_cli.formats.files import read_block
from hdrtm_cli.formats.libraries import foreign_decoder

Area = tuple[int, int, int, int]  # top, left, bottom, right

_ORIENTATIONS = 1, 2, 4, 3, 5, 8, 6, 7  # EXIF's, by LibRaw's "flip"
_SECOND_GREEN = 3
_FULL_SCALE = 65535
_SMALLEST_X_TRANS = 512  # pixels a side, below which LibRaw refuses to demosaic one


def unpack(file: BinaryIO, settings: InputSettings, active_area: Area | None) -> RawImage:
    """The samples of a DNG's `active_area`, or else of the area that LibRaw takes as visible."""
    # Phase One's samples need calibrations that LibRaw applies only as it develops them.
    is_phase_one = any(mark in read_block(file, 0, 32) for mark in (b"IIII", b"MMMM"))
    file.seek(0)
    with foreign_decoder("camera raw"):
        # OpenMP keeps its threads for as long as the one that called it. A fork would lose them.
        library = in_own_thread(lambda: _open(file, settings))
        sizes, visible = library.sizes, library.raw_image_visible
        period = len(library.raw_pattern) if visible.ndim == 2 else 0
    if library.num_colors not in (1, 3):
        raise FileError(Cause.UNSUPPORTED, "a sensor with four colours cannot be developed")
    balance, source = _balance(library)
    matrix, warnings = _matrix(library)
    described = partial(
        RawImage,
        balance=balance,
        matrix=matrix,
        lens=Lens(name=library.lens.model.strip()) if settings.lens else Lens(),
        orientation=_ORIENTATIONS[sizes.flip & 7],
        notes=[f"camera raw, developed with {source}"],
        warnings=warnings,
    )
    top, left = sizes.top_margin, sizes.left_margin
    area = top, left, top + sizes.height, left + sizes.width
    # Fujifilm's SuperCCD lies on the diagonal, so its picture has another shape than its samples.
    if is_phase_one or visible.shape != (sizes.height, sizes.width):
        planes = _developed_planes(library, balance if period else np.ones(3))
        pattern = FULL_COLOUR if len(planes) == 3 else MONOCHROME
        crop = _crop(sizes, area) if planes.shape[1:] == (sizes.height, sizes.width) else None
        return described(samples=planes, pattern=pattern, white=_FULL_SCALE, crop=crop)

    if active_area and active_area[2] <= sizes.raw_height and active_area[3] <= sizes.raw_width:
        area = active_area  # LibRaw moves an odd corner by one
    top, left, bottom, right = area
    # One period further in, since LibRaw misreads its pattern at places before its own corner.
    filters = np.array(
        [
            [library.raw_color(top + period + y, left + period + x) for x in range(period)]
            for y in range(period)
        ]
    )[None]
    if library.num_colors == 1:
        pattern, filters = MONOCHROME, np.zeros_like(MONOCHROME)
    else:
        pattern = np.where(filters == _SECOND_GREEN, GREEN, filters)
    black = np.array(library.black_level_per_channel, float)[filters]
    if not (library.white_level > black.max() and (pattern.size == 1 or np.ptp(pattern) == 2)):
        raise FileError(Cause.DAMAGED, "the raw file's levels or its pattern are damaged")
    by_libraw = period > 2 and min(sizes.height, sizes.width) >= _SMALLEST_X_TRANS
    return described(
        samples=library.raw_image[None, top:bottom, left:right],
        pattern=pattern,
        black=black,
        white=library.white_level,
        crop=_crop(sizes, area),
        stretch=_stretch(sizes),
        interpolate=partial(_interpolate, library, area) if by_libraw else None,
    )


def embedded_jpeg(file: BinaryIO) -> bytes:
    with foreign_decoder("camera raw"), rawpy.RawPy() as library:
        library.open_buffer(file)
        thumbnail = library.extract_thumb()
    if thumbnail.format != rawpy.ThumbFormat.JPEG:
        raise FileError(Cause.UNSUITABLE, "the thumbnail is no JPEG")
    return bytes(thumbnail.data)


def _open(file: BinaryIO, settings: InputSettings) -> Any:
    """It is not closed here: its arrays keep it alive, and it is freed with the last of them."""
    library = rawpy.RawPy()
    try:
        library.open_buffer(file)
        check_size(library.sizes.raw_width, library.sizes.raw_height, settings)
        library.unpack()
    except rawpy.LibRawFileUnsupportedError as error:
        raise FileError(
            Cause.UNSUPPORTED,
            "LibRaw does not know this raw file; it is damaged, or needs converting to DNG",
        ) from error
    return library


def _postprocess(library: Any, **options: object) -> Array:
    """H × W × 1 or 3: linear 16-bit camera colours, on a scale that the content does not change."""
    run = partial(
        library.postprocess,
        output_color=rawpy.ColorSpace.raw,
        output_bps=16,
        gamma=(1, 1),
        no_auto_bright=True,
        adjust_maximum_thr=0,
        user_flip=0,
        highlight_mode=rawpy.HighlightMode.Ignore,
        **options,
    )
    with foreign_decoder("camera raw"):
        return np.atleast_3d(in_own_thread(run))


def _developed_planes(library: Any, balance: Floats) -> Array:
    """The sensor's own colours. Demosaicing needs the `balance`, which is then undone."""
    # LibRaw divides these by the balance that a camera has applied already, as Sony's does in its
    # smaller sizes. It leaves out the fourth, so anything but 0 there would crush the picture.
    developed = _postprocess(library, user_wb=[*balance, 0]).transpose(2, 0, 1)
    if len(developed) == 3 and np.ptp(balance):
        return developed * (balance.max() / balance).astype("f4")[:, None, None]
    return developed


def _interpolate(library: Any, area: Area, mosaic: Floats) -> Floats:
    """Demosaic `area` by LibRaw, whose method for X-Trans is better than ours for any pattern."""
    low, high = float(mosaic.min()), float(mosaic.max())
    scale = _FULL_SCALE / max(high - low, 1e-9)
    top, left, bottom, right = area
    stored = library.raw_image[top:bottom, left:right]

    def store(rows: slice) -> None:
        stored[rows] = (mosaic[rows] - low) * scale + 0.5

    each_band(store, mosaic.shape)
    developed = _postprocess(library, no_auto_scale=True, user_black=0, user_cblack=[0] * 4)
    down, across = library.sizes.top_margin - top, library.sizes.left_margin - left
    rgb = np.empty((3, *mosaic.shape), np.float32)
    columns = (np.arange(mosaic.shape[1]) - across).clip(0, developed.shape[1] - 1)

    def restore(rows: slice) -> None:
        band = developed.take(np.arange(rows.start, rows.stop) - down, axis=0, mode="clip")
        rgb[:, rows] = band.transpose(2, 0, 1).take(columns, axis=2) / np.float32(scale) + low

    each_band(restore, mosaic.shape)
    return rgb


def _crop(sizes: Any, area: Area) -> tuple[int, int, int, int] | None:
    top, left, bottom, right = area
    spare_rows, spare_columns = bottom - top - sizes.crop_height, right - left - sizes.crop_width
    if min(sizes.crop_height, sizes.crop_width) < 1 or min(spare_rows, spare_columns) < 0:
        return None
    return (
        min(max(sizes.crop_top_margin - top, 0), spare_rows),
        min(max(sizes.crop_left_margin - left, 0), spare_columns),
        sizes.crop_height,
        sizes.crop_width,
    )


def _stretch(sizes: Any) -> float:
    if not 1 / 8 <= sizes.pixel_aspect <= 8:
        raise FileError(Cause.DAMAGED, "the shape of the raw file's pixels is damaged")
    return 1.0 if abs(sizes.pixel_aspect - 1) < 0.005 else float(sizes.pixel_aspect)


def _balance(library: Any) -> tuple[Floats, str]:
    choices = {
        "the camera's white balance": library.camera_whitebalance,
        "daylight's white balance, as the file states none": library.daylight_whitebalance,
    }
    for source, factors in choices.items() if library.num_colors == 3 else ():
        if all(0 < factor < 64 * min(factors[:3]) for factor in factors[:3]):
            return np.divide(factors[:3], factors[1]), source
    return np.ones(3), "no white balance"


def _matrix(library: Any) -> tuple[Floats, list[str]]:
    if library.num_colors == 1:
        return np.eye(3), []
    if library.color_matrix.any():  # the file's own
        return library.color_matrix[:, :3], []
    if library.rgb_xyz_matrix.any():  # from LibRaw's list of cameras
        return matrix_from(library.rgb_xyz_matrix[:3]), []
    return np.eye(3), ["LibRaw does not know this camera's colours, so they will look pale"]
