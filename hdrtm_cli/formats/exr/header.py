"""OpenEXR headers, and the colour space that they state.

The library's own header reader fails on Latin-1 text, gives one error for every fault and sets
no limits, so a file is looked over here before the library sees it.
"""

import math
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import BinaryIO, NamedTuple

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import Summary, header_too_long, too_short
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.colour import Curve, Primaries, Space
from hdrtm_cli.scene.model import Metadata

LONGEST_HEADER = 16 << 20
_TILED, _DEEP, _MULTIPART = 0x200, 0x800, 0x1000
PIZ, DWAA, DWAB = 4, 8, 9
# By compression number: the scanlines in a chunk, and the best ratio that it can reach.
_COMPRESSIONS = {0: (1, 1), 1: (1, 128), 2: (1, 1100), 3: (16, 1100), 4: (32, 4000)}
_ANY_COMPRESSION = (256, 200_000)
_CHUNK_LINES = {5: 16, 6: 32, 7: 32, 8: 32, 11: 32}  # of those whose ratio has no useful bound
# They describe the pixels, and are no metadata for an output to carry.
_LAYOUT_ATTRIBUTES = frozenset(
    b"pixelAspectRatio screenWindowWidth type name version chunkCount dwaCompressionLevel"
    b" colorInteropID acesImageContainerFlag".split()
)
_NUMBERS = {b"int": "i", b"float": "f", b"double": "d", b"rational": "iI"}


class Attribute(NamedTuple):
    kind: bytes
    value: bytes


