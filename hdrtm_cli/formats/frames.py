"""Reading one frame of a bracket as the camera's own code values, whole or as a preview."""

import io
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np

from hdrtm_cli.config import Settings
from hdrtm_cli.errors import FileError, as_file_error
from hdrtm_cli.formats.decoded import Decoded
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.read import decode, upright_aspect, upright_shape
from hdrtm_cli.formats.registry import BY_KEY, RAW, Format, format_of
from hdrtm_cli.merging.codes import Codes, as_codes, reduction
from hdrtm_cli.resample import average_blocks
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.colour import Space
from hdrtm_cli.scene.samples import normalised, upright

_JPEG = BY_KEY["jpg"]


class Exposure(NamedTuple):
    codes: Codes
    space: Space
    pixel_aspect: float = 1.0
    notes: tuple[str, ...] = ()  # the decoder's
    warnings: tuple[str, ...] = ()


def read_exposure(path: StrPath, settings: Settings, most_pixels: float = np.inf) -> Exposure:
    """Upright, and halved until it has at most so many pixels."""
    with as_file_error(path), open_regular(path) as file:
        return _read(file, format_of(file), settings, most_pixels)


def read_thumbnail(path: StrPath, settings: Settings, most_pixels: float) -> Exposure:
    """The quickest small picture of a frame: the camera's own, where decoding would be slow."""
    with suppress(FileError, OSError), open_regular(path) as file:
        format = format_of(file)
        if format is RAW:
            from hdrtm_cli.formats.raw.reading import embedded_jpeg

            return _read(io.BytesIO(embedded_jpeg(file)), _JPEG, settings, most_pixels)
        if format is _JPEG:
            from hdrtm_cli.formats.jpeg.reading import decode_thumbnail

            if small := decode_thumbnail(file, settings):
                return _as_exposure(small, np.inf)
    return read_exposure(path, settings, most_pixels)


def _read(file: BinaryIO, format: Format, settings: Settings, most_pixels: float) -> Exposure:
    width, height, *_ = format.inspect(file)
    step = reduction((height, width), most_pixels)
    least_side = 0 if step == 1 else max(width, height) // step
    if format is RAW:  # whose header may not tell the size
        least_side = int(most_pixels < np.inf)
        settings = replace(settings, lens=False, defringe=False, repair_hot_pixels=False)
    decoded = decode(file, format, settings, least_side)
    return _as_exposure(decoded, most_pixels)


def _as_exposure(decoded: Decoded, most_pixels: float) -> Exposure:
    space, done, shape = decoded.space, decoded.reduction, upright_shape(decoded)
    samples = decoded.samples[: decoded.full_shape[0] // done, : decoded.full_shape[1] // done]
    bits = decoded.bits
    if decoded.developed:  # only for its looks: raw frames are merged undeveloped
        samples = samples.clip(max=1)
    if samples.dtype.kind == "f":
        space = space._replace(curve=space.curve or colour.LINEAR)
    elif space.narrow:
        samples, space = normalised(samples, bits, narrow=True), space._replace(narrow=False)
    whole = as_codes(upright(samples, decoded.orientation), bits, np.inf)
    step = reduction(shape, most_pixels)
    codes = Codes(average_blocks(whole.samples, max(step // done, 1)), shape)
    notes, warnings = tuple(decoded.notes), tuple(decoded.warnings)
    return Exposure(codes, space, upright_aspect(decoded), notes, warnings)
