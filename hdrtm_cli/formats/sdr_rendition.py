"""The SDR image of a gain-map photo, converted to sRGB without decoding its map.

That is all that the default look makes of such a photo, and it takes a fraction of the time.
"""

from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Array, Floats, new_rgb
from hdrtm_cli.bands import LazyRows, Rows
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import as_file_error
from hdrtm_cli.formats.decoded import Content, Decoded, Summary
from hdrtm_cli.formats.encoders import quantise
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.read import (
    SDR_WHITE_UNUSED,
    decode,
    size_hint,
    upright_aspect,
    upright_shape,
)
from hdrtm_cli.formats.registry import format_of
from hdrtm_cli.resample import FullSize
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.cleaning import has_panorama_shape
from hdrtm_cli.scene.colour import REC709, SRGB
from hdrtm_cli.scene.model import ImageInfo, ShrinkTo
from hdrtm_cli.scene.output_size import sharpen, shrink_codes
from hdrtm_cli.scene.samples import choose_space, light_table, upright
from hdrtm_cli.scene.shrinking import fitted_shape

_LEVELS = 1 << 14  # of linear light; a step is a fifth of a code value at most


class SdrRendition(NamedTuple):
    pixels: Rows  # quantised sRGB
    info: ImageInfo
    notes: list[str]
    warnings: list[str]


def read_sdr_rendition(path: StrPath, settings: Settings) -> SdrRendition | None:
    """A gain-map photo's SDR image; None for other files, or if the HDR scene is needed."""
    with as_file_error(path), open_regular(path) as file:
        format = format_of(file)
        if not _is_enough(format.inspect(file), settings):
            return None
        decoded = decode(file, format, settings, size_hint(settings, oversample=True))
        if not decoded.gain_map or decoded.gain_map.read_record().hdr_base:
            return None
        if decoded.alpha is not None or decoded.samples.dtype.kind != "u":
            return None
        metadata = format.metadata(file)
    space, notes, warnings = choose_space(decoded.space, SRGB, settings)
    white = 2 ** (decoded.bits or 8 * decoded.samples.itemsize) - 1
    light = light_table(space.curve or SRGB, white, space.narrow)
    matrix = colour.to_rec709(space.primaries or REC709)
    shape = fitted_shape(upright_shape(decoded), settings.max_size)
    fits_fields = np.abs(matrix).sum(axis=1).max() * np.abs(light).max() < 2.9
    only_recoded = shape == upright_shape(decoded) and not settings.sharpen
    if only_recoded and (white, settings.bit_depth) == (255, 8) and fits_fields:
        pixels = _in_integers(upright(decoded.samples, decoded.orientation), light, matrix)
    else:
        codes = _in_floats(decoded, light, matrix, shape)
        if settings.sharpen:
            codes = sharpen(codes, settings.sharpen)
        pixels = quantise(codes, settings.bit_depth, settings.dither)
    notes.append("gain map: not needed, as the default look keeps the file's own SDR image")
    if settings.sdr_white:
        warnings.append(SDR_WHITE_UNUSED)
    info = ImageInfo(shape, metadata, upright_aspect(decoded))
    return SdrRendition(pixels, info, decoded.notes + notes, warnings + decoded.warnings)


def _is_enough(summary: Summary, settings: Settings) -> bool:
    sides = sorted((summary.width, summary.height))
    return (
        summary.content is Content.SDR_WITH_GAIN_MAP
        and not summary.space.profile
        and not (settings.hdr or settings.gain_map)
        and settings.colorspace == "auto"
        and (
            settings.panorama == "no"
            or (settings.panorama == "auto" and not has_panorama_shape(*sides))
        )
    )


def _in_integers(samples: Array, light: Floats, matrix: Floats) -> Rows:
    """Convert from 8 bits to 8 bits, by rounding. There are no finer steps for dither to keep."""
    if colour.is_identity(matrix):
        matrix = np.eye(3)
    # A field holds light from −1 to 3, in sixteenths of a level, and is rounded by adding a half.
    fields = np.rint(16 * _LEVELS * matrix.T[:, None] * light[:, None]).astype(np.int64)
    fields[0] += 16 * _LEVELS + 8
    shares = fields @ (1 << np.array([0, 20, 40], np.int64))
    encoding = np.rint(255 * colour.srgb_encode(np.arange(4 * _LEVELS) / _LEVELS - 1)).astype("u1")
    shape = (*samples.shape[:2], 3)
    return LazyRows(shape, np.uint8, lambda rows: kernels.recode(samples[rows], shares, encoding))


def _in_floats(decoded: Decoded, light: Floats, matrix: Floats, shape: tuple[int, int]) -> Rows:
    """sRGB code values. The file's own are shrunk first, which leaves fewer to convert."""
    samples: Rows = upright(decoded.samples, decoded.orientation)
    if shape != upright_shape(decoded):
        target = ShrinkTo(shape, FullSize(upright_shape(decoded), decoded.reduction))
        steps = np.linspace(0, 1, len(light), dtype=np.float32)
        small = shrink_codes(_looked_up(samples, steps), target)
        samples = LazyRows(
            small.shape, np.uint16, lambda rows: (small[rows] * 65535 + 0.5).astype(np.uint16)
        )
        light = np.interp(np.linspace(0, 1, 65536), steps, light).astype(np.float32)
    linear = _looked_up(samples, light)
    converts = not colour.is_identity(matrix)

    def encode(rows: slice) -> Floats:
        band = linear[rows]
        if converts:
            kernels.transform(band, matrix, 0)
        kernels.encode_srgb(band)
        return band

    return LazyRows(linear.shape, np.float32, encode)


def _looked_up(samples: Rows, table: Floats) -> Rows:
    def make(rows: slice) -> Floats:
        band = new_rgb(rows.stop - rows.start, samples.shape[1])
        kernels.look_up(samples[rows], table, band)
        return band

    return LazyRows((*samples.shape[:2], 3), np.float32, make)
