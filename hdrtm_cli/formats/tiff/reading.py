"""TIFF: float pictures in, display pictures out."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from hdrtm_cli.arrays import Array, new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.files import open_regular
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.scene.colour import REC709, primaries_from_icc
from hdrtm_cli.scene.limits import check_size, too_short
from hdrtm_cli.scene.model import Stored

SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
_FLOAT_SAMPLES, _GREY, _RGB, _LOG_LUMINANCE = 3, 1, 2, (32844, 32845)
_PREMULTIPLIED, _STRAIGHT = 1, 2
_BEST_RATIO = 50_000  # of any codec, on a blank picture


@contextmanager
def _first_page(file: BinaryIO) -> Iterator[Any]:
    import tifffile

    with foreign_decoder("TIFF"), tifffile.TiffFile(file, name="picture.tif") as tiff:
        yield tiff.pages.first


def dimensions(file: BinaryIO) -> tuple[int, int]:
    with _first_page(file) as page:
        return int(page.imagewidth), int(page.imagelength)


def is_ordinary(path: str) -> bool:
    """Whether a file is an integer TIFF. A damaged one is not, so that reading it says why."""
    try:
        with open_regular(path) as file, _first_page(file) as page:
            return page.sampleformat != _FLOAT_SAMPLES and page.photometric not in _LOG_LUMINANCE
    except (ContentError, OSError):
        return False


def decode(file: BinaryIO, settings: Settings) -> Stored:
    with _first_page(file) as page:
        _check(page, settings)
        samples = page_samples(page)
        colours = 3 if page.photometric == _RGB or samples.shape[2] == 3 else 1
        extra = page.extrasamples[0] if page.extrasamples and samples.shape[2] > colours else None

        stored = Stored(
            rgb=new_rgb(*samples.shape[:2]),
            primaries=primaries_from_icc(page.iccprofile or b"") or REC709,
        )
        with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is repaired later
            stored.rgb[:] = samples[..., :colours]
            if extra in (_PREMULTIPLIED, _STRAIGHT):
                stored.alpha = samples[..., colours].astype(np.float32)
                if extra == _STRAIGHT:
                    stored.rgb *= stored.alpha[..., None]
    return stored


def page_samples(page: Any) -> Array:
    """H × W × samples, upright."""
    # The five axes are planes, depth, rows, columns and interleaved samples.
    samples = np.concatenate(page.asarray(squeeze=False)[:, 0], axis=2)
    return upright(samples, page.tags.valueof("Orientation", 1))


def upright(pixels: Array, orientation: int) -> Array:
    """Undo a TIFF or Exif orientation."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.transpose(1, 0, 2)
    down, across = orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7)
    return pixels[:: -1 if down else 1, :: -1 if across else 1]


def _check(page: Any, settings: Settings) -> None:
    if page.photometric in _LOG_LUMINANCE:
        raise ContentError("LogLuv TIFF is not supported; save it as float TIFF or OpenEXR")
    if page.sampleformat != _FLOAT_SAMPLES:
        raise ContentError(f"an ordinary {page.bitspersample}-bit integer TIFF, not an HDR picture")
    if page.photometric not in (_GREY, _RGB):
        raise ContentError("only grey and RGB float TIFF can be read; develop raw files first")
    width, height = page.imagewidth, page.imagelength
    check_size(width, height, settings)
    size = page.parent.filehandle.size
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=True))
    if (
        len(pieces) < math.prod(page.chunked)
        or max(map(sum, pieces)) > size
        or page.size * page.bitspersample // 8 > size * (_BEST_RATIO if page.compression > 1 else 1)
    ):
        raise too_short(width, height)
