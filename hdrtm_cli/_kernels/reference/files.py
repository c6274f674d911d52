"""Dither, PNG filtering and Radiance decoding."""

import numpy as np

from hdrtm_cli._kernels.contracts import DAMAGED, TRUNCATED
from hdrtm_cli.arrays import Array, Floats


def dither(codes: Floats, down: Array, across: Array) -> Array:
    """8-bit RGB, rounded up or down by the 16-bit sum of its row's and its column's numbers."""
    offset = (down[:, None] + across) * np.float32(0.999 / 65536)
    return np.ascontiguousarray(np.clip(codes * 255 + offset[..., None], 0, 255), np.uint8)


def paeth(lines: Array, above: Array, pixel_bytes: int) -> Array:
    """Rows of bytes as PNG's filter 4 stores them, given the row above the first."""
    padded = np.pad(np.vstack([above, lines]).astype(np.int16), ((0, 0), (pixel_bytes, 0)))
    left, up, corner = (
        padded[1:, :-pixel_bytes],
        padded[:-1, pixel_bytes:],
        padded[:-1, :-pixel_bytes],
    )
    misses = [abs(left + up - corner - guess) for guess in (left, up, corner)]
    predicted = np.choose(np.argmin(misses, axis=0), [left, up, corner])
    return np.insert((lines - predicted).astype(np.uint8), 0, 4, axis=1)


def unpack_rgbe(data: bytes | memoryview, planes: Array) -> int:
    """Decode Radiance scanlines into H × 4 × W bytes; return the bytes used, or an error."""
    width, at = planes.shape[2], 0
    for y, row in enumerate(planes):
        mark = data[at : at + 4]
        if len(mark) < 4:
            return TRUNCATED
        if not 8 <= width <= 32767 or mark[:2] != b"\2\2" or mark[2] > 127:
            at = _unpack_pixels(data, at, row, planes[y - 1, :, -1].tobytes() if y else b"")
        elif mark[2] * 256 + mark[3] == width:
            at = _unpack_runs(data, at + 4, row)
        else:
            return DAMAGED
        if at < 0:
            break
    return at


def scale_rgbe(planes: Array, scales: Floats, out: Floats) -> None:
    """(mantissa + 0.5)·scales[exponent], from H × 4 × W bytes into H × W × 3."""
    out[...] = np.moveaxis((planes[:, :3] + np.float32(0.5)) * scales[planes[:, 3:]], 1, 2)


def _unpack_runs(data: bytes | memoryview, at: int, row: Array) -> int:
    for channel in row:
        line = bytearray()
        while len(line) < len(channel):
            if at >= len(data):
                return TRUNCATED
            stored, repeats = (1, data[at] - 128) if data[at] > 128 else (data[at], 1)
            if len(line) + stored * repeats > len(channel):
                return DAMAGED
            at += 1 + stored
            if at > len(data):
                return TRUNCATED
            line += bytes(data[at - stored : at]) * repeats
        channel[:] = np.frombuffer(line, np.uint8)
    return at


def _unpack_pixels(data: bytes | memoryview, at: int, row: Array, previous: bytes) -> int:
    line, shift = bytearray(), 0
    while len(line) < row.size:
        pixel, at = bytes(data[at : at + 4]), at + 4
        if len(pixel) < 4:
            return TRUNCATED
        if pixel[:3] != b"\1\1\1":
            previous, count, shift = pixel, 1, 0
        elif shift <= 24 and previous and len(line) + 4 * (pixel[3] << shift) <= row.size:
            count, shift = pixel[3] << shift, shift + 8
        else:
            return DAMAGED
        line += previous * count
    row[:] = np.frombuffer(line, np.uint8).reshape(-1, 4).T
    return at
