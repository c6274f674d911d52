"""The colour tags inside an AV1 or HEVC stream, which a HEIF file need not repeat in a box."""

from contextlib import suppress
from typing import NamedTuple

_SEQUENCE_HEADER, _SEQUENCE_PARAMETER_SET, _UNSPECIFIED = 1, 33, 2


class CodePoints(NamedTuple):
    """The colour code points of ITU-T H.273 (CICP)."""

    primaries: int
    transfer: int
    matrix: int
    full_range: bool


class _Bits:
    """A bit reader, most significant bit first. Reading past the end raises a ValueError."""

    def __init__(self, data: bytes) -> None:
        self._value, self._left = int.from_bytes(data[:4096]), 8 * len(data[:4096])

    def take(self, count: int = 1) -> int:
        self._left -= count
        return self._value >> self._left & (1 << count) - 1

    def golomb(self, times: int = 1) -> int:
        """Read this many exponential-Golomb numbers, and return the last."""
        value = 0
        for _ in range(times):
            zeros = 0
            while not self.take():
                zeros += 1
            value = (1 << zeros) - 1 + self.take(zeros)
        return value


def from_av1(units: bytes) -> CodePoints | None:
    """The code points in the AV1 sequence header, among the first of these OBUs."""
    with suppress(ValueError, IndexError):
        at = 0
        for _ in range(8):
            kind, sized = units[at] >> 3 & 15, units[at] & 2
            at, size = at + 1 + (units[at] >> 2 & 1), 0
            for shift in range(0, 56 if sized else 0, 7):
                size, at = size | (units[at] & 127) << shift, at + 1
                if units[at - 1] < 128:
                    break
            if kind == _SEQUENCE_HEADER:
                return _av1_sequence_header(_Bits(units[at:]))
            at += size
    return None


def _av1_sequence_header(bits: _Bits) -> CodePoints:
    """Section 5.5 of the AV1 specification."""
    profile, _still, reduced = bits.take(3), bits.take(), bits.take()
    bits.take(5) if reduced else _skip_av1_operating_points(bits)
    bits.take(bits.take(4) + bits.take(4) + 2)  # the largest frame
    if not reduced and bits.take():
        bits.take(7)
    bits.take(3)
    if not reduced:
        bits.take(4)
        order_hints = bits.take()
        bits.take(2 * order_hints)
        if (bits.take() or bits.take()) and not bits.take():  # screen content tools
            bits.take()
        bits.take(3 * order_hints)
    bits.take(3)
    if bits.take() and profile == 2:  # the depth
        bits.take()
    grey = profile != 1 and bits.take()
    primaries, transfer, matrix = (
        [bits.take(8) for _ in "ptm"] if bits.take() else [_UNSPECIFIED] * 3
    )
    is_srgb = not grey and (primaries, transfer, matrix) == (1, 13, 0)
    return CodePoints(primaries, transfer, matrix, is_srgb or bool(bits.take()))


def _skip_av1_operating_points(bits: _Bits) -> None:
    delay_bits = 0
    if bits.take():  # timing
        bits.take(64)
        bits.golomb(bits.take())
        if bits.take():
            delay_bits = bits.take(5) + 1
            bits.take(42)
    display_delays = bits.take()
    for _ in range(bits.take(5) + 1):
        bits.take(12)
        bits.take(bits.take(5) > 7)
        if delay_bits and bits.take():
            bits.take(2 * delay_bits + 1)
        if display_delays and bits.take():
            bits.take(4)


def from_hevc(configuration: bytes) -> CodePoints | None:
    """The code points in an `hvcC` box's sequence parameter set; None if it states none."""
    with suppress(ValueError, IndexError):
        at = 23
        for _ in range(configuration[22]):
            kind, count = configuration[at] & 63, int.from_bytes(configuration[at + 1 : at + 3])
            at += 3
            for _ in range(count):
                start, at = at + 2, at + 2 + int.from_bytes(configuration[at : at + 2])
                if kind == _SEQUENCE_PARAMETER_SET:
                    unescaped = configuration[start + 2 : at].replace(b"\0\0\3", b"\0\0")
                    return _hevc_parameter_set(_Bits(unescaped))
    return None


def _hevc_parameter_set(bits: _Bits) -> CodePoints | None:
    """Sections 7.3.2.2 and E.2.1 of ITU-T H.265."""
    bits.take(4)
    sub_layers = bits.take(3)
    bits.take(1 + 96)  # profile, tier and level
    present = [bits.take(2) for _ in range(8 if sub_layers else 0)][:sub_layers]
    bits.take(sum(88 * (flags >> 1) + 8 * (flags & 1) for flags in present))
    bits.take(bits.golomb(2) == 3)  # the chroma format
    bits.golomb(2)
    bits.golomb(4 * bits.take())  # the conformance window
    order_bits = bits.golomb(3) + 4
    bits.golomb(3 * (sub_layers + 1 if bits.take() else 1) + 6)
    if bits.take() and bits.take():
        _skip_scaling_lists(bits)
    bits.take(2)
    if bits.take():  # PCM
        bits.take(8)
        bits.golomb(2)
        bits.take()
    _skip_reference_sets(bits)
    if bits.take():
        bits.take(bits.golomb() * (order_bits + 1))
    bits.take(2)
    if not bits.take():  # no video usability information
        return None
    if bits.take() and bits.take(8) == 255:  # the pixels' aspect
        bits.take(32)
    bits.take(bits.take())
    if not bits.take():
        return None
    full_range = bool(bits.take(4) & 1)
    primaries, transfer, matrix = (
        [bits.take(8) for _ in "ptm"] if bits.take() else [_UNSPECIFIED] * 3
    )
    return CodePoints(primaries, transfer, matrix, full_range)


def _skip_scaling_lists(bits: _Bits) -> None:
    for size in range(4):
        for _ in range(2 if size == 3 else 6):
            bits.golomb(min(64, 16 << 2 * size) + (size > 1) if bits.take() else 1)


def _skip_reference_sets(bits: _Bits) -> None:
    pictures = 0
    for index in range(bits.golomb()):
        if index and bits.take():  # predicted from the set before
            bits.take()
            bits.golomb()
            pictures = sum(bits.take() or bits.take() for _ in range(pictures + 1))
        else:
            pictures = bits.golomb() + bits.golomb()
            for _ in range(pictures):
                bits.golomb()
                bits.take()
