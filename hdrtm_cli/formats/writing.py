"""From display codes to a file's bytes. Each format's library loads when it is first needed."""

import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.abilities import check_fits, check_output
from hdrtm_cli.formats.quantising import quantise_band
from hdrtm_cli.rows import LazyRows, Rows
from hdrtm_cli.scene.metadata import NO_METADATA, Metadata


def quantise(
    codes: Rows, bit_depth: int = 8, dither: bool = False, alpha: Rows | None = None
) -> LazyRows:
    """Integer RGB or RGBA from codes in [0, 1], made as they are asked for."""

    def make(rows: slice) -> Array:
        opacity = None if alpha is None else alpha[rows]
        return quantise_band(codes[rows], rows.start, bit_depth, dither, opacity)

    shape = (*codes.shape[:2], 3 if alpha is None else 4)
    return LazyRows(shape, np.uint8 if bit_depth == 8 else np.uint16, make)


def encode_codes(codes: Array, settings: Settings, stamp: bytes = b"") -> bytes:
    """A file of sRGB codes, perhaps with alpha: floats in [0, 1], uint8 or uint16."""
    has_alpha = codes.shape[2] == 4
    # Codes alone hold no highlights to give back.
    settings = settings.changed({"keep_alpha": has_alpha, "hdr": False, "gain_map": False})
    check_output(settings)
    if codes.dtype == f"uint{settings.bit_depth}":
        return encode_picture(codes, settings, stamp)
    if codes.dtype.kind == "u":
        codes = codes / np.float32(np.iinfo(codes.dtype).max)
    alpha = codes[..., 3] if has_alpha else None
    pixels = quantise(codes[..., :3], settings.bit_depth, settings.dither, alpha)
    return encode_picture(pixels, settings, stamp)


def encode_picture(
    pixels: Rows,
    settings: Settings,
    stamp: bytes,
    pixel_aspect: float = 1.0,
    metadata: Metadata = NO_METADATA,
) -> bytes:
    """A file of quantised sRGB."""
    check_fits(settings.format, *pixels.shape[:2])
    match settings.format:
        case "jpg":
            from hdrtm_cli.formats.jpeg import writing as jpeg

            return jpeg.encode(pixels, settings.quality, stamp, pixel_aspect, metadata)
        case "tif":
            from hdrtm_cli.formats.tiff import writing as tiff

            return tiff.encode(pixels, stamp, pixel_aspect, metadata)
        case "webp":
            from hdrtm_cli.formats import webp

            return webp.encode(pixels, settings.quality, stamp, metadata)
        case "avif":
            from hdrtm_cli.formats.heif import writing as avif

            return avif.encode(pixels, settings.quality, stamp, pixel_aspect, metadata)
        case "jxl":
            from hdrtm_cli.formats.jxl import writing as jxl

            return jxl.encode(pixels, settings.quality, stamp, metadata)
        case _:
            from hdrtm_cli.formats.png import writing as png

            small = settings.png_compression == "small"
            return png.encode(pixels, stamp, pixel_aspect, small, metadata)
