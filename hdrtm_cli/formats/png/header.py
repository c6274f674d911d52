"""A PNG file's chunks: its size, its colour tags and its metadata."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.files import LARGEST_BLOCK, read_block
from hdrtm_cli.formats.summary import Summary, content_of
from hdrtm_cli.scene import spaces
from hdrtm_cli.scene.icc import read_profile
from hdrtm_cli.scene.metadata import Metadata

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
    space: spaces.Space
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
    space = spaces.UNTAGGED
    if len(cicp := chunk(b"cICP")) == 4:
        space = spaces.from_cicp(cicp[0], cicp[1], "the cICP chunk")._replace(narrow=not cicp[3])
    if profile := chunk(b"iCCP"):
        space = space.over(_profile_space(profile))
    # Other gammas are written by habit, for what is really sRGB.
    if bits == 16 and chunk(b"gAMA") == _UNIT.to_bytes(4) and not chunk(b"sRGB"):
        points = [one / _UNIT for one in struct.unpack_from(">8I", chunk(b"cHRM").ljust(32, b"\0"))]
        primaries = spaces.primaries_from(points[2:] + points[:2])  # white comes first here
        space = space.over(spaces.Space(primaries, spaces.LINEAR, "the gAMA and cHRM chunks"))
    across, down = struct.unpack_from(">II", chunk(b"pHYs").ljust(8, b"\0"))
    return Header(width, height, bits, space, down / across if across else 1.0)


def _profile_space(chunk: bytes) -> spaces.Space:
    name, _, packed = chunk.partition(b"\0")
    if name == b"ITUR_2100_PQ_FULL":  # the W3C's signal, from before there was cICP
        return spaces.Space(spaces.REC2020, spaces.PQ, "the ICC profile's name")
    try:
        return read_profile(_inflate(packed[1:]))
    except ValueError:
        return spaces.Space(unknown=("a damaged ICC profile",))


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
    return Summary(header.width, header.height, content, header.space)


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
