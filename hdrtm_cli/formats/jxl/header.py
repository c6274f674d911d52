"""A JPEG XL file's size, depth and colour encoding (ISO 18181-1), and its metadata boxes.

imagecodecs decodes the pixels but tells none of this.
"""

from typing import BinaryIO, NamedTuple

import imagecodecs

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import Content, Summary, content_of
from hdrtm_cli.formats.files import LARGEST_BLOCK
from hdrtm_cli.formats.isobmff import STAMP_UUID, Box, boxes, content
from hdrtm_cli.formats.jxl.libjxl import embedded_profile
from hdrtm_cli.formats.libraries import parsing
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.icc import read_profile
from hdrtm_cli.scene.model import Metadata

LONGEST_HEADER = 1 << 18
_SIGNATURE, _ORIGIN = b"\xff\x0a", "the JPEG XL header"
_RATIOS = (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1)
_GREY, _XYB, _CUSTOM, _ALPHA, _SPOT_COLOUR, _MOSAIC = 1, 2, 2, 0, 2, 5
_WHITES = {1: colour.D65, 10: colour.EQUAL_ENERGY, 11: (0.314, 0.351)}
# A number is coded as two bits that pick one of four choices: further bits, and an offset to add.
Choice = tuple[int, int]
ENUM = (0, 0), (0, 1), (4, 2), (6, 18)
INTEGER_BITS = (0, 8), (0, 10), (0, 12), (6, 1)
CHANNEL_COUNT = (0, 0), (0, 1), (4, 2), (12, 1)


class Header(NamedTuple):
    width: int
    height: int
    bits: int = 8
    floats: bool = False
    alpha: bool = False  # in the first extra channel
    premultiplied: bool = False
    grey: bool = False
    space: colour.Space = colour.Space(colour.REC709, colour.SRGB, _ORIGIN)
    converted: bool = False  # lossy under a profile, which the decoder gives as linear Rec.709
    turned: bool = False  # the decoder swaps the width and the height
    colours_at: tuple[int, int] = (0, 0)  # the bits, after the signature, of the colour encoding

    @property
    def channels(self) -> int:
        return (1 if self.grey else 3) + self.alpha


class Bundle(NamedTuple):
    """The content of a `jhgm` box."""

    record: bytes  # as in ISO 21496-1
    primaries: colour.Primaries | None  # of the HDR rendition
    codestream: bytes


