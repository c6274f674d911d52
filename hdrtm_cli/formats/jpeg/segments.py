"""JPEG's application segments, and the multi-picture index (CIPA DC-007) that one of them holds."""

import struct
from collections.abc import Iterator

START, END = b"\xff\xd8", b"\xff\xd9"
APP0, APP1, APP2 = 0xE0, 0xE1, 0xE2
MPF = b"MPF\0"
XMP, ISO = b"http://ns.adobe.com/xap/1.0/\0", b"urn:iso:std:iso:ts:21496:-1\0"
XMP_EXTENSION = b"http://ns.adobe.com/xmp/extension/\0"
_START_OF_SCAN = b"\xff\xda"
_ENTRIES_TAG = 0xB002


def segment(marker: int, payload: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload


def segments(jpeg: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The marker of each segment of the header, and the offset and the bytes of its payload."""
    at = 2
    while at + 4 <= len(jpeg) and jpeg[at : at + 2] != _START_OF_SCAN:
        if jpeg[at] != 0xFF or jpeg[at + 1] in (0, 0xFF):  # padding, which decoders pass over
            at += 1
            continue
        start, at = at + 4, at + 2 + int.from_bytes(jpeg[at + 2 : at + 4])
        yield jpeg[start - 3], start, jpeg[start:at]


def payloads(jpeg: bytes, signature: bytes) -> Iterator[tuple[int, bytes]]:
    """The offset and content after `signature` of each header segment that starts with it."""
    for _, start, payload in segments(jpeg):
        if payload.startswith(signature):
            yield start + len(signature), payload[len(signature) :]


def further_pictures(jpeg: bytes) -> Iterator[int]:
    """Where the pictures after the first start. A damaged index raises struct.error."""
    for origin, index in payloads(jpeg, MPF):
        order = "<" if index.startswith(b"II") else ">"
        (directory,) = struct.unpack_from(order + "I", index, 4)
        (tags,) = struct.unpack_from(order + "H", index, directory)
        for number in range(tags):
            tag, _, size, start = struct.unpack_from(
                order + "HHII", index, directory + 2 + 12 * number
            )
            if tag == _ENTRIES_TAG:
                entries = index[start + 16 : start + size]
                for (offset,) in struct.iter_unpack(order + "8xI4x", entries):
                    yield origin + offset
                return
