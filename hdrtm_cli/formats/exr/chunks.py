"""The compressed chunks of one OpenEXR part: checking them, and copying them to a new file.

The library's Python binding reads only a file's first part by itself. Asked for any other, it
decodes them all.
"""

import os
import struct
from collections.abc import Iterator
from typing import BinaryIO

from hdrtm_cli.formats.decoded import check_not_zeroed, too_short
from hdrtm_cli.formats.exr.header import PIZ, Part
from hdrtm_cli.formats.libraries import parsing

_MAGIC, _VERSION, _TILED, _LONG_NAMES = b"v/1\x01", 2, 0x200, 0x400
_REQUIRED_ATTRIBUTES = (
    b"compression",
    b"dataWindow",
    b"displayWindow",
    b"lineOrder",
    b"pixelAspectRatio",
    b"screenWindowCenter",
    b"screenWindowWidth",
)
_DWA_SIZES = struct.Struct("<11Q")


@parsing("OpenEXR")
def copy_part(file: BinaryIO, parts: list[Part], part: Part, copy: BinaryIO) -> None:
    """Write a single-part file, without decompressing.

    It holds only the first mip level, and no text but the channels' names.
    """
    flags = _LONG_NAMES | (_TILED if part.is_tiled else 0)
    copy.write(_MAGIC + struct.pack("<I", _VERSION | flags))
    channels = b"".join(name.encode() + b"\0" + entry for name, entry in part.channel_entries())
    copy.write(_attribute(b"channels", b"chlist", channels + b"\0"))
    for name in _REQUIRED_ATTRIBUTES:
        if name in part.attributes:
            copy.write(_attribute(name, *part.attributes[name]))
    if part.is_tiled:
        tile = part.numbers(b"tiles", "IIx")
        copy.write(_attribute(b"tiles", b"tiledesc", struct.pack("<IIx", *tile)))
    copy.write(b"\0")

    table_at, is_indexed = copy.tell(), all(_offset_table(file, parts, part))
    copy.write(bytes(8 * part.full_size_chunks))
    offsets = []
    for coordinates, data in _chunks(file, parts, part):
        offsets.append(copy.tell())
        copy.writelines([coordinates, struct.pack("<I", len(data)), data])
    if is_indexed:  # or else their order is unknown, and the library rebuilds the table
        copy.seek(table_at)
        copy.write(struct.pack(f"<{len(offsets)}Q", *offsets))


def _attribute(name: bytes, kind: bytes, value: bytes) -> bytes:
    return b"\0".join([name, kind, struct.pack("<I", len(value)) + value])


@parsing("OpenEXR")
def check_huffman_codes(file: BinaryIO, parts: list[Part], part: Part) -> None:
    """Refuse zeroed PIZ or DWA data, which has no checksum.

    The code of all zeros is the rarest symbol's, and repeats are run-length coded, so sound data
    has no long run of zeros.
    """
    find_codes = _piz_codes if part.compression_number == PIZ else _dwa_codes
    for _, data in _chunks(file, parts, part):
        check_not_zeroed(find_codes(data), "OpenEXR")


def _piz_codes(chunk: bytes) -> bytes:
    """They follow a bitmap of the values in use. A chunk that is stored raw has none."""
    first, last = (int.from_bytes(chunk[at : at + 2], "little") for at in (0, 2))
    start = 4 + max(last - first + 1, 0) + 4
    length = int.from_bytes(chunk[start - 4 : start], "little")
    return chunk[start:] if start + length == len(chunk) else b""


def _dwa_codes(chunk: bytes) -> bytes:
    """The AC coefficients. The chunk's other three blocks are deflated, with a checksum."""
    if len(chunk) < _DWA_SIZES.size:
        return b""
    version, _, other, ac, dc, run_lengths, *_, ac_is_deflated = _DWA_SIZES.unpack_from(chunk)
    start = len(chunk) - run_lengths - dc - ac
    is_compressed = version in (1, 2) and start - other >= _DWA_SIZES.size
    return chunk[start : start + ac] if is_compressed and not ac_is_deflated else b""


def _offset_table(file: BinaryIO, parts: list[Part], part: Part) -> list[int]:
    earlier = sum(other.chunk_count for other in parts[: part.index])
    if part.tables_at + 8 * (earlier + part.full_size_chunks) > file.seek(0, os.SEEK_END):
        raise too_short(*part.window(b"dataWindow").size)
    file.seek(part.tables_at + 8 * earlier)
    return [offset for (offset,) in struct.iter_unpack("<Q", file.read(8 * part.full_size_chunks))]


def _chunks(file: BinaryIO, parts: list[Part], part: Part) -> Iterator[tuple[bytes, bytes]]:
    """The coordinates and the data of each. Together they are never longer than the file."""
    offsets = _offset_table(file, parts, part)
    left = file.seek(0, os.SEEK_END)
    for offset in offsets if all(offsets) else _search(file, parts, part):
        file.seek(offset + (4 if part.in_multipart_file else 0))
        coordinates = file.read(_coordinate_bytes(part))
        (size,) = struct.unpack("<I", file.read(4))
        data = file.read(min(size, left))
        if len(data) < size:
            raise too_short(*part.window(b"dataWindow").size)
        left -= size
        yield coordinates, data


def _search(file: BinaryIO, parts: list[Part], wanted: Part) -> list[int]:
    """Where a part's chunks start, in a file whose writer was stopped before it wrote the table."""
    at = wanted.tables_at + 8 * sum(part.chunk_count for part in parts)
    found: list[int] = []
    while len(found) < wanted.full_size_chunks:
        file.seek(at)
        part = parts[struct.unpack("<I", file.read(4))[0]] if wanted.in_multipart_file else wanted
        level = file.read(_coordinate_bytes(part))[8:]
        sizes = struct.Struct("<QQ8x" if part.deep else "<I")
        size = sum(sizes.unpack(file.read(sizes.size)))
        if not size:
            raise too_short(*wanted.window(b"dataWindow").size)
        if part is wanted and not any(level):
            found.append(at)
        at = file.tell() + size
    return found


def _coordinate_bytes(part: Part) -> int:
    return 16 if part.is_tiled else 4
