"""Files of every kind that is read, made from the standards' own figures and other encoders."""

import io
import shutil
import struct
import subprocess
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

XMP, ISO = b"http://ns.adobe.com/xap/1.0/\0", b"urn:iso:std:iso:ts:21496:-1\0"
_y, _x = np.mgrid[:32, :48]
# Smooth, so that lossy codecs keep it; from 1/16 to 3 times diffuse white.
SCENE = np.float32(
    2 ** (_x / 8.5 - 4)[..., None] * np.dstack([1 - _y / 64, 0.7 + 0 * _y, 0.5 + _y / 64])
)
TO_2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]])
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
SRGB_COLOURANTS = (0.4361, 0.2225, 0.0139), (0.3851, 0.7169, 0.0971), (0.1431, 0.0606, 0.7141)
P3_COLOURANTS = (0.5151, 0.2412, -0.0011), (0.2920, 0.6922, 0.0419), (0.1571, 0.0666, 0.7841)


def stops_off(read, scene=SCENE, scale=None):
    """The mean error; with no `scale`, after the best constant factor."""
    assert read.shape == scene.shape
    errors = np.log2(np.maximum(read, 1e-9) / scene)
    return np.abs(errors - (np.median(errors) if scale is None else np.log2(scale))).mean()


def srgb(light):
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def pq(light):
    power = (light * 203 / 10000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg(light):
    shown = light * 203 / 1000
    scene = shown * (shown @ (0.2627, 0.678, 0.0593))[..., None] ** (-1 / 6)
    bright = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), bright)


def integers(codes, bits=16):
    return np.rint(codes.clip(0, 1) * (2**bits - 1)).astype("u1" if bits == 8 else "u2")


PQ_CODES, HLG_CODES = pq(SCENE @ TO_2020.T), hlg(SCENE @ TO_2020.T)


def profile(curve=b"curv" + bytes(8), colourants=SRGB_COLOURANTS, **more):
    """A matrix ICC profile, linear by default."""
    tags = {name.encode(): value for name, value in more.items()}
    for name, xyz in zip((b"r", b"g", b"b"), colourants, strict=False):
        tags[name + b"XYZ"] = struct.pack(">4s4x3i", b"XYZ ", *(round(x * 65536) for x in xyz))
        tags[name + b"TRC"] = curve
    table, body = b"", b""
    for name, value in tags.items():
        table += struct.pack(">4sII", name, 132 + 12 * len(tags) + len(body), len(value))
        body += value
    return (bytes(16) + b"RGB ").ljust(128, b"\0") + len(tags).to_bytes(4) + table + body


def description(name):
    text = name.encode("utf-16-be")
    return (
        struct.pack(">4s4x2I4s2I", b"mluc", 1, 12, b"enUS", len(text), 28)
        + text
        + bytes(len(text) % 4)
    )


def table_profile(light, colourants, name, mixing=None, scale=1):
    """An ICC profile with only an A2B0 table: `mixing`, a curve of `light`, and a matrix."""

    def fixed(numbers):
        return np.rint(np.ravel(numbers) * 65536).astype(">i4").tobytes()

    straight = 3 * (b"curv" + bytes(8))
    curves = 3 * (b"curv" + len(light).to_bytes(8) + integers(light).astype(">u2").tobytes())
    matrix = fixed(np.transpose(colourants) * scale * 32768 / 65535) + bytes(12)
    corners = np.array(list(np.ndindex(2, 2, 2))) @ (np.eye(3) if mixing is None else mixing).T
    grid = b"\2\2\2".ljust(16, b"\0") + b"\2\0\0\0" + integers(corners).astype(">u2").tobytes()
    stages = straight, matrix, curves, grid, straight
    starts = np.cumsum([32, *map(len, stages[:-1])])
    table = struct.pack(">4s4x2B2x5I", b"mAB ", 3, 3, *starts) + b"".join(stages)
    white = b"XYZ " + bytes(4) + fixed((0.9642, 1, 0.8249))
    body = profile(colourants=(), A2B0=table, wtpt=white, desc=description(name))[128:]
    head = struct.pack(">I4xI12s12x4s28x", 128 + len(body), 0x04300000, b"mntrRGB XYZ ", b"acsp")
    return (head + white[8:]).ljust(128, b"\0") + body