class Window(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int

    @property
    def size(self) -> tuple[int, int]:
        return self.right - self.left + 1, self.bottom - self.top + 1


@dataclass
class Part:
    index: int
    attributes: dict[bytes, Attribute]
    file_flags: int
    tables_at: int  # the place of the file's first table of chunk offsets

    def numbers(self, name: bytes, layout: str) -> tuple[float, ...]:
        """An attribute's fields, or none if it is missing or of another size."""
        value = self.attributes[name].value if name in self.attributes else b""
        return (
            struct.unpack("<" + layout, value)
            if len(value) == struct.calcsize("<" + layout)
            else ()
        )

    def text(self, name: bytes) -> str:
        return (
            self.attributes[name].value.decode(errors="replace") if name in self.attributes else ""
        )

    def window(self, name: bytes) -> Window:
        corners = self.numbers(name, "4i")
        if not corners:
            raise _damaged()
        return Window(*map(int, corners))

    @property
    def deep(self) -> bool:
        kind = self.text(b"type")
        return kind.startswith("deep") if kind else bool(self.file_flags & _DEEP)

    @property
    def in_multipart_file(self) -> bool:
        return bool(self.file_flags & _MULTIPART)

    @property
    def is_tiled(self) -> bool:
        return "tile" in self.text(b"type") or bool(self.file_flags & _TILED)

    @property
    def compression_number(self) -> int:
        return int((self.numbers(b"compression", "B") or (0,))[0])

    @property
    def compression(self) -> tuple[int, int]:
        """The scanlines in a chunk, and the best ratio that it can reach."""
        number = self.compression_number
        lines, ratio = _COMPRESSIONS.get(number, _ANY_COMPRESSION)
        return _CHUNK_LINES.get(number, lines), ratio

    @property
    def chunk_lines(self) -> int:
        tile = self.numbers(b"tiles", "IIB")
        return max(int(tile[1]), 1) if tile else self.compression[0]

    @property
    def full_size_chunks(self) -> int:
        """The number of chunks, without those of smaller mip levels."""
        width, height = self.window(b"dataWindow").size
        across, down, _ = self.numbers(b"tiles", "IIB") or (width, self.compression[0], 0)
        return math.ceil(width / max(across, 1)) * math.ceil(height / max(down, 1))

    @property
    def chunk_count(self) -> int:
        """A single-part file need not state it. We then know only the first mip level's."""
        stated = self.numbers(b"chunkCount", "I")
        return int(stated[0]) if stated else self.full_size_chunks

    @property
    def has_undecodable_text(self) -> bool:
        """The library requires UTF-8."""
        texts = [name for name, _ in self._stored_channels()] + list(self.attributes)
        texts += [value for kind, value in self.attributes.values() if kind == b"string"]
        return any(_ascii_if_undecodable(text) != text for text in texts)

    @cached_property
    def channels(self) -> dict[str, tuple[int, int]]:
        """Each channel's name, and its sampling across and down."""
        return {name: struct.unpack("<8x2i", entry) for name, entry in self.channel_entries()}

    def channel_entries(self) -> list[tuple[str, bytes]]:
        """Each channel's name, and the 16 bytes that describe it."""
        return [
            (_ascii_if_undecodable(name).decode(), entry) for name, entry in self._stored_channels()
        ]

    def _stored_channels(self) -> Iterator[tuple[bytes, bytes]]:
        _, entries = self.attributes.get(b"channels", Attribute(b"", b""))
        at = 0
        while at < len(entries) - 1:
            end = entries.find(b"\0", at)
            if end < 0 or end + 17 > len(entries):
                raise _damaged()
            yield entries[at:end], entries[end + 1 : end + 17]
            at = end + 17


def inspect(file: BinaryIO) -> Summary:
    windows = b"dataWindow", b"displayWindow"
    sizes = (part.window(name).size for part in read_parts(file) for name in windows)
    return Summary(*max(sizes, key=math.prod))


def metadata(file: BinaryIO) -> Metadata:
    """The first part's attributes, where writers put those of the whole file."""
    part = read_parts(file)[0]
    attributes: dict[str, str | int | float] = {}
    for name, (kind, value) in part.attributes.items():
        if name in _LAYOUT_ATTRIBUTES:
            continue
        if kind == b"string":
            attributes[_decoded(name)] = _decoded(value)
        elif kind in _NUMBERS and (numbers := part.numbers(name, _NUMBERS[kind])):
            ratio = numbers[0] if len(numbers) == 1 else numbers[1] and numbers[0] / numbers[1]
            attributes[_decoded(name)] = ratio
    return Metadata(attributes=attributes)


def read_parts(file: BinaryIO) -> list[Part]:
    flags = int.from_bytes(file.read(8)[4:], "little")
    headers = []
    while attributes := dict(iter(lambda: _read_attribute(file), None)):
        headers.append(attributes)
        if not flags & _MULTIPART:
            break
    if not headers:
        raise _damaged()
    return [Part(index, header, flags, file.tell()) for index, header in enumerate(headers)]


def check_length(file: BinaryIO, parts: list[Part], part: Part) -> None:
    """Refuse a part that the file cannot hold, or whose chunks lie past its end."""
    size = file.seek(0, os.SEEK_END)
    width, height = part.window(b"dataWindow").size
    chunks, (_, best_ratio) = part.full_size_chunks, part.compression
    if 16 * chunks > size - part.tables_at or 2 * width * height > size * best_ratio:
        raise too_short(width, height)
    earlier = sum(sum(other.numbers(b"chunkCount", "I")) for other in parts[: part.index])
    file.seek(part.tables_at + 8 * int(earlier))
    table = file.read(8 * chunks).ljust(8 * chunks, b"\0")
    # A renderer that was stopped leaves the table at zero, and the library rebuilds it.
    if not all(offset < size for (offset,) in struct.iter_unpack("<Q", table)):
        raise too_short(width, height)


def _decoded(text: bytes) -> str:
    return text.decode() if _ascii_if_undecodable(text) == text else text.decode("latin-1")


def _ascii_if_undecodable(text: bytes) -> bytes:
    try:
        text.decode()
    except UnicodeDecodeError:
        return bytes(byte if byte < 128 else ord("?") for byte in text)
    return text


def _read_attribute(file: BinaryIO) -> tuple[bytes, Attribute] | None:
    name = _read_name(file)
    if not name:
        return None
    kind = _read_name(file)
    size, offset = int.from_bytes(file.read(4), "little"), file.tell()
    if offset + size > LONGEST_HEADER:
        raise header_too_long(LONGEST_HEADER)
    return name, Attribute(kind, file.read(size))


def _read_name(file: BinaryIO) -> bytes:
    start = file.tell()
    name, ended, _ = file.read(256).partition(b"\0")
    if not ended:
        raise _damaged()
    file.seek(start + len(name) + 1)
    return name


def _damaged() -> FileError:
    return FileError(Cause.DAMAGED, "the OpenEXR header is truncated or damaged")


_ID = b"colorInteropID"
_RENDERERS_ATTRIBUTE = re.compile(rb"(?i)(.*[/:.])?colou?r_?space(/destination)?")
# Names that state nothing: data, or whatever the working space was.
_NO_STATEMENT = re.compile(
    r"(utility)?(data|unknown|raw|none|noncolor|auto|default|(scene)?lin(ear)?|)"
)
# Patterns for a name in lower case, without its punctuation. The first that is found counts.
_GAMUTS = {
    "ap0|aces2065": colour.ACES2065,
    "ap1|acesc[gc]": colour.ACESCG,
    "xyz(i?e)$": colour.XYZ._replace(white=colour.EQUAL_ENERGY),
    "xyz": colour.XYZ,
    "p3d65|displayp3|p3display": colour.DISPLAY_P3,
    "p3d60": colour.DISPLAY_P3._replace(white=colour.ACES_WHITE),
    "dcip3|p3dci": colour.CICP_PRIMARIES[11],
    "2020|2100": colour.REC2020,
    "adobe": colour.ADOBE_RGB,
    "prophoto": Primaries((0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001), (0.3457, 0.3585)),
    "709|srgb|1886": colour.REC709,
}
_CURVES = {
    "lin|acescg|aces2065": colour.LINEAR,
    "acescct": colour.ACESCCT,
    "acescc": colour.ACESCC,
    "pq|st2084": colour.PQ,
    "hlg": colour.HLG,
    "g(amma)?22adobe|^adobergb": colour.gamma(563 / 256),
    "1886": colour.gamma(2.4),
    "srgb|displayp3": colour.SRGB,
}


def stated_space(part: Part) -> Space:
    if part.numbers(b"acesImageContainerFlag", "i") == (1,):
        return Space(colour.ACES2065, colour.LINEAR, "the ACES container flag")
    space = _named(part, _ID).over(_chromaticities(part))
    for attribute in filter(_RENDERERS_ATTRIBUTE.fullmatch, part.attributes):
        if part.attributes[attribute].kind == b"string":
            space = space.over(_named(part, attribute))
    corners = (b"ColorSpace/%s Primary" % name for name in (b"Red", b"Green", b"Blue", b"White"))
    arnolds = colour.primaries_from([x for name in corners for x in part.numbers(name, "2f")])
    return space.over(Space(arnolds, None, "Arnold's ColorSpace attributes"))


def _chromaticities(part: Part) -> Space:
    numbers = part.numbers(b"chromaticities", "8f")
    primaries = colour.primaries_from(numbers)
    unknown = ("chromaticities that span no colours",) if any(numbers) and not primaries else ()
    return Space(primaries, None, "the chromaticities attribute", unknown)


def _named(part: Part, attribute: bytes) -> Space:
    """The colour space for a Color Interop Forum ID, or for a common OpenColorIO name."""
    name = part.text(attribute)[:200]
    origin = f"{attribute.decode(errors='replace')} '{name}'"
    squeezed = re.sub("[^a-z0-9]", "", name.rpartition(":")[2].lower())
    if _NO_STATEMENT.fullmatch(squeezed):
        return colour.UNTAGGED
    primaries = next((gamut for key, gamut in _GAMUTS.items() if re.search(key, squeezed)), None)
    curve = _curve(squeezed)
    if re.fullmatch(r"gamma(corrected)?[12]\d", squeezed):  # OpenImageIO's, before version 3
        return Space(None, curve, origin)
    # A view's name ends in its display's, but its curve cannot be undone.
    if not primaries or re.search("log|agx|filmic", squeezed):
        return Space(unknown=(origin,))
    # An ID always names its curve; a config's name may leave out that it is linear.
    return Space(primaries, curve, origin, () if curve or attribute != _ID else (origin,))


def _curve(squeezed: str) -> Curve | None:
    found = next((curve for key, curve in _CURVES.items() if re.search(key, squeezed)), None)
    power = re.search(r"(?:^g|gamma|corrected)([12]\d)", squeezed)
    return colour.gamma(int(power[1]) / 10) if power and found in (None, colour.SRGB) else found


_RENDERERS = (
    rb"blender|cycles|eevee|nuke|arnold|v-?ray|redshift|houdini|husk|karma|mantra|unreal|resolve"
    rb"|renderman|octane|corona|cinema ?4d|mitsuba|pbrt|luxcore|moonray|keyshot|natron"
)
_RENDER_ATTRIBUTE = re.compile(
    rb"(?i)(%s|cryptomatte|rs/|vfb|render_?time|worldToCamera|timeCode|framesPerSecond).*"
    % _RENDERERS
)
_PROGRAM_ATTRIBUTES = b"software", b"writer", b"generatedby", b"creator"
_VIEWS = "", "left", "right"


def exposure_evidence(parts: list[Part], stated: Space) -> str:
    """What marks a file as a render or a cinema plate, or nothing if it may be a merged photograph.

    The levels alone do not tell them apart.
    """
    for part in parts:
        for name, attribute in part.attributes.items():
            names_renderer = name.lower() in _PROGRAM_ATTRIBUTES and re.search(
                rb"\b(%s)" % _RENDERERS, attribute.value[:200].lower()
            )
            if names_renderer or _RENDER_ATTRIBUTE.fullmatch(name):
                return f"the attribute {_decoded(name)!r}"
    for aces in colour.ACES2065, colour.ACESCG:
        if stated.primaries and max(map(math.dist, stated.primaries[:3], aces[:3])) < 0.005:
            return "its ACES primaries"
    layers = {name.rpartition(".")[0] for part in parts for name in part.channels}
    if layers.difference(_VIEWS) or len(parts) > 2:
        return "its render layers"
    return ""
