"""Tagging a JPEG XL codestream as PQ or as 16-bit sRGB, which imagecodecs cannot ask of libjxl.

A lossy codestream holds absolute light, in XYB, whatever it was made from. Its header (ISO 18181-1)
says only what to decode that to, and ends on a whole byte, so it can be replaced.
"""

import io
import math
import struct

from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.jxl.header import read_header
from hdrtm_cli.scene.spaces import SRGB

XYB_NITS = 255  # what libjxl takes a linear 1 to be

# A number is two bits that choose one of four (offset, further bits).
_Choices = tuple[tuple[int, int], ...]
_SIDE = (1, 9), (1, 13), (1, 18), (1, 30)
_INTEGER_BITS = (8, 0), (10, 0), (12, 0), (1, 6)
_FLOAT_BITS = (32, 0), (16, 0), (24, 0), (1, 6)
_COUNT = (0, 0), (1, 0), (2, 4), (1, 12)
_ENUM = (0, 0), (1, 0), (2, 4), (18, 6)
_RGB, _D65, _REC709, _REC2100, _LINEAR, _PQ, _RELATIVE, _ALPHA = 0, 1, 1, 9, 8, 16, 1, 0


class _Bits:
    """Lowest bit first."""

    def __init__(self, data: bytes = b"") -> None:
        self.value, self.at = int.from_bytes(data, "little"), 0

    def read(self, count: int) -> int:
        self.at += count
        return self.value >> (self.at - count) & (1 << count) - 1

    def read_number(self, choices: _Choices) -> int:
        offset, count = choices[self.read(2)]
        return offset + self.read(count)

    def write(self, value: int, count: int = 1) -> None:
        self.value |= (value & (1 << count) - 1) << self.at
        self.at += count

    def write_number(self, value: int, choices: _Choices) -> None:
        choice = next(n for n, (low, count) in enumerate(choices) if 0 <= value - low < 1 << count)
        self.write(choice, 2)
        self.write(value - choices[choice][0], choices[choice][1])

    def write_colours(self, primaries: int, curve: int) -> None:
        self.write(0, 2)  # neither the default nor a profile
        for value in (_RGB, _D65, primaries):
            self.write_number(value, _ENUM)
        self.write(0)  # no gamma
        for value in (curve, _RELATIVE):
            self.write_number(value, _ENUM)


def as_srgb(codestream: bytes) -> bytes:
    """From 16 bits tagged as linear sRGB, which is how imagecodecs tags them, to the sRGB curve.

    A lossless codestream then holds the same samples, and a lossy one the same light.
    """
    header = read_header(io.BytesIO(codestream[:256]))
    if header.space.curve == SRGB:
        return codestream
    start, stop = (16 + at for at in header.colours_at)  # after the signature
    old, new = _Bits(codestream[:64]), _Bits()
    new.write(old.read(start), start)
    old.read(stop - start)
    new.write(1)  # the default colour encoding
    return _finished(old, new, codestream)


def as_pq(codestream: bytes, peak: float) -> bytes:
    """From lossy linear sRGB in floats to 16-bit PQ in Rec.2020, at most `peak` cd/m²."""
    old, new = _Bits(codestream[:64]), _Bits()
    _skip_size(old)
    new.write(old.value, old.at)
    _expect(old.read(2) == 0)  # neither all defaults nor extra fields
    new.write(0b10, 2)  # extra fields, for the peak's sake
    new.write(0, 6)  # upright, with no other size, no preview and no animation
    _skip_float_depth(old)
    new.write(0)
    new.write_number(16, _INTEGER_BITS)

    start = old.at
    _skip_channels(old)
    _expect(old.read(1) == 1)  # XYB
    new.write(old.value >> start, old.at - start)

    linear = _Bits()
    linear.write_colours(_REC709, _LINEAR)
    _expect(old.read(linear.at) == linear.value)
    new.write_colours(_REC2100, _PQ)
    new.write(0)  # not the default tone mapping
    new.write(int.from_bytes(struct.pack(">e", math.ceil(peak))), 16)
    new.write(0, 16 + 1 + 16)  # no black level, and no range to keep linear
    return _finished(old, new, codestream)


def _finished(old: _Bits, new: _Bits, codestream: bytes) -> bytes:
    """The codestream, with the new header in place of the old."""
    ending = 0b100  # no extensions, and the default transforms
    _expect(old.read(3) == ending)
    new.write(ending, 3)
    return new.value.to_bytes(-(-new.at // 8), "little") + codestream[-(-old.at // 8) :]


def _skip_size(bits: _Bits) -> None:
    bits.read(16)  # the signature
    small = bits.read(1)
    bits.read(5) if small else bits.read_number(_SIDE)
    if bits.read(3) == 0:  # not one of the common shapes
        bits.read(5) if small else bits.read_number(_SIDE)


def _skip_float_depth(bits: _Bits) -> None:
    _expect(bits.read(1) == 1)
    bits.read_number(_FLOAT_BITS)
    bits.read(4)


def _skip_channels(bits: _Bits) -> None:
    bits.read(1)  # whether 16-bit buffers are enough
    for _ in range(bits.read_number(_COUNT)):
        _expect(bits.read(1) == 0 and bits.read_number(_ENUM) == _ALPHA)
        _skip_float_depth(bits)
        _expect(bits.read(5) == 0)  # full size, nameless and straight


def _expect(condition: bool) -> None:
    if not condition:
        raise ContentError("this libjxl writes a header that we cannot tag; use PNG")