def tiff(pixels, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, pixels, **{"photometric": "rgb"} | options)
    return file.getvalue()


def png(codes, **chunks):
    plain = imagecodecs.png_encode(integers(codes))
    named = (name.encode() + data for name, data in chunks.items())
    added = ((len(one) - 4).to_bytes(4) + one + zlib.crc32(one).to_bytes(4) for one in named)
    return plain[:33] + b"".join(added) + plain[33:]


def avif(codes, transfer=16, bits=10, primaries=9, quality=100):
    options = {"primaries": primaries, "transfer": transfer, "bitspersample": bits, "speed": 10}
    return imagecodecs.avif_encode(integers(codes, bits), quality, **options)


def by_program(folder, program, source, *options, suffix):
    """What an outside encoder makes of a PNG file; skips the test without it."""
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    given, made = folder / "given.png", folder / f"made.{suffix}"
    given.write_bytes(source)
    names = [given, made] if program == "cjxl" else [given, "-o", made]
    subprocess.run([program, *map(str, options), *names], check=True, capture_output=True)
    return made.read_bytes()


def box(kind, *parts):
    return (8 + sum(map(len, parts))).to_bytes(4) + kind + b"".join(parts)


def heif(pictures, items=(), links=(), turns=(), turns_first=False):
    """One file from AVIF or HEIC `pictures`, numbered from 1, and then `items` as (kind, data).

    `links` are (kind, from, *to); `turns` are further properties, as (item, box),
    which follow the pictures' own unless they are to come first.
    """
    store, owned, contents = [], {}, []
    for number, data in enumerate(pictures, 1):
        for kind in (b"ispe", b"av1C", b"hvcC", b"pixi", b"colr")[: 4 + (b"av1C" in data)]:
            if (at := data.find(kind, 0, data.index(b"mdat"))) > 0:
                store.append(data[at - 4 : at - 4 + int.from_bytes(data[at - 4 : at])])
                owned.setdefault(number, []).append(len(store))
        contents.append((b"av01" if b"av1C" in data else b"hvc1", data.partition(b"mdat")[2]))
    for number, one in turns:
        store.append(one)
        owned.setdefault(number, []).insert(0 if turns_first else 99, len(store) | 0x80)
    contents += items

    def head(start):
        places, entries = [], []
        for number, (kind, data) in enumerate(contents, 1):
            places.append(struct.pack(">3H2I", number, 0, 1, start, len(data)))
            mime = b"application/rdf+xml\0" if kind == b"mime" else b""
            flags = struct.pack(">B2xBH2x", 2, number > 1, number)
            entries.append(box(b"infe", flags, kind, b"\0", mime))
            start += len(data)
        ties = (struct.pack(">HB", n, len(own)) + bytes(own) for n, own in sorted(owned.items()))
        pointers = (box(k, struct.pack(f">{2 + len(to)}H", n, len(to), *to)) for k, n, *to in links)
        brand = pictures[0][8:12]
        return box(b"ftyp", brand, bytes(4), brand, b"mif1miaf") + box(
            b"meta",
            bytes(4),
            box(b"hdlr", bytes(8), b"pict", bytes(13)),
            box(b"pitm", bytes(5), b"\1"),
            box(b"iloc", bytes(4), b"\x44\0", len(contents).to_bytes(2), *places),
            box(b"iinf", bytes(4), len(contents).to_bytes(2), *entries),
            box(b"iref", bytes(4), *pointers),
            box(b"iprp", box(b"ipco", *store), box(b"ipma", len(owned).to_bytes(8), *ties)),
        )

    return head(len(head(0)) + 8) + box(b"mdat", *(data for _, data in contents))


