"""Tagging a JPEG XL codestream as PQ or as 16-bit sRGB, which imagecodecs cannot ask of libjxl.

A lossy codestream holds absolute light, in XYB, whatever it was made from. Its header (ISO 18181-1)
says only what to decode that to, and ends on a whole byte, so it can be replaced.
"""

import io
import math
import struct

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.jxl.header import (
    CHANNEL_COUNT,
    ENUM,
    INTEGER_BITS,
    Bits,
    Choice,
    read_depth,
    read_header,
    read_size,
)
from hdrtm_cli.scene.colour import SRGB

XYB_NITS = 255  # what libjxl takes a linear 1 to be
_RGB, _D65, _REC709, _REC2100, _LINEAR, _PQ, _RELATIVE, _ALPHA = 0, 1, 1, 9, 8, 16, 1, 0


class _Writer:
    """Writes a header's fields, least significant bit first."""

    def __init__(self) -> None:
        self.value = self.at = 0

    def copy(self, old: Bits, start: int = 0) -> None:
        """Write the bits that `old` has read since `start`."""
        self.write(int.from_bytes(old.data, "little") >> start, old.at - start)

    def write(self, value: int, count: int = 1) -> None:
        self.value |= (value & (1 << count) - 1) << self.at
        self.at += count

    def write_number(self, value: int, choices: tuple[Choice, ...]) -> None:
        choice = next(n for n, (count, low) in enumerate(choices) if 0 <= value - low < 1 << count)
        self.write(choice, 2)
        self.write(value - choices[choice][1], choices[choice][0])

    def write_colours(self, primaries: int, curve: int) -> None:
        self.write(0, 2)  # neither the default nor a profile
        for value in (_RGB, _D65, primaries):
            self.write_number(value, ENUM)
        self.write(0)  # no gamma
        for value in (curve, _RELATIVE):
            self.write_number(value, ENUM)


def as_srgb(codestream: bytes) -> bytes:
    """From 16 bits tagged as linear sRGB, which is how imagecodecs tags them, to the sRGB curve.

    A lossless codestream then holds the same samples, and a lossy one the same light.
    """
    header = read_header(io.BytesIO(codestream[:256]))
    if header.space.curve == SRGB:
        return codestream
    start, stop = (16 + at for at in header.colours_at)  # after the signature
    old, new = Bits(codestream[:64]), _Writer()
    new.write(old.take(start), start)
    old.take(stop - start)
    new.write(1)  # the default colour encoding
    return _finished(old, new, codestream)


def as_pq(codestream: bytes, peak: float) -> bytes:
    """From lossy linear sRGB in floats to 16-bit PQ in Rec.2020, at most `peak` cd/m²."""
    old, new = Bits(codestream[:64]), _Writer()
    old.take(16)  # the signature
    read_size(old)
    new.copy(old)
    _expect(old.take(2) == 0)  # neither all defaults nor extra fields
    new.write(0b10, 2)  # extra fields, for the peak's sake
    new.write(0, 6)  # upright, with no other size, no preview and no animation
    _expect(read_depth(old)[1])  # floats
    new.write(0)
    new.write_number(16, INTEGER_BITS)

    start = old.at
    _skip_channels(old)
    _expect(old.take(1) == 1)  # XYB
    new.copy(old, start)

    linear = _Writer()
    linear.write_colours(_REC709, _LINEAR)
    _expect(old.take(linear.at) == linear.value)
    new.write_colours(_REC2100, _PQ)
    new.write(0)  # not the default tone mapping
    new.write(int.from_bytes(struct.pack(">e", math.ceil(peak))), 16)
    new.write(0, 16 + 1 + 16)  # no black level, and no range to keep linear
    return _finished(old, new, codestream)


def _finished(old: Bits, new: _Writer, codestream: bytes) -> bytes:
    """The codestream, with the new header in place of the old."""
    ending = 0b100  # no extensions, and the default transforms
    _expect(old.take(3) == ending)
    new.write(ending, 3)
    return new.value.to_bytes(-(-new.at // 8), "little") + codestream[-(-old.at // 8) :]


def _skip_channels(bits: Bits) -> None:
    bits.take(1)  # whether 16-bit buffers are enough
    for _ in range(bits.number(*CHANNEL_COUNT)):
        _expect(bits.take(1) == 0 and bits.enum() == _ALPHA)
        _expect(read_depth(bits)[1])  # floats
        _expect(bits.take(5) == 0)  # full size, nameless and straight


def _expect(condition: bool) -> None:
    if not condition:
        raise FileError(
            Cause.UNSUPPORTED, "this libjxl writes a header that we cannot tag", remedy="use PNG"
        )
