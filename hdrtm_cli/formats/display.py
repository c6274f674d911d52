"""Reading ordinary pictures, as any tool wrote them, without losing bits."""

import math
import re
from io import BytesIO
from typing import Any

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError, blaming
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.formats.table import recognise
from hdrtm_cli.formats.tiff import reading as tiff
from hdrtm_cli.scene.colour import srgb_encode


def read_codes(path: StrPath) -> Floats:
    """H × W × 3 display codes in [0, 1]. Alpha is shown over black, as it is in the HDR source."""
    with blaming(path):
        with open_regular(path) as file:
            data = file.read()
        if not data:
            raise ContentError("the file is empty")
        with foreign_decoder("picture's"):
            samples = _decode(data)
        codes = to_codes(samples if samples.ndim == 3 else samples[..., None])
    channels = codes.shape[2]
    colours = codes[..., :3] if channels >= 3 else codes[..., :1].repeat(3, axis=2)
    if channels in (2, 4):
        return colours * codes[..., -1:] ** (1 / 2.2)
    return colours


def to_codes(samples: Array) -> Floats:
    """Unsigned integers by their full scale; floats as they are, if they lie in [0, 1]."""
    if samples.dtype.kind == "u":
        return samples.astype(np.float32) / np.iinfo(samples.dtype).max
    if not (samples.min() >= 0 and samples.max() <= 1.001):
        raise ContentError("not a display picture: expected uint8, uint16, or floats from 0 to 1")
    return samples.astype(np.float32)


def _decode(data: bytes) -> Array:
    """The samples, upright, with straight alpha if any."""
    format = recognise(data)
    key = format.key if format else ""
    # Pillow would cut deeper colour to 8 bits without a word.
    if key == "png":
        import imagecodecs

        return imagecodecs.png_decode(data)
    if key in ("avif", "heic"):
        return _heif(BytesIO(data))
    if key == "jxl":
        return _jpeg_xl(BytesIO(data))
    if data.startswith((b"P5", b"P6")):
        return _netpbm(data)
    if key == "tif":
        import tifffile

        with tifffile.TiffFile(BytesIO(data)) as file:
            if file.pages.first.photometric <= tifffile.PHOTOMETRIC.RGB:
                return _tiff_samples(file.pages.first)
    return _by_pillow(data)


def _heif(file: BytesIO) -> Array:
    from hdrtm_cli.formats.heif.items import read_items
    from hdrtm_cli.formats.heif.reading import base_samples

    samples, bits, alpha = base_samples(file, read_items(file), Settings())
    return _scaled(samples, bits, alpha == "premultiplied")


def _jpeg_xl(file: BytesIO) -> Array:
    from hdrtm_cli.formats.jxl.header import read_header
    from hdrtm_cli.formats.jxl.reading import read_samples

    header = read_header(file)
    codes = _scaled(read_samples(file, header, Settings()), header.bits, header.premultiplied)
    if header.converted:
        colours = codes[..., : 1 if header.grey else 3]
        colours[:] = srgb_encode(colours)
    return codes


def _scaled(samples: Array, bits: int, premultiplied: bool) -> Array:
    if premultiplied:  # over black already
        samples = samples[..., :-1]
    return samples / np.float32(2**bits - 1) if samples.dtype.kind == "u" else samples


def _by_pillow(data: bytes) -> Array:
    import imageio.v3 as iio
    from PIL import Image, UnidentifiedImageError

    Image.MAX_IMAGE_PIXELS = 500_000_000
    try:
        Image.open(BytesIO(data))
    except UnidentifiedImageError:
        raise ContentError("not a PNG, JPEG, TIFF or other ordinary picture") from None
    return iio.imread(data, plugin="pillow", index=0, mode="RGBA", rotate=True)


def _tiff_samples(page: Any) -> Array:
    samples = tiff.page_samples(page)
    if samples.dtype.kind in "ub":
        samples = samples / (2**page.bitspersample - 1)
    if page.photometric.name == "MINISWHITE":
        samples[..., 0] = 1 - samples[..., 0]
    straight = page.extrasamples[:1] == (2,)  # premultiplied colour is over black already
    return samples[..., : (3 if page.photometric.name == "RGB" else 1) + straight]


def _netpbm(data: bytes) -> Floats:
    header = re.match(rb"P([56])" + rb"(?:\s|#[^\n]*\n)+(\d+)" * 3 + rb"\s", data)
    if not header:
        raise ContentError("the header is truncated or damaged")
    kind, width, height, white = map(int, header.groups())
    shape = height, width, 3 if kind == 6 else 1
    samples = np.frombuffer(data, "u1" if white < 256 else ">u2", math.prod(shape), header.end())
    return samples.reshape(shape) / white