# An ordinary picture, and the two stops at most that lead from it to SCENE.
GAIN = _x / 47
BASE = srgb(SCENE / 4 ** GAIN[..., None])
APPLE_MAP = 1.099 * np.maximum((4**GAIN - 1) / 3, 0.018) ** 0.45 - 0.099
APPLE_KIND = b"urn:com:apple:photo:2020:aux:hdrgainmap"
APPLE_XMP = APPLE_KIND + b"<HDRGainMap:HDRGainMapHeadroom>4</HDRGainMap:HDRGainMapHeadroom>"


def iso_record(flags=0x40):
    fractions = (struct.pack(">iI", value, 1) for value in (0, 2, 0, 2, 1, 0, 0))
    return bytes([0, 0, 0, 0, flags]) + b"".join(fractions)


def halved(plane):
    return plane.reshape(16, 2, 24, 2).mean(axis=(1, 3))


def avif_with_gain_map(turns=(), base=BASE, flags=0x40):
    pictures = avif(base, 13, primaries=1), avif(halved(GAIN), 2, primaries=2)
    return heif(pictures, [(b"tmap", b"\0" + iso_record(flags))], [(b"dimg", 3, 1, 2)], turns)


def jpeg(codes, *segments, **options):
    file = io.BytesIO()
    Image.fromarray(integers(codes, 8)).save(file, "JPEG", quality=98, subsampling=0, **options)
    added = (b"\xff\xe1" + (len(one) + 2).to_bytes(2) + one for one in segments)
    return b"\xff\xd8" + b"".join(added) + file.getvalue()[2:]


def jpeg_pair(gains, description, base=BASE, **options):
    """`base`, with a multi-picture index that points to `gains`."""
    second = jpeg(halved(gains), description)

    def first(offset):
        entries = struct.pack(">16x4xII4x", len(second), offset)
        index = struct.pack(">4sIHHHII4x", b"MM\0*", 8, 1, 0xB002, 7, 32, 26) + entries
        return jpeg(base, b"MPF\0" + index, **options).replace(b"\xff\xe1", b"\xff\xe2", 1)

    return first(len(first(0)) - 10) + second


CAMERA = np.array([[0.65, -0.12, -0.09], [-0.38, 1.16, 0.25], [-0.04, 0.15, 0.6]])  # from XYZ
NEUTRAL = CAMERA @ TO_XYZ.sum(axis=1)


def dng(
    scene,
    dtype="u2",
    pattern=((0, 1), (1, 2)),
    orientation=1,
    clip=np.inf,
    store=np.asarray,
    more_tags=(),
    **options,
):
    """What a camera records of `scene`: integers clip at 1, floats at `clip`.

    `store` changes the samples on their way into the file.
    """
    seen = np.minimum(scene @ (CAMERA @ TO_XYZ).T / NEUTRAL[1], clip)
    fractions = [
        [part for x in one for part in (round(x * 1e4), 10**4)] for one in (CAMERA.flat, NEUTRAL)
    ]
    tags = [(50706, "B", 4, (1, 4, 0, 0)), (271, "s", 0, "Made"), (272, "s", 0, "Up")]
    tags += [(50721, "2i", 9, fractions[0]), (50728, "2I", 3, fractions[1])]
    tags += [(50778, "H", 1, 21), (274, "H", 1, orientation)]
    if pattern:
        colours = np.tile(pattern, scene.shape[:2])[: scene.shape[0], : scene.shape[1], None]
        seen = np.take_along_axis(seen, colours, 2)[..., 0]
        tags += [
            (33421, "H", 2, np.shape(pattern)),
            (33422, "B", np.size(pattern), np.ravel(pattern).tolist()),
        ]
    else:
        options["planarconfig"] = "contig"
    seen, tags = store(seen), [*tags, *more_tags]
    if dtype == "u2":
        seen = np.rint(512 + seen.clip(0, 1) * 15000)
        tags += [(50714, "H", 1, 512), (50717, "H", 1, 15512)]
    return tiff(
        seen.astype(dtype), photometric=32803 if pattern else 34892, extratags=tags, **options
    )
