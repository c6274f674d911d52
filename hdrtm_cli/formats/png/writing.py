"""Writing PNG. Pillow cannot write 16-bit colour, and is many times slower for 8."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.bands import Rows, each_band
from hdrtm_cli.formats.options import Options, resolution
from hdrtm_cli.formats.quantising import quantise
from hdrtm_cli.formats.stamp import PNG_PREFIX
from hdrtm_cli.scene.metadata import Metadata

if TYPE_CHECKING:
    from hdrtm_cli.scene.highlights import LightLevels

isal: Any
try:
    from isal import isal_zlib as isal
except ImportError:  # it has wheels for x86-64 and ARM only
    isal = None

_RGB, _RGBA = 2, 6
_SUB = 1
_SRGB = (
    b"sRGB\0",
    b"gAMA" + struct.pack(">I", 45455),
    b"cHRM" + struct.pack(">8I", 31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000),
)


def encode(pixels: Rows, options: Options) -> bytes:
    return _encode(pixels, options, _SRGB)


def encode_pq(light: Rows, alpha: Rows | None, levels: "LightLevels", options: Options) -> bytes:
    from hdrtm_cli.scene.highlights import pq_codes

    stated = struct.pack(">II", round(10_000 * levels.peak), round(10_000 * levels.mean))
    colour = b"cICP" + bytes([9, 16, 0, 1]), b"cLLI" + stated
    return _encode(quantise(pq_codes(light), 16, alpha=alpha), options, colour)


def _encode(pixels: Rows, options: Options, colour: Sequence[bytes]) -> bytes:
    """A file of uint8 or uint16 RGB or RGBA. Bands are made and deflated apart, on all threads."""
    stamp, _, small, pixel_aspect, metadata = options
    height, width, channels = pixels.shape
    sample_bytes = pixels.dtype.itemsize
    library = isal or zlib

    def compress(rows: slice) -> tuple[bytes, int, int]:
        band = np.ascontiguousarray(pixels[rows], pixels.dtype.newbyteorder(">"))
        lines = band.view(np.uint8).reshape(len(band), -1)
        filtered = kernels.paeth(lines, np.zeros_like(lines[0]), channels * sample_bytes).ravel()
        filtered[0] = _SUB  # which Paeth's filter is, below zeros; so no band needs another's rows
        if small:
            deflater = zlib.compressobj(9, wbits=-15, memLevel=9, strategy=zlib.Z_FILTERED)
        elif isal:
            deflater = isal.compressobj(2, wbits=-15)
        else:
            deflater = zlib.compressobj(1, wbits=-15, strategy=zlib.Z_RLE)
        ending = zlib.Z_FINISH if rows.stop == height else zlib.Z_SYNC_FLUSH
        data = deflater.compress(filtered.data) + deflater.flush(ending)
        opening = b"\x78\x01" if rows.start == 0 else b""
        return _chunk(b"IDAT" + opening + data), library.adler32(filtered.data), filtered.size

    bands = each_band(compress, pixels.shape)
    layout = width, height, 8 * sample_bytes, _RGBA if channels == 4 else _RGB
    chunks = [b"IHDR" + struct.pack(">IIBBxxx", *layout), *colour]
    if pixel_aspect != 1:
        chunks.append(b"pHYs" + struct.pack(">IIx", *resolution(pixel_aspect)))
    if stamp:
        chunks.append(PNG_PREFIX + stamp)
    chunks += _metadata_chunks(metadata)
    checksum = _joined_adler([band[1:] for band in bands])
    body = [*map(_chunk, chunks), *(band[0] for band in bands), _chunk(b"IDAT" + checksum)]
    return b"".join([b"\x89PNG\r\n\x1a\n", *body, _chunk(b"IEND")])


def _metadata_chunks(metadata: Metadata) -> Iterator[bytes]:
    if metadata.exif:
        yield b"eXIf" + metadata.exif
    if metadata.xmp:
        yield b"iTXtXML:com.adobe.xmp" + bytes(5) + metadata.xmp
    if metadata.iptc:  # PNG has no place for it but this one of ImageMagick's
        from hdrtm_cli.formats.metadata.iptc import as_resource

        resource = as_resource(metadata.iptc)
        text = f"\nIPTC profile\n{len(resource):8}\n{resource.hex()}\n"
        yield b"zTXtRaw profile type iptc\0\0" + zlib.compress(text.encode())


def _chunk(named_data: bytes) -> bytes:
    checksum: int = (isal or zlib).crc32(named_data)
    return b"".join([(len(named_data) - 4).to_bytes(4), named_data, checksum.to_bytes(4)])


def _joined_adler(pieces: list[tuple[int, int]]) -> bytes:
    """The Adler-32 of a whole stream, from each piece's checksum and length (RFC 1950)."""
    low, high = 1, 0
    for checksum, length in pieces:
        high = (high + (checksum >> 16) + length * (low - 1)) % 65521
        low = (low + (checksum & 0xFFFF) - 1) % 65521
    return struct.pack(">HH", high, low)
