"""Writing JPEG."""

import imagecodecs
import numpy as np

from hdrtm_cli.formats.abilities import check_fits
from hdrtm_cli.formats.jpeg.labels import APP0, labels
from hdrtm_cli.formats.jpeg.segments import segment
from hdrtm_cli.rows import Rows
from hdrtm_cli.scene.metadata import NO_METADATA, Metadata
from hdrtm_cli.threads import BAND_PIXELS, each, slices

START, END = b"\xff\xd8", b"\xff\xd9"
_FRAME, _RESTART_INTERVAL, _FIRST_RESTART, _SCAN = 0xC0, 0xDD, 0xD0, 0xDA


def encode(
    pixels: Rows,
    quality: int,
    stamp: bytes = b"",
    pixel_aspect: float = 1.0,
    metadata: Metadata = NO_METADATA,
) -> bytes:
    """A file of uint8 sRGB."""
    return b"".join([START, labels(stamp, pixel_aspect, metadata), compress(pixels, quality)])


def compress(pixels: Rows, quality: int) -> bytes:
    """All that follows the application segments. From quality 90, colour is not subsampled.

    Bands are compressed apart, on all threads, with the same tables. Joined by restart markers,
    they decode to the same pixels as one scan would.
    """
    height, width = pixels.shape[:2]
    check_fits("jpg", height, width)
    subsampling, block = ("444", 8) if quality >= 90 else ("420", 16)
    block_rows = min(max(1, BAND_PIXELS // width // block), -(-height // block))

    def compress_band(rows: slice) -> tuple[dict[int, bytes], bytes]:
        band = np.ascontiguousarray(pixels[rows])
        data = imagecodecs.jpeg8_encode(band, quality, subsampling=subsampling, optimize=False)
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


def _taken_apart(jpeg: bytes) -> tuple[dict[int, bytes], bytes]:
    """The header's segments by their marker, and the scan's data."""
    header: dict[int, bytes] = {}
    at = len(START)
    while _SCAN not in header:
        marker, end = jpeg[at + 1], at + 2 + int.from_bytes(jpeg[at + 2 : at + 4])
        header[marker] = header.get(marker, b"") + jpeg[at:end]
        at = end
    return header, jpeg[at : -len(END)]
