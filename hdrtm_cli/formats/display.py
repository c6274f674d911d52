"""Reading ordinary pictures, as any tool wrote them, without losing bits."""

import math
import re
from io import BytesIO

import imageio.v3 as iio
import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.errors import ContentError, blaming
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.libraries import foreign_decoder

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_codes(path: StrPath) -> Floats:
    """H × W × 3 display codes in [0, 1]. Alpha is shown over black, as it is in the HDR source."""
    with blaming(path):
        with open_regular(path) as file:
            data = file.read()
        if not data:
            raise ContentError("the file is empty")
        with foreign_decoder("picture's"):
            samples, premultiplied = _decode(data)
        codes = to_codes(samples if samples.ndim == 3 else samples[..., None])
    channels = codes.shape[2]
    colours = codes[..., :3] if channels >= 3 else codes[..., :1].repeat(3, axis=2)
    if channels in (2, 4) and not premultiplied:
        return colours * codes[..., -1:] ** (1 / 2.2)
    return colours


def to_codes(samples: Array) -> Floats:
    """Unsigned integers by their full scale; floats as they are, if they lie in [0, 1]."""
    if samples.dtype.kind == "u":
        return samples.astype(np.float32) / np.iinfo(samples.dtype).max
    if not (samples.min() >= 0 and samples.max() <= 1.001):
        raise ContentError("not a display picture: expected uint8, uint16, or floats from 0 to 1")
    return samples.astype(np.float32)


def _decode(data: bytes) -> tuple[Array, bool]:
    """The samples, and whether they are premultiplied by alpha."""
    import imagecodecs
    import tifffile
    from PIL import Image, UnidentifiedImageError

    # Pillow would cut 16-bit colour to 8 bits without a word.
    if data.startswith(b"\x89PNG"):
        return imagecodecs.png_decode(data), False
    if data.startswith((b"P5", b"P6")):
        return _netpbm(data), False
    if data.startswith(_TIFF):
        with tifffile.TiffFile(BytesIO(data)) as tiff:
            page = tiff.pages.first
            if page.photometric in (1, 2) and page.bitspersample in (8, 16, 32):
                samples = np.concatenate(page.asarray(squeeze=False)[:, 0], axis=2)
                return samples, page.extrasamples[:1] == (1,)
    Image.MAX_IMAGE_PIXELS = 500_000_000
    try:
        Image.open(BytesIO(data))
    except UnidentifiedImageError:
        raise ContentError("not a PNG, JPEG, TIFF or other ordinary picture") from None
    return iio.imread(data, plugin="pillow", index=0, mode="RGBA"), False


def _netpbm(data: bytes) -> Floats:
    header = re.match(rb"P([56])" + rb"(?:\s|#[^\n]*\n)+(\d+)" * 3 + rb"\s", data)
    if not header:
        raise ContentError("the header is truncated or damaged")
    kind, width, height, white = map(int, header.groups())
    shape = height, width, 3 if kind == 6 else 1
    samples = np.frombuffer(data, "u1" if white < 256 else ">u2", math.prod(shape), header.end())
    return samples.reshape(shape) / white
