"""BMP, GIF, Netpbm and whatever else Pillow reads. They are always SDR, so no header is read.

Pillow is called directly: imageio's wrapper reports every failure to open as the same OSError, and
takes 0.06 s to import.
"""

import math
import re
from io import BytesIO
from typing import BinaryIO

import numpy as np

from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import Content, Decoded, Summary, check_size, split_alpha
from hdrtm_cli.formats.files import read_all
from hdrtm_cli.formats.libraries import foreign_decoder, parsing
from hdrtm_cli.formats.metadata.directories import exif_orientation
from hdrtm_cli.scene.colour import SRGB, Space
from hdrtm_cli.scene.icc import read_profile
from hdrtm_cli.scene.model import Metadata


def inspect(file: BinaryIO) -> Summary:
    return Summary(0, 0, Content.SDR)


def metadata(file: BinaryIO) -> Metadata:
    return Metadata()


def decode(file: BinaryIO, settings: InputSettings, least_side: int) -> Decoded:
    data = read_all(file)
    if data.startswith((b"P5", b"P6")):
        return _netpbm(data)
    from PIL import Image, UnidentifiedImageError

    with foreign_decoder("picture's"):
        try:
            picture = Image.open(BytesIO(data))
        except UnidentifiedImageError:
            raise FileError(
                Cause.NOT_A_PICTURE, "not a PNG, JPEG, TIFF or other SDR image"
            ) from None
        except Image.DecompressionBombError:
            raise FileError(
                Cause.TOO_LARGE, "it has more pixels than Pillow's limit", remedy="save it as PNG"
            ) from None
        check_size(*picture.size, settings)
        profile = picture.info.get("icc_profile") if picture.mode != "CMYK" else None
        samples, alpha = split_alpha(np.asarray(picture.convert("RGBA")))
    turn = exif_orientation(picture.info.get("exif", b""))  # Pillow turns a TIFF itself
    space = read_profile(profile or b"")
    return Decoded(samples=samples, alpha=alpha, space=space, orientation=turn)


@parsing("Netpbm")
def _netpbm(data: bytes) -> Decoded:
    header = re.match(rb"P([56])" + rb"(?:\s|#[^\n]*\n)+(\d+)" * 3 + rb"\s", data)
    if not header:
        raise FileError(Cause.DAMAGED, "the header is truncated or damaged")
    kind, width, height, white = map(int, header.groups())
    shape = height, width, 3 if kind == 6 else 1
    if not (width and height and white):
        raise FileError(Cause.DAMAGED, "the header is truncated or damaged")
    samples = np.frombuffer(data, "u1" if white < 256 else ">u2", math.prod(shape), header.end())
    return Decoded(samples=samples.reshape(shape) / white, space=Space(None, SRGB, "the format"))
