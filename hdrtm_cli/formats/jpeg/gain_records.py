"""A gain map's numbers, as XMP (Ultra HDR's `hdrgm`) and as the ISO 21496-1 block."""

import math
import re
import struct
from typing import NamedTuple

from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.jpeg.segments import APP1, APP2, payloads, segment

XMP, ISO = b"http://ns.adobe.com/xap/1.0/\0", b"urn:iso:std:iso:ts:21496:-1\0"
DENOMINATOR = 1 << 16
_ISO_VERSIONS = bytes(4)  # the least that a reader needs, and the writer's
_THREE_CHANNELS, _BASE_COLOURS, _COMMON_DENOMINATOR, _BACKWARD = 0x80, 0x40, 0x08, 0x04
_XMP_FIELDS = {
    "GainMapMin": 0,
    "GainMapMax": math.nan,
    "Gamma": 1,
    "OffsetSDR": 1 / 64,
    "OffsetHDR": 1 / 64,
}


class Gains(NamedTuple):
    """One channel: HDR = (SDR + sdr_offset)·2^(low + (high − low)·map^(1/gamma)) − hdr_offset."""

    low: float
    high: float
    gamma: float
    sdr_offset: float
    hdr_offset: float


def describe_container(map_bytes: int) -> bytes:
    """The primary picture's segments, which announce the gain map."""
    items = ('Item:Semantic="Primary"', f'Item:Semantic="GainMap" Item:Length="{map_bytes}"')
    directory = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item {item} Item:Mime="image/jpeg"/></rdf:li>'
        for item in items
    )
    attributes = (
        'xmlns:Container="http://ns.google.com/photos/1.0/container/" '
        'xmlns:Item="http://ns.google.com/photos/1.0/container/item/"'
    )
    content = f"<Container:Directory><rdf:Seq>{directory}</rdf:Seq></Container:Directory>"
    return _xmp(attributes, content) + segment(APP2, ISO + _ISO_VERSIONS)


def describe_map(gains: Gains, headroom: float) -> bytes:
    """The gain map's segments. A screen with `headroom` stops above white applies it in full."""
    fields = dict(zip(_XMP_FIELDS, gains, strict=True), HDRCapacityMin=0, HDRCapacityMax=headroom)
    attributes = " ".join(f'hdrgm:{name}="{value:.8f}"' for name, value in fields.items())
    fractions = (
        struct.pack(">iI", round(x * DENOMINATOR), DENOMINATOR) for x in (0, headroom, *gains)
    )
    iso = ISO + _ISO_VERSIONS + bytes([_BASE_COLOURS]) + b"".join(fractions)
    return _xmp(attributes + ' hdrgm:BaseRenditionIsHDR="False"') + segment(APP2, iso)


def _xmp(attributes: str, content: str = "") -> bytes:
    packet = (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description rdf:about="" xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" '
        f'{attributes} hdrgm:Version="1.0">{content}</rdf:Description></rdf:RDF></x:xmpmeta>'
    )
    return segment(APP1, XMP + packet.encode())


def read_gains(jpeg: bytes) -> list[Gains] | None:
    """One channel's numbers or three's, the ISO block's for preference; None if it has neither."""
    for _, block in payloads(jpeg, ISO):
        if block.startswith(b"\0\0"):
            return _checked(_from_iso(block))
    for _, packet in payloads(jpeg, XMP):
        if b"hdrgm:GainMapMax" in packet:
            return _checked(_from_xmp(packet))
    return None


def _from_iso(block: bytes) -> list[Gains]:
    flags = block[4]
    count = 2 + 5 * (3 if flags & _THREE_CHANNELS else 1)
    if flags & _COMMON_DENOMINATOR:
        denominator, *numerators = struct.unpack_from(f">I{count}i", block, 5)
        values = [numerator / denominator for numerator in numerators]
    else:
        values = [
            n / d for n, d in (struct.unpack_from(">iI", block, 5 + 8 * i) for i in range(count))
        ]
    if flags & _BACKWARD or values[0] > values[1]:
        raise _hdr_base()
    return [Gains(*values[start : start + 5]) for start in range(2, count, 5)]


def _from_xmp(packet: bytes) -> list[Gains]:
    if re.search(rb"BaseRenditionIsHDR\W{1,8}True", packet):
        raise _hdr_base()
    columns = []
    for name, default in _XMP_FIELDS.items():
        # An attribute, or an element that holds one number or a sequence of three.
        key = b"hdrgm:" + name.encode()
        found = re.search(key + rb"""(?:\s*=\s*["']([^"']*)|>(.*?)</hdrgm:)""", packet, re.DOTALL)
        words = (
            re.sub(rb"<[^<>]*>", b" ", found[1] or found[2]).split() if found else [b"%f" % default]
        )
        columns.append([float(word) for word in words] * (3 // len(words)))
    return [Gains(*channel) for channel in zip(*columns, strict=True)]


def _checked(channels: list[Gains]) -> list[Gains]:
    if not channels or not all(
        abs(x) <= 64 and one.gamma >= 1 / 64 for one in channels for x in one
    ):
        raise ContentError("the gain map's metadata is damaged")
    return channels


def _hdr_base() -> ContentError:
    return ContentError("a gain map on an HDR base picture is not supported")
