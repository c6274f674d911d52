"""Writing TIFF, with one strip for each band of rows. tifffile cannot write EXIF directories."""

import imagecodecs
import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import Rows, bands, each_band
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.encoders import Options, resolution
from hdrtm_cli.formats.metadata import exif, ifd, tags
from hdrtm_cli.formats.metadata.ifd import Field, Fields, number_field, text_field
from hdrtm_cli.formats.profiles import linear_profile, srgb_profile
from hdrtm_cli.scene.model import EXPOSURE_ATTRIBUTE, Metadata, Scene

_WIDTH, _HEIGHT, _BITS, _COMPRESSION, _PHOTOMETRIC = 256, 257, 258, 259, 262
_STRIP_OFFSETS, _CHANNELS, _STRIP_ROWS, _STRIP_LENGTHS, _PLANAR = 273, 277, 278, 279, 284
_PREDICTOR, _EXTRA_CHANNELS, _SAMPLE_FORMAT, _PROFILE = 317, 338, 339, 34675
_PLAIN, _LZW, _DEFLATE, _RGB, _STRAIGHT_ALPHA, _FLOAT, _DIFFERENCE = 1, 5, 8, 2, 2, 3, 2
_COMPRESSIONS = {1: (_LZW, [_DIFFERENCE]), 2: (_PLAIN, []), 4: (_DEFLATE, [_FLOAT])}  # by bytes


def encode_scene(rgb: Floats, scene: Scene, options: Options) -> bytes:
    return encode(rgb, options)


def encode(pixels: Rows, options: Options) -> bytes:
    """RGB or RGBA: uint8 or uint16 in sRGB, or float32 in linear Rec.709.

    Deflate is not in TIFF 6.0, and strict checkers call it a fault in a picture. So 8 bits get LZW,
    and 16 bits nothing, since LZW would make a photograph's a seventh longer.
    """
    linear = pixels.dtype.kind == "f"

    def compress(rows: slice) -> bytes:
        band = np.ascontiguousarray(pixels[rows])
        if linear:
            return imagecodecs.deflate_encode(imagecodecs.floatpred_encode(band, axis=-2), 1)
        if band.dtype == np.uint8:
            return imagecodecs.lzw_encode(imagecodecs.delta_encode(band, axis=-2))
        return band.tobytes()

    strips = each_band(compress, pixels.shape)
    described = _described(options.metadata, options.stamp, options.pixel_aspect, linear)
    described.main |= _layout(pixels, linear)
    lengths = [len(strip) for strip in strips]
    described.main[_STRIP_LENGTHS] = described.main[_STRIP_OFFSETS] = number_field(
        ifd.LONG, *lengths
    )
    *starts, end = np.cumsum([len(described.pack()), *lengths]).tolist()
    if end >= 2**32:
        raise FileError(
            Cause.TOO_LARGE, "TIFF holds 4 GiB at most", remedy="use another format, or --max-size"
        )
    described.main[_STRIP_OFFSETS] = number_field(ifd.LONG, *starts)
    return b"".join([described.pack(), *strips])


def _layout(pixels: Rows, linear: bool) -> Fields:
    height, width, channels = pixels.shape
    compression, predictor = _COMPRESSIONS[pixels.dtype.itemsize]
    shorts = {
        _BITS: [8 * pixels.dtype.itemsize] * channels,
        _COMPRESSION: [compression],
        _PHOTOMETRIC: [_RGB],
        _CHANNELS: [channels],
        _PLANAR: [1],
        _PREDICTOR: predictor,
        _EXTRA_CHANNELS: [_STRAIGHT_ALPHA] * (channels - 3),
        _SAMPLE_FORMAT: [_FLOAT] * channels if linear else [],
    }
    longs = {_WIDTH: width, _HEIGHT: height, _STRIP_ROWS: bands(pixels.shape)[0].stop}
    return {
        **{tag: number_field(ifd.SHORT, *values) for tag, values in shorts.items() if values},
        **{tag: number_field(ifd.LONG, value) for tag, value in longs.items()},
        _PROFILE: Field(ifd.UNDEFINED, linear_profile() if linear else srgb_profile()),
    }


def _described(metadata: Metadata, stamp: bytes, pixel_aspect: float, linear: bool) -> exif.Exif:
    described = exif.Exif()
    if metadata.exif:
        described = exif.parse(metadata.exif)
        described.describe_colour(srgb=not linear)
        for tag in (tags.WIDTH, tags.HEIGHT):  # which the first directory states instead
            described.photo.pop(tag, None)
    described.describe_resolution(*resolution(pixel_aspect, 72))
    # In this tag, the record is dropped by any editor that saves the file again.
    record = metadata.attributes.get(EXPOSURE_ATTRIBUTE, "")
    described.main[tags.SOFTWARE] = text_field(f"hdrtm {record}".strip())
    if stamp:
        described.main[tags.DESCRIPTION] = Field(ifd.ASCII, stamp + b"\0")
    if metadata.xmp:
        described.main[tags.XMP] = Field(ifd.BYTE, metadata.xmp)
    if metadata.iptc:
        described.main[tags.IPTC] = Field(ifd.LONG, metadata.iptc + bytes(-len(metadata.iptc) % 4))
    return described
