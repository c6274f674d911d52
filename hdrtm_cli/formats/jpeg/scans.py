"""Compressing the pixels of a JPEG, band by band."""

import imagecodecs
import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.bands import BAND_PIXELS, Rows, each, slices
from hdrtm_cli.formats.jpeg.segments import APP0, END, START, segment

_FRAME, _RESTART_INTERVAL, _FIRST_RESTART, _SCAN = 0xC0, 0xDD, 0xD0, 0xDA


def compress(pixels: Rows, quality: int, decoded: Array | None = None) -> bytes:
    """All that follows the application segments. From quality 90, colour is not subsampled.

    Bands are compressed apart, on all threads, with the same tables. Joined by restart markers,
    they decode to the same pixels as one scan would. `decoded` is filled with those pixels.
    """
    height, width = pixels.shape[:2]
    subsampling, block = ("444", 8) if quality >= 90 else ("420", 16)
    block_rows = min(max(1, BAND_PIXELS // width // block), -(-height // block))

    def compress_band(rows: slice) -> tuple[dict[int, bytes], bytes]:
        band = np.ascontiguousarray(pixels[rows])
        data = imagecodecs.jpeg_encode(band, quality, subsampling=subsampling, optimize=False)
        if decoded is not None:
            imagecodecs.jpeg_decode(data, out=decoded[rows])
        return _taken_apart(bytes(data))

    bands = each(compress_band, slices(height, block_rows * block))
    header = bands[0][0]
    del header[APP0]
    header[_FRAME] = header[_FRAME][:5] + height.to_bytes(2) + header[_FRAME][7:]
    interval = segment(_RESTART_INTERVAL, (block_rows * -(-width // block)).to_bytes(2))
    scan = header.pop(_SCAN)
    parts = [*header.values(), interval, scan]
    for number, (_, data) in enumerate(bands):
        parts += data, bytes([0xFF, _FIRST_RESTART + number % 8])
    return b"".join([*parts[:-1], END])


def decompress(compressed: bytes) -> Array:
    return imagecodecs.jpeg_decode(START + compressed)


def _taken_apart(jpeg: bytes) -> tuple[dict[int, bytes], bytes]:
    """The header's segments by their marker, and the scan's data."""
    header: dict[int, bytes] = {}
    at = len(START)
    while _SCAN not in header:
        marker, end = jpeg[at + 1], at + 2 + int.from_bytes(jpeg[at + 2 : at + 4])
        header[marker] = header.get(marker, b"") + jpeg[at:end]
        at = end
    return header, jpeg[at : -len(END)]
