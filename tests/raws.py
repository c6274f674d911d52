"""Raw files with a sensor's and a lens's faults, made from known scenes."""

import struct

import numpy as np
from scipy import ndimage

import makers as make

_ROWS = "110112", "112110", "201021", "112110", "110112", "021201"
X_TRANS = [[int(colour) for colour in row] for row in _ROWS]
BEFORE_LEVELS, AFTER_LEVELS, AFTER_DEMOSAICING = 51008, 51009, 51022


def grey(levels):
    return np.float32(levels)[..., None].repeat(3, axis=2)


def patches(height, width, side=12, seed=0, tint=0.25, blur=0.7):
    """Squares of many brightnesses and colours, as a lens draws them."""
    random = np.random.default_rng(seed)
    count = height // side + 1, width // side + 1
    colours = 2 ** (random.uniform(-6, -1.3, (*count, 1)) + random.normal(0, tint, (*count, 3)))
    sharp = colours.repeat(side, 0).repeat(side, 1)[:height, :width]
    return ndimage.gaussian_filter(sharp, (blur, blur, 0))


def noisy(mosaic, read=2e-4, shot=3e-5, seed=0):
    deviation = np.sqrt(read**2 + shot * mosaic.clip(0))
    return mosaic + np.random.default_rng(seed).normal(0, deviation)


def opcodes(tag, *listed, flags=0):
    """The tag for `make.dng` that holds these opcodes, each a number and its parameters."""
    block = struct.pack(">I", len(listed)) + b"".join(
        struct.pack(">4I", number, 0x01030000, flags, len(parameters)) + parameters
        for number, parameters in listed
    )
    return tag, 7, len(block), block


def cast(rgb):
    """How far red and blue are from green, in stops."""
    return np.abs(np.log2(rgb[..., ::2] / rgb[..., 1:2]))


def sony_small_raw(luma):
    """Sony's lossless M or S size, without colour: YCbCr 4:2:2 in lossless JPEG, as two tiles."""
    height, width = luma.shape
    neutral, bits, above = 16384, [], (32768,) * 3
    for row in luma.reshape(height, -1, 2).tolist():
        previous = above
        for first, second in row:
            steps = (
                first - previous[0],
                second - first,
                neutral - previous[1],
                neutral - previous[2],
            )
            for step in steps:
                size = abs(step).bit_length()
                rest = f"{step if step > 0 else step + 2**size - 1:0{size}b}" if size else ""
                bits.append(f"{size:05b}{rest}")
            previous = second, neutral, neutral
        above = row[0][0], neutral, neutral
    text = "".join(bits)
    text += "1" * (-len(text) % 8)
    scan = int(text, 2).to_bytes(len(text) // 8).replace(b"\xff", b"\xff\0")
    stream = (
        b"\xff\xd8\xff\xc3"
        + struct.pack(">HBHHB", 17, 16, height, width, 3)
        + bytes.fromhex("012100 021100 031100 ffc4 0024 00")
        + bytes([0, 0, 0, 0, 17, *[0] * 11, *range(17)])  # every size has a code of five bits
        + bytes.fromhex("ffda 000c 03 0100 0200 0300 010000")
        + scan
        + b"\xff\xd9"
    )
    fields = {256: [2 * width], 257: [height], 258: [0] * 3, 259: [7], 262: [6]}
    fields |= {271: b"SONY\0", 272: b"ILCE-7M4\0", 273: [4096], 277: [3], 284: [1]}
    fields |= {322: [width], 323: [height], 324: [4096] * 2, 325: [len(stream)] * 2, 530: [2, 1]}
    fields |= {0x7000: [4], 0x7310: [512] * 4, 0x7313: [2400, 1024, 1024, 1640]}
    return bare_tiff(fields, stream)


def bare_tiff(fields, data):
    """A TIFF of one directory with these texts and lists of numbers, and with `data` at 4096."""
    entries, heap = b"", b""
    for tag, values in sorted(fields.items()):
        kind, layout = (4, "I") if tag in (273, 279, 324, 325) else (3, "H")
        if isinstance(values, bytes):
            kind, layout = 2, "B"
        packed = struct.pack(f"<{len(values)}{layout}", *values)
        if len(packed) > 4:
            packed, heap = struct.pack("<I", 1024 + len(heap)), heap + packed
        entries += struct.pack("<HHI4s", tag, kind, len(values), packed)
    start = b"II*\0" + struct.pack("<IH", 8, len(fields)) + entries
    return (start.ljust(1024, b"\0") + heap).ljust(4096, b"\0") + data


def exposed(scene, stops=0, seed=0, faults=np.asarray, **options):
    """A DNG with a real camera's noise. `faults` changes its samples after that."""
    return make.dng(
        scene * 2.0**stops, store=lambda mosaic: faults(noisy(mosaic, seed=seed)), **options
    )