class Bits:
    """The codestream's fields, least significant bit first."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def take(self, count: int = 1) -> int:
        start, self.at = self.at, self.at + count
        if self.at > 8 * len(self.data):
            raise FileError(Cause.DAMAGED, "the JPEG XL header is truncated or damaged")
        piece = int.from_bytes(self.data[start // 8 : self.at // 8 + 1], "little")
        return piece >> start % 8 & (1 << count) - 1

    def number(self, *choices: Choice) -> int:
        count, offset = choices[self.take(2)]
        return self.take(count) + offset

    def enum(self) -> int:
        return self.number(*ENUM)


@parsing("JPEG XL")
def read_header(file: BinaryIO) -> Header:
    bits = Bits(_codestream_start(file).removeprefix(_SIGNATURE))
    width, height = read_size(bits)
    if bits.take():  # all defaults
        return Header(width, height)
    turned = bool(bits.take()) and _extra_fields(bits) > 4
    depth, floats = read_depth(bits)
    bits.take()
    extra = [_extra_channel(bits) for _ in range(bits.number(*CHANNEL_COUNT))]
    alpha, premultiplied = extra[0] if extra else (False, False)
    header = Header(width, height, depth, floats, alpha, premultiplied, turned=turned)
    lossy = bits.take()
    start = bits.at
    if bits.take():  # sRGB
        return header
    has_profile, model = bits.take(), bits.enum()
    header = header._replace(grey=model == _GREY)
    if has_profile or model == _XYB:
        return header._replace(space=_profile_space(bits), converted=bool(lossy))
    space = _coded_space(bits, header.grey)
    bits.enum()  # the rendering intent
    # Release 0.2.0 tagged its 16-bit sRGB as linear. We write no linear integers.
    if space.curve == colour.LINEAR and not floats and _is_ours(file):
        space = space._replace(curve=colour.SRGB)
    return header._replace(space=space, colours_at=(start, bits.at))


def _is_ours(file: BinaryIO) -> bool:
    file.seek(0)
    return b"uuid" + STAMP_UUID in file.read(128)


def _codestream_start(file: BinaryIO) -> bytes:
    file.seek(0)
    start = file.read(LONGEST_HEADER)
    if start.startswith(_SIGNATURE):
        return start
    start = b""
    for box in boxes(file):
        if box.kind in (b"jxlc", b"jxlp"):
            body = file.seek(box.body + (4 if box.kind == b"jxlp" else 0))
            start += file.read(min(max(box.end - body, 0), LONGEST_HEADER))
            if box.kind == b"jxlc" or len(start) >= LONGEST_HEADER:
                break
    return start


def read_size(bits: Bits, preview: bool = False) -> tuple[int, int]:
    in_eights = bits.take()

    def side() -> int:
        if preview and in_eights:
            return 8 * bits.number((0, 16), (0, 32), (5, 1), (9, 33))
        if preview:
            return bits.number((6, 1), (8, 65), (10, 321), (12, 1345))
        return 8 * bits.take(5) + 8 if in_eights else bits.number((9, 1), (13, 1), (18, 1), (30, 1))

    height, ratio = side(), bits.take(3)
    return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side(), height


def _extra_fields(bits: Bits) -> int:
    """Skip the optional header fields, and return the orientation found among them."""
    orientation = bits.take(3) + 1
    if bits.take():
        read_size(bits)
    if bits.take():
        read_size(bits, preview=True)
    if bits.take():  # an animation's rate and loops
        bits.number((0, 100), (0, 1000), (10, 1), (30, 1))
        bits.number((0, 1), (0, 1001), (8, 1), (10, 1))
        bits.number((0, 0), (3, 0), (16, 0), (32, 0))
        bits.take()
    return orientation


def read_depth(bits: Bits) -> tuple[int, bool]:
    if not bits.take():
        return bits.number(*INTEGER_BITS), False
    depth = bits.number((0, 32), (0, 16), (0, 24), (6, 1))
    bits.take(4)
    return depth, True


def _extra_channel(bits: Bits) -> tuple[bool, bool]:
    """Whether it is alpha, and whether the colours are premultiplied by it."""
    if bits.take():
        return True, False
    kind = bits.enum()
    read_depth(bits)
    bits.number((0, 0), (0, 3), (0, 4), (3, 1))
    bits.take(8 * bits.number((0, 0), (4, 0), (5, 16), (10, 48)))  # its name
    if kind == _SPOT_COLOUR:
        bits.take(64)
    elif kind == _MOSAIC:
        bits.number((0, 1), (2, 0), (4, 3), (8, 19))
    return kind == _ALPHA, kind == _ALPHA and bool(bits.take())


def _profile_space(bits: Bits) -> colour.Space:
    unread = colour.Space(unknown=("the ICC profile inside the JPEG XL file",))
    profile = embedded_profile(_SIGNATURE + bits.data)
    return read_profile(profile) if profile else unread


def _coded_space(bits: Bits, grey: bool) -> colour.Space:
    def point() -> list[float]:
        packed = (bits.number((19, 0), (19, 1 << 19), (20, 1 << 20), (21, 1 << 21)) for _ in "xy")
        return [(-(code + 1) // 2 if code % 2 else code // 2) / 1e6 for code in packed]

    white_code = bits.enum()
    white = point() if white_code == _CUSTOM else _WHITES.get(white_code, colour.D65)
    code = 1 if grey else bits.enum()
    named = colour.CICP_PRIMARIES.get(code, colour.REC709)
    corners = [point() for _ in "rgb"] if code == _CUSTOM else named[:3]
    primaries = colour.primaries_from([part for corner in (*corners, white) for part in corner])
    if not bits.take():
        space = colour.from_cicp(code, bits.enum(), _ORIGIN)
        return space._replace(primaries=primaries)
    exponent = 1e7 / max(bits.take(24), 1e6)
    curve = colour.LINEAR if exponent == 1 else colour.gamma(exponent)
    return colour.Space(primaries, curve, _ORIGIN)


def find_gain_map(file: BinaryIO) -> Box | None:
    file.seek(0)
    if file.read(2) == _SIGNATURE:
        return None
    return next((box for box in boxes(file) if box.kind == b"jhgm"), None)


@parsing("JPEG XL")
def read_bundle(file: BinaryIO, box: Box) -> Bundle:
    file.seek(box.body)
    if file.read(1) != b"\0":
        raise FileError(Cause.UNSUPPORTED, "the gain map is of a later version than can be read")
    record = file.read(int.from_bytes(file.read(2)))
    encoding, primaries = Bits(file.read(file.read(1)[0])), None
    if encoding.data and encoding.take():  # sRGB
        primaries = colour.REC709
    elif encoding.data and not encoding.take():  # no profile
        primaries = _coded_space(encoding, encoding.enum() == _GREY).primaries
    start = int.from_bytes(file.read(4)) + file.tell()  # past a compressed profile
    file.seek(start)
    return Bundle(record, primaries, file.read(max(box.end - start, 0)))


def inspect(file: BinaryIO) -> Summary:
    header = read_header(file)
    held = content_of(header.space, header.bits, bool(find_gain_map(file)))
    if header.floats and held is Content.SDR:
        held = Content.LINEAR
    return Summary(header.width, header.height, held, header.space, header.bits)


def metadata(file: BinaryIO) -> Metadata:
    if file.read(2) == _SIGNATURE:
        return Metadata()
    blocks: dict[bytes, bytes] = {}
    for box in boxes(file):
        file.seek(box.body)
        kind = file.read(4) if box.kind == b"brob" else box.kind
        if kind in (b"Exif", b"xml ") and kind not in blocks:
            block = content(file, box)
            blocks[kind] = _unpacked(block[4:]) if box.kind == b"brob" else block
    exif = blocks.get(b"Exif", b"")
    return Metadata(exif[4 + int.from_bytes(exif[:4]) :], blocks.get(b"xml ", b""))


def _unpacked(packed: bytes) -> bytes:
    try:
        return bytes(imagecodecs.brotli_decode(packed, out=LARGEST_BLOCK))
    except RuntimeError as error:
        raise FileError(Cause.DAMAGED, "a compressed box is damaged or too long") from error
