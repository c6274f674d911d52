"""Decoding and demosaicing a camera's raw file: by LibRaw, except for some kinds of DNG."""

import os
from typing import Any, BinaryIO

import numpy as np

from hdrtm_cli.arrays import Array, Floats, new_rgb
from hdrtm_cli.bands import each_band, in_own_thread
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import Decoded, Sensor, check_size, reduction_for
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.formats.metadata.directories import Directory, read_directories
from hdrtm_cli.formats.raw import dng, header
from hdrtm_cli.formats.raw.sensor import clip_level, matrix_from

_ORIENTATIONS = 1, 2, 4, 3, 5, 8, 6, 7  # EXIF's, by LibRaw's "flip"
_STRIP_STARTS, _TILE_STARTS, _PANASONIC_START = 273, 324, 280
_TRUNCATED = "the camera raw file is truncated"


def decode(file: BinaryIO, settings: Settings, least_side: int) -> Decoded:
    """The scale does not depend on the content, so the frames of a bracket share it."""
    pages = read_directories(file) if header.is_tiff(file) else []
    page = header.sensor_page(pages)
    if page and dng.is_beyond_libraw(page):
        return dng.decode(page, pages[0], settings)
    if pages and _ends_early(page or pages[0], page is not None):
        raise FileError(Cause.DAMAGED, _TRUNCATED)
    with foreign_decoder("camera raw"):
        # OpenMP keeps its threads for as long as the one that called it. A fork would lose them.
        return in_own_thread(lambda: _by_libraw(file, settings, least_side, page is None))


def embedded_jpeg(file: BinaryIO) -> bytes:
    import rawpy

    with foreign_decoder("camera raw"), rawpy.RawPy() as raw:
        raw.open_buffer(file)
        thumbnail = raw.extract_thumb()
    if thumbnail.format != rawpy.ThumbFormat.JPEG:
        raise FileError(Cause.UNSUITABLE, "the thumbnail is no JPEG")
    return bytes(thumbnail.data)


def _ends_early(page: Directory, is_sensor: bool) -> bool:
    """Whether the sensor's data starts past the file's end, where LibRaw may read zeros."""
    size = page.file.seek(0, os.SEEK_END)
    if not is_sensor:
        page.file.seek(0)
        return page.file.read(3) == b"IIU" and page.integer(_PANASONIC_START) >= size
    return any(
        start >= size for tag in (_STRIP_STARTS, _TILE_STARTS) for start in page.numbers(tag)
    )


def _by_libraw(file: BinaryIO, settings: Settings, least_side: int, unchecked: bool) -> Decoded:
    import rawpy

    file.seek(0)
    with rawpy.RawPy() as raw:
        try:
            raw.open_buffer(file)
            check_size(raw.sizes.raw_width, raw.sizes.raw_height, settings)
            raw.unpack()
        except rawpy.LibRawFileUnsupportedError as error:
            raise FileError(
                Cause.UNSUPPORTED,
                "LibRaw does not know this raw file; it is damaged, or needs converting to DNG",
            ) from error
        # Noise leaves no eighth of a real exposure at exactly 0.
        if unchecked and not raw.raw_image_visible[-raw.sizes.height // 8 :].any():
            raise FileError(Cause.DAMAGED, _TRUNCATED)
        return _demosaiced(raw, least_side)


def _demosaiced(raw: Any, least_side: int) -> Decoded:
    import rawpy

    if raw.num_colors not in (1, 3):
        raise FileError(Cause.UNSUPPORTED, "a sensor with four colours cannot be developed")
    balance, source = _balance(raw)
    black = float(min(raw.black_level_per_channel))
    clip = clip_level(raw.raw_image_visible, black, raw.white_level)
    matrix, warnings = _matrix(raw)
    sizes = raw.sizes
    # Only a mosaic can be halved. LibRaw stretches other pixels than square ones, or turns them.
    plain = sizes.pixel_aspect == 1 and raw.raw_image_visible.shape[:2] == (
        sizes.height,
        sizes.width,
    )
    half = plain and reduction_for((sizes.height, sizes.width), least_side) >= 2
    # Balanced, since demosaicing needs it, but scaled so that no channel is cut.
    developed: Array = raw.postprocess(
        output_color=rawpy.ColorSpace.raw,
        output_bps=16,
        half_size=half,
        gamma=(1, 1),
        no_auto_bright=True,
        adjust_maximum_thr=0,
        user_wb=[*balance, 1.0],
        user_flip=0,
        highlight_mode=rawpy.HighlightMode.Ignore,
    )
    step = 2 if half and 1.5 * len(developed) < sizes.height else 1
    developed, shape = _cropped(np.atleast_3d(developed), sizes, step)
    scales = (balance.max() / balance / 65535).astype(np.float32)
    rgb = new_rgb(*developed.shape[:2])

    def unbalance(rows: slice) -> None:
        for channel, scale in enumerate(scales):
            source = developed[rows, :, channel % developed.shape[2]]
            np.multiply(source, scale, out=rgb[rows, :, channel])

    each_band(unbalance, rgb.shape)
    return Decoded(
        samples=rgb,
        orientation=_ORIENTATIONS[sizes.flip & 7],
        reduction=step,
        full_shape=shape,
        sensor=Sensor(clip=min(clip, 1), balance=balance, matrix=matrix),
        notes=[f"camera raw, developed by LibRaw with {source}"],
        warnings=warnings,
    )


def _cropped(developed: Array, sizes: Any, step: int) -> tuple[Array, tuple[int, int]]:
    """Crop off the border that the camera's JPEGs leave out. Also returns the full-size shape."""
    whole = np.array([sizes.height, sizes.width])
    starts = np.array(
        [sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin]
    )
    lengths = np.array([sizes.crop_height, sizes.crop_width])
    scales = np.array(developed.shape[:2]) / -(-whole // step)  # above 1 where LibRaw stretched it
    if lengths.min() < 1 or (lengths > whole).any() or not np.isclose(scales, 1).any():
        shape = whole if step == 2 else developed.shape
        return developed, (int(shape[0]), int(shape[1]))
    top, left = (starts.clip(0, whole - lengths) * scales).astype(int) // step
    height, width = np.rint(lengths * scales).astype(int).tolist()
    return developed[top:, left:][: -(-height // step), : -(-width // step)], (height, width)


def _balance(raw: Any) -> tuple[Floats, str]:
    choices = {
        "the camera's white balance": raw.camera_whitebalance,
        "daylight's white balance, as the file states none": raw.daylight_whitebalance,
    }
    for source, factors in choices.items() if raw.num_colors == 3 else ():
        if all(0 < factor < 64 * min(factors[:3]) for factor in factors[:3]):
            return np.divide(factors[:3], factors[1]), source
    return np.ones(3), "no white balance"


def _matrix(raw: Any) -> tuple[Floats, list[str]]:
    if raw.num_colors == 1:
        return np.eye(3), []
    if raw.color_matrix.any():  # the file's own
        return raw.color_matrix[:, :3], []
    if raw.rgb_xyz_matrix.any():  # from LibRaw's list of cameras
        return matrix_from(raw.rgb_xyz_matrix[:3]), []
    return np.eye(3), ["LibRaw does not know this camera's colours, so they will look pale"]
