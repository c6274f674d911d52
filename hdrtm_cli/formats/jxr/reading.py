"""JPEG XR in scRGB, where 1 is 80 cd/m², or in PQ."""

import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.jxr.header import Header, read_header
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.scene import curves, spaces
from hdrtm_cli.scene.limits import check_size
from hdrtm_cli.scene.model import Stored
from hdrtm_cli.scene.samples import Alpha, from_samples, upright
from hdrtm_cli.threads import each_band

_SHORT_HEADER = 0x80


def decode(file: BinaryIO, settings: Settings) -> Stored:
    header = read_header(file)
    check_size(header.width, header.height, settings)
    file.seek(0)
    data = _checked_stream(bytearray(file.read()), header)
    with foreign_decoder("JPEG XR"):
        samples = np.atleast_3d(imagecodecs.jpegxr_decode(data))[:, : header.width]
    alpha: Alpha = "premultiplied" if header.premultiplied else "straight"
    # Games leave the alpha of their frame buffer at 0 in a screenshot.
    if not header.alpha or not samples[..., -1].any():
        alpha = "none"
    stored = from_samples(upright(samples, header.orientation), header.space, settings, 0, alpha)
    if header.scrgb and not stored.white_stated:
        _from_scrgb(stored)
    return stored


def _checked_stream(data: bytearray, header: Header) -> bytearray:
    """The decoder goes by the size in the codestream, which must be the one that was checked."""
    layout = ">HH" if data[header.start + 10] & _SHORT_HEADER else ">II"
    width, height = (side + 1 for side in struct.unpack_from(layout, data, header.start + 12))
    if (width, height) != (header.width, header.height):
        raise ContentError("the JPEG XR file is damaged: it states two sizes")
    # jxrlib garbles 10-bit rows of odd length. The next column is coded anyway, so ask for it too.
    if header.ten_bits and width % 2:
        struct.pack_into(layout, data, header.start + 12, width, height - 1)
    return data


def _from_scrgb(stored: Stored) -> None:
    """Negative channels are how scRGB holds wide colours: no fault, so clipped without a word."""

    def scale(rows: slice) -> None:
        band = stored.rgb[rows]
        with np.errstate(invalid="ignore"):  # what is not finite is repaired later
            band *= curves.SCRGB_NITS / curves.WHITE_NITS
            if stored.primaries == spaces.REC709:
                np.maximum(band, 0, out=band)

    each_band(scale, stored.rgb.shape)
    stored.white_stated = True
