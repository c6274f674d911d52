"""Gain-map metadata, in the ISO 21496-1, Ultra HDR and Apple forms."""

import io
import math
import re
import struct
from typing import NamedTuple

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.libraries import parsing
from hdrtm_cli.formats.metadata.directories import read_directories, read_directory

APPLE_MAP = b"urn:com:apple:photo:2020:aux:hdrgainmap"
_THREE_CHANNELS, _BASE_COLOURS, _COMMON_DENOMINATOR, _BACKWARD = 0x80, 0x40, 0x08, 0x04
XMP_FIELDS = {
    "GainMapMin": 0,
    "GainMapMax": math.nan,
    "Gamma": 1,
    "OffsetSDR": 1 / 64,
    "OffsetHDR": 1 / 64,
}
_EXIF_DIRECTORY, _MAKER_NOTE, _APPLE_HEADROOM, _APPLE_GAIN = 0x8769, 0x927C, 33, 48
# What Apple's formula gives for a typical photograph, for files stripped of their maker notes.
USUAL_APPLE_HEADROOM = 4.0
SLOPE_PROPERTY, LEAST_SLOPE = "hdrtm:HighlightSlope", 0.2
_USUAL_PREFIXES = {
    b"http://ns.adobe.com/hdr-gain-map/1.0/": b"hdrgm",
    b"http://ns.apple.com/HDRGainMap/1.0/": b"HDRGainMap",
    b"urn:hdrtm:1.0/": b"hdrtm",
}


class Gains(NamedTuple):
    """One channel: HDR = (SDR + sdr_offset)·2^(low + (high − low)·map^(1/gamma)) − hdr_offset."""

    low: float
    high: float
    gamma: float
    sdr_offset: float
    hdr_offset: float


class Record(NamedTuple):
    origin: str
    channels: list[Gains]  # one or three
    hdr_base: bool = False  # the map leads down to the SDR image
    base_colours: bool = True  # the gains apply in the base's primaries, not in the other picture's
    apple: bool = False  # the gain is 1 + (2^high − 1)·map, with the map in BT.709's curve
    warning: str = ""
    highlight_slope: float = 1.0  # of our own files' `shoulder`


def with_usual_prefixes(packet: bytes) -> bytes:
    """The XMP with the customary prefixes for gain maps' namespaces, though any are legal."""
    for namespace, usual in _USUAL_PREFIXES.items():
        declaration = rb"""xmlns:([\w.-]{1,64})\s*=\s*["']""" + re.escape(namespace)
        for prefix in dict.fromkeys(re.findall(declaration, packet)[:8]):
            packet = re.sub(rb"(?<=[\s</])" + re.escape(prefix) + b":", usual + b":", packet)
    return packet


def highlight_slope(packet: bytes) -> float:
    stated = re.search(SLOPE_PROPERTY.encode() + rb"""(?:=["']|>)(0\.\d{1,20})""", packet)
    return float(stated[1]) if stated and float(stated[1]) >= LEAST_SLOPE else 1.0


@parsing("gain-map")
def from_iso(block: bytes) -> Record:
    if not block.startswith(b"\0\0"):
        raise FileError(
            Cause.UNSUPPORTED, "the gain map is of a later version of ISO 21496-1 than can be read"
        )
    flags = block[4]
    count = 2 + 5 * (3 if flags & _THREE_CHANNELS else 1)
    if flags & _COMMON_DENOMINATOR:
        denominator, *numerators = struct.unpack_from(f">I{count}i", block, 5)
        values = [numerator / denominator for numerator in numerators]
    else:
        fractions = (struct.unpack_from(">iI", block, 5 + 8 * index) for index in range(count))
        values = [numerator / denominator for numerator, denominator in fractions]
    channels = [Gains(*values[start : start + 5]) for start in range(2, count, 5)]
    hdr_base = bool(flags & _BACKWARD) or values[0] > values[1]
    return Record("ISO 21496-1", _checked(channels), hdr_base, bool(flags & _BASE_COLOURS))


def from_xmp(packet: bytes) -> Record:
    columns = []
    for name, default in XMP_FIELDS.items():
        numbers = _xmp_numbers(packet, b"hdrgm:" + name.encode()) or [default]
        columns.append(numbers * (3 // len(numbers)))
    channels = [Gains(*channel) for channel in zip(*columns, strict=True)]
    hdr_base = re.search(rb"BaseRenditionIsHDR\W{1,8}[Tt]rue", packet)
    return Record("Ultra HDR", _checked(channels), bool(hdr_base))


def from_apple(map_xmp: bytes, exif: bytes) -> Record:
    """The headroom is in the map's own XMP, or else in the picture's maker notes."""
    stated = _xmp_numbers(with_usual_prefixes(map_xmp), b"HDRGainMap:HDRGainMapHeadroom")
    headroom, warning = stated[0] if stated else _maker_headroom(exif), ""
    if headroom is None:
        headroom = USUAL_APPLE_HEADROOM
        warning = f"the gain map's headroom is missing from the file; taken as {headroom:g}"
    gains = Gains(0, math.log2(max(headroom, 1)), 1, 0, 0)
    return Record("Apple's", _checked([gains]), apple=True, warning=warning)


def _maker_headroom(exif: bytes) -> float | None:
    """By the formula of Apple's "Applying Apple HDR effect to your photos"."""
    try:
        main = read_directories(io.BytesIO(exif))[0]
        photo = read_directory(main.file, main.order, main.integer(_EXIF_DIRECTORY))
        note = photo.block(_MAKER_NOTE)
        if not note.startswith(b"Apple iOS"):
            return None
        apple = read_directory(io.BytesIO(note), "<" if note[12:14] == b"II" else ">", 14)
        (level,), (gain,) = apple.numbers(_APPLE_HEADROOM), apple.numbers(_APPLE_GAIN) or [0]
    except (ValueError, OverflowError):
        return None
    if level < 1:
        stops = 1.8 - 20 * gain if gain <= 0.01 else 1.601 - 0.101 * gain
    else:
        stops = 3 - 70 * gain if gain <= 0.01 else 2.303 - 0.303 * gain
    return 2 ** min(stops, 8)


def _xmp_numbers(packet: bytes, name: bytes) -> list[float]:
    """The numbers in an XMP attribute, or in an element that holds one or a sequence."""
    pattern = name + rb"""(?:\s*=\s*["']([^"']{0,200})|>(.{0,1000}?)</""" + name + b")"
    found = re.search(pattern, packet, re.DOTALL)
    text = re.sub(rb"<[^<>]*>|,", b" ", found[1] or found[2] or b"") if found else b""
    return [float(word) for word in text.split()]


def _checked(channels: list[Gains]) -> list[Gains]:
    if not channels or not all(
        abs(x) <= 64 and gains.gamma >= 1 / 64 for gains in channels for x in gains
    ):
        raise FileError(Cause.DAMAGED, "the gain map's metadata is damaged")
    return channels
