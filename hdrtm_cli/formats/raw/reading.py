"""Developing a raw file to linear light: by LibRaw, unless it holds floats."""

from typing import Any, BinaryIO

import numpy as np

from hdrtm_cli.arrays import Array, Floats, new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.formats.raw import header
from hdrtm_cli.formats.raw.sensor import Sensor, clip_level, matrix_from
from hdrtm_cli.formats.raw.sensor import to_stored as to_stored
from hdrtm_cli.formats.table import RAW
from hdrtm_cli.formats.tiff import header as tiff
from hdrtm_cli.formats.tiff.directories import read_directories
from hdrtm_cli.scene.limits import check_size
from hdrtm_cli.scene.model import Stored
from hdrtm_cli.threads import each_band

_JPEG_XL = 52546  # a compression of DNG 1.7, which LibRaw's wheels lack


def decode(file: BinaryIO, settings: Settings) -> Stored:
    return to_stored(_develop(file, settings))


def develop(file: BinaryIO, settings: Settings, half: bool = False) -> Sensor:
    """A frame for merging: its scale does not depend on its content. `half` allows a preview."""
    with RAW.parsing():
        sensor = _develop(file, settings, half)
    sensor.metadata = RAW.metadata(file)
    return sensor


def _develop(file: BinaryIO, settings: Settings, half: bool = False) -> Sensor:
    pages = read_directories(file) if header.is_tiff(file) else []
    page = header.sensor_page(pages)
    if page and (
        page.integer(tiff.SAMPLE_FORMAT) == tiff.FLOAT_SAMPLES
        or page.integer(tiff.COMPRESSION) == _JPEG_XL
    ):
        from hdrtm_cli.formats.raw import dng

        return dng.develop(page, pages[0], settings)
    import rawpy

    file.seek(0)
    with foreign_decoder("camera raw"), rawpy.RawPy() as raw:
        try:
            raw.open_buffer(file)
            check_size(raw.sizes.raw_width, raw.sizes.raw_height, settings)
            raw.unpack()
        except rawpy.LibRawFileUnsupportedError as error:
            raise ContentError(
                "LibRaw does not know this raw file; it is damaged, or needs converting to DNG"
            ) from error
        return _by_libraw(raw, half)


def _by_libraw(raw: Any, half: bool) -> Sensor:
    import rawpy

    if raw.num_colors not in (1, 3):
        raise ContentError("a sensor with four colours cannot be developed")
    balance, source = _balance(raw)
    black = float(min(raw.black_level_per_channel))
    clip = clip_level(raw.raw_image_visible, black, raw.white_level)
    matrix, warnings = _matrix(raw)
    full_size = raw.sizes.width * raw.sizes.height
    # Balanced, since demosaicing needs it, but scaled so that no channel is cut.
    developed: Array = raw.postprocess(
        output_color=rawpy.ColorSpace.raw,
        output_bps=16,
        half_size=half,
        gamma=(1, 1),
        no_auto_bright=True,
        adjust_maximum_thr=0,
        user_wb=[*balance, 1.0],
        highlight_mode=rawpy.HighlightMode.Ignore,
    )
    scales = (balance.max() / balance / 65535).astype(np.float32)
    developed, rgb = np.atleast_3d(developed), new_rgb(*developed.shape[:2])

    def unbalance(rows: slice) -> None:
        for channel, scale in enumerate(scales):
            source = developed[rows, :, channel % developed.shape[2]]
            np.multiply(source, scale, out=rgb[rows, :, channel])

    each_band(unbalance, rgb.shape)
    notes = [f"camera raw, developed by LibRaw with {source}"]
    return Sensor(
        rgb=rgb,
        clip=min(clip, 1),
        balance=balance,
        matrix=matrix,
        step=2 if half and 2 * rgb[..., 0].size < full_size else 1,  # only a mosaic is halved
        notes=notes,
        warnings=warnings,
    )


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
