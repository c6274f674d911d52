"""PNG. We have our own writer: Pillow cannot write 16-bit colour, and is many times slower."""

import os
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.bands import Rows, each_band
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import (
    Decoded,
    Summary,
    check_size,
    content_of,
    split_alpha,
    too_short,
)
from hdrtm_cli.formats.encoders import Options, quantise, resolution
from hdrtm_cli.formats.files import LARGEST_BLOCK, read_all, read_block
from hdrtm_cli.formats.libraries import foreign_decoder, parsing
from hdrtm_cli.formats.metadata.directories import exif_orientation
from hdrtm_cli.formats.stamp import PNG_PREFIX
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.icc import read_profile
from hdrtm_cli.scene.model import Metadata

if TYPE_CHECKING:
    from hdrtm_cli.scene.highlights import LightLevels

_UNIT = 100_000  # of gAMA and cHRM
MOST_CHUNKS = 1 << 20
_XMP = b"XML:com.adobe.xmp"
# ImageMagick's and exiv2's text chunks, which hold a block in hexadecimal.
_RAW_PROFILES = {
    b"Raw profile type " + name: field
    for name, field in [
        (b"exif", "exif"),
        (b"APP1", "exif"),
        (b"xmp", "xmp"),
        (b"iptc", "iptc"),
        (b"8bim", "iptc"),
    ]
}


class Header(NamedTuple):
    width: int
    height: int
    bits: int
    space: colour.Space
    pixel_aspect: float


def _chunks(file: BinaryIO) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk's type, and the offset and size of its content."""
    at = 8
    for _ in range(MOST_CHUNKS):
        file.seek(at)
        head = file.read(8)
        if len(head) < 8 or head[4:] == b"IEND":
            return
        size = int.from_bytes(head[:4])
        yield head[4:], at + 8, size
        at += size + 12
    raise FileError(Cause.TOO_LARGE, f"the file has more than the limit of {MOST_CHUNKS} chunks")


@parsing("PNG")
def read_header(file: BinaryIO) -> Header:
    places = {}
    for kind, start, size in _chunks(file):
        if kind == b"IDAT":
            break
        places[kind] = start, size
    else:
        raise FileError(Cause.DAMAGED, "the PNG file is truncated or damaged")

    def chunk(kind: bytes) -> bytes:
        return read_block(file, *places.get(kind, (0, 0)))

    width, height, bits = struct.unpack_from(">IIB", chunk(b"IHDR"))
    space = colour.UNTAGGED
    if len(cicp := chunk(b"cICP")) == 4:
        space = colour.from_cicp(cicp[0], cicp[1], "the cICP chunk")._replace(narrow=not cicp[3])
    if profile := chunk(b"iCCP"):
        space = space.over(_profile_space(profile))
    # Other gammas are written by habit, for what is really sRGB.
    if bits == 16 and chunk(b"gAMA") == _UNIT.to_bytes(4) and not chunk(b"sRGB"):
        points = [
            number / _UNIT for number in struct.unpack_from(">8I", chunk(b"cHRM").ljust(32, b"\0"))
        ]
        primaries = colour.primaries_from(points[2:] + points[:2])  # white comes first here
        space = space.over(colour.Space(primaries, colour.LINEAR, "the gAMA and cHRM chunks"))
    across, down = struct.unpack_from(">II", chunk(b"pHYs").ljust(8, b"\0"))
    return Header(width, height, bits, space, down / across if across else 1.0)


def _profile_space(chunk: bytes) -> colour.Space:
    name, _, packed = chunk.partition(b"\0")
    if name == b"ITUR_2100_PQ_FULL":  # the W3C's signal, from before there was cICP
        return colour.Space(colour.REC2020, colour.PQ, "the ICC profile's name")
    try:
        return read_profile(_inflate(packed[1:]))
    except ValueError:
        return colour.Space(unknown=("a damaged ICC profile",))


def _inflate(packed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(packed, LARGEST_BLOCK)
    except zlib.error as error:
        raise ValueError("damaged") from error
    if not inflater.eof:
        raise ValueError("cut short, or too long")
    return data


def inspect(file: BinaryIO) -> Summary:
    header = read_header(file)
    content = content_of(header.space, header.bits)
    return Summary(header.width, header.height, content, header.space, header.bits)


def metadata(file: BinaryIO) -> Metadata:
    blocks: dict[str, bytes] = {}
    faults: dict[str, str] = {}
    for kind, start, size in _chunks(file):
        if kind not in (b"eXIf", b"tEXt", b"zTXt", b"iTXt"):
            continue
        keyword = file.read(min(size, 80)).partition(b"\0")[0]
        field = "exif" if kind == b"eXIf" else (_RAW_PROFILES | {_XMP: "xmp"}).get(keyword)
        if field and field not in blocks and field not in faults:
            try:
                blocks[field] = _block(kind, read_block(file, start, size))
            except (ValueError, IndexError):
                faults[field] = f"the {field.upper()} chunk is damaged or too long"
    exif, xmp, iptc = (blocks.get(field, b"") for field in ("exif", "xmp", "iptc"))
    return Metadata(exif, xmp, iptc, faults=tuple(faults.values()))


def _block(kind: bytes, chunk: bytes) -> bytes:
    if kind == b"eXIf":
        return chunk
    keyword, _, text = chunk.partition(b"\0")
    if kind == b"zTXt":
        text = _inflate(text[1:])
    elif kind == b"iTXt":
        packed, text = text[0], text[2:].split(b"\0", 2)[2]
        text = _inflate(text) if packed else text
    if keyword == _XMP:
        return text
    _name, _length, digits = text.split(None, 2)
    return bytes.fromhex(digits.decode()).removeprefix(b"Photoshop 3.0\0")


_BEST_RATIO = 1100  # of deflate


def decode(file: BinaryIO, settings: InputSettings, least_side: int) -> Decoded:
    import imagecodecs  # which the writing of a PNG does not need

    header = read_header(file)
    check_size(header.width, header.height, settings)
    if header.width * header.height * header.bits / 8 > _BEST_RATIO * file.seek(0, os.SEEK_END):
        raise too_short(header.width, header.height)
    with foreign_decoder("PNG"):  # Pillow would cut 16 bits to 8
        samples, alpha = split_alpha(imagecodecs.png_decode(read_all(file)))
    return Decoded(
        samples=samples,
        space=header.space,
        alpha=alpha,
        orientation=exif_orientation(metadata(file).exif),
        pixel_aspect=header.pixel_aspect,
    )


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
        # Under a row of zeros Paeth equals Sub, so a band's first row needs no other band.
        filtered[0] = _SUB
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
