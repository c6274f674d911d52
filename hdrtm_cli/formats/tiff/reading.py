"""Decoding TIFF: integers, floats and LogLuv."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.bands import thread_count
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats import bitmap
from hdrtm_cli.formats.decoded import Decoded, check_size, split_alpha, too_short
from hdrtm_cli.formats.libraries import foreign_decoder, parsing
from hdrtm_cli.formats.metadata.directories import Directory, read_directories
from hdrtm_cli.formats.tiff import header
from hdrtm_cli.scene import colour

_WHITE_IS_ZERO, _GREY, _RGB, _YCBCR, _JPEG = 0, 1, 2, 6, 7
_PREMULTIPLIED, _STRAIGHT = 1, 2  # kinds of extra sample
_BEST_RATIO = 50_000  # of any codec, on a blank picture
# By the number of a floating-point predictor: how many pixels back it looks.
_PREDICTOR_STEPS = {3: 1, 34894: 2, 34895: 4}


def decode(file: BinaryIO, settings: InputSettings, least_side: int) -> Decoded:
    with parsing("TIFF"):
        pages = read_directories(file)
        main = header.main_page(pages)
        orientation = main.integer(header.ORIENTATION) or pages[0].integer(header.ORIENTATION)
    space = header.space_of(main, pages[0])
    with open_page(main, settings) as page:
        model, bits = page.photometric, page.bitspersample
        if model in header.LOG_LUMINANCE:
            samples, space = _log_luv(main)
        elif model <= _RGB or (model, page.compression) == (_YCBCR, _JPEG):
            samples = stored_samples(page)
        elif page.sampleformat == header.FLOAT_SAMPLES:
            raise FileError(Cause.UNSUPPORTED, "only grey, RGB and LogLuv TIFF can be read")
        else:  # a palette, CMYK or Lab
            return bitmap.decode(file, settings, least_side)
        extra = page.extrasamples[0] if page.extrasamples else 0
    samples = samples.view(np.uint8) if samples.dtype == bool else samples
    colours, alpha = split_alpha(
        samples[..., :2] if model <= _GREY and samples.shape[2] != 3 else samples
    )
    if model == _WHITE_IS_ZERO:
        colours = (1 if colours.dtype.kind == "f" else 2**bits - 1) - colours
    page_number = pages.index(main) + 1
    return Decoded(
        samples=colours,
        space=space,
        bits=bits if samples.dtype.kind == "u" else 0,
        alpha=alpha if extra in (_PREMULTIPLIED, _STRAIGHT) else None,
        premultiplied=extra == _PREMULTIPLIED,
        orientation=orientation,
        notes=[f"page {page_number}, as those before it are previews"] if page_number > 1 else [],
    )


@contextmanager
def open_page(directory: Directory, settings: InputSettings) -> Iterator[Any]:
    """tifffile's page for a directory, once it is known to fit the limits and the file."""
    import tifffile

    directory.file.seek(0)
    with foreign_decoder("TIFF"), tifffile.TiffFile(directory.file, name="picture.tif") as tiff:
        tiff.filehandle.seek(directory.offset)
        page: Any = tifffile.TiffPage(tiff, index=0)
        check_size(page.imagewidth, page.imagelength, settings)
        size, ratio = tiff.filehandle.size, _BEST_RATIO if page.compression > 1 else 1
        pieces = list(zip(page.dataoffsets, page.databytecounts, strict=True))
        if (
            len(pieces) < math.prod(page.chunked)
            or max(map(sum, pieces)) > size
            or max(page.size, math.prod(page.chunks)) * page.bitspersample // 8 > size * ratio
        ):
            raise too_short(page.imagewidth, page.imagelength)
        yield page


def stored_samples(page: Any) -> Array:
    """H × W × samples, as they lie in the file."""
    # The five axes are planes, depth, rows, columns and interleaved samples.
    if page.sampleformat == header.FLOAT_SAMPLES and page.bitspersample == 24:
        planes = _float24(page)
    else:
        planes = page.asarray(squeeze=False, maxworkers=thread_count())[:, 0]
    return planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, 2)


def _float24(page: Any) -> Array:
    """Planes × H × W × samples. tifffile cannot undo a predictor on 24 bits, as Adobe uses it."""
    import tifffile

    count, _, height, width, samples = page.shaped
    rows, columns = (
        (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, width)
    )
    planes, handle = np.empty((count, height, width, samples), np.float32), page.parent.filehandle
    corners = np.ndindex(count, math.ceil(height / rows), math.ceil(width / columns))
    pieces = zip(corners, page.dataoffsets, page.databytecounts, strict=False)
    for (plane, down, across), offset, size in pieces:
        target = planes[plane, down * rows :, across * columns :][:rows, :columns]
        handle.seek(offset)
        line = 3 * columns * samples
        packed = tifffile.TIFF.DECOMPRESSORS[page.compression](handle.read(size), out=rows * line)
        data: Array = np.frombuffer(packed, np.uint8, len(target) * line).reshape(-1, line)
        order = page.parent.byteorder
        if step := _PREDICTOR_STEPS.get(page.predictor):
            # Each row holds differences of bytes: all the high ones, then the middle, then the low.
            data = data.reshape(len(data), -1, step * samples).cumsum(axis=1, dtype=np.uint8)
            data, order = data.reshape(len(data), 3, -1).swapaxes(1, 2), ">"
        values = imagecodecs.float24_decode(data.tobytes(), byteorder=order)
        target[:] = values.reshape(len(target), columns, samples)[:, : target.shape[1]]
    return planes


def _log_luv(page: Directory) -> tuple[Array, colour.Space]:
    page.file.seek(0)
    data = bytearray(page.file.read())
    # The library goes by page numbers, so this page is made the first.
    start, size = (8, 8) if b"+" in data[2:4] else (4, 4)
    data[start : start + size] = page.offset.to_bytes(
        size, "little" if page.order == "<" else "big"
    )
    samples = np.atleast_3d(imagecodecs.tiff_decode(data))
    if samples.shape[2] == 1:
        if samples.dtype.kind != "f":  # a sign bit, and 256 steps to a stop
            steps = samples.view(np.uint16) & 0x7FFF
            light = np.exp2((steps + np.float32(0.5)) / 256 - 64)
            samples = np.where(steps > 0, np.copysign(light, samples.view(np.int16)), 0)
        return samples, colour.Space(None, colour.LINEAR, "the LogL encoding")
    match page.numbers(header.WHITE_POINT):
        case [x, y, *_] if colour.is_white((x, y)):
            white = x, y
        case _:
            white = colour.D65
    xyz = colour.XYZ._replace(white=white)
    return samples, colour.Space(xyz, colour.LINEAR, "the LogLuv encoding")
