"""The formats of phones, cameras and screens: each must give back the scene that it was made of."""

import io
import struct
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

import makers as make
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.raw.reading import decode
from hdrtm_cli.formats.read import read_codes, read_metadata, read_scene
from hdrtm_cli.formats.registry import FORMATS, identify
from makers import HLG_CODES, ISO, PQ_CODES, SCENE, XMP, stops_off
from support import mutations, real

PQ_PROFILE = make.profile(cicp=b"cicp" + bytes(4) + b"\x09\x10\0\1")
SRGB_TABLE = np.interp(np.linspace(0, 1, 1024), make.srgb(_ := np.linspace(0, 1, 9999)), _)
X_TRANS = [
    [int(c) for c in row] for row in ["110112", "112110", "201021", "112110", "110112", "021201"]
]


def table_curve(values):
    return b"curv" + len(values).to_bytes(8) + make.integers(values).astype(">u2").tobytes()


def preview_first():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(np.zeros((4, 6, 3), np.uint8), subifds=1)
        writer.write(SCENE, photometric="rgb")
    return file.getvalue()


def float24(predictor):
    """Photoshop's: written as three 8-bit samples to one, and then relabelled."""
    rows = np.frombuffer(imagecodecs.float24_encode(SCENE, byteorder=">"), "u1").reshape(32, -1, 3)
    rows = rows.swapaxes(1, 2) if predictor == 3 else rows[..., ::-1]
    rows = rows.reshape(32, -1, 3)
    if predictor == 3:
        rows = np.diff(rows, axis=1, prepend=np.uint8(0))
    strips = (zlib.compress(rows[at : at + 20].tobytes()) for at in (0, 20))
    options = {"compression": "zlib", "predictor": 3, "rowsperstrip": 20}
    file = io.BytesIO(make.tiff(strips, shape=SCENE.shape, dtype="f4", **options))
    with tifffile.TiffFile(file) as written:
        written.pages[0].tags["BitsPerSample"].overwrite((24, 24, 24))
        written.pages[0].tags["Predictor"].overwrite(predictor)
    return file.getvalue()


def log_luv():
    """Ward's 32 bits: 15 of log luminance, and 8 each of u′ and v′, a byte plane at a time."""
    x, y, z = np.moveaxis(SCENE @ make.TO_XYZ.T, 2, 0)
    level, scale = np.uint16(256 * (np.log2(y) + 64)), 410 / (x + 15 * y + 3 * z)
    planes = np.stack([level >> 8, level & 255, 4 * x * scale, 9 * y * scale], 1).astype("u1")
    strip = np.insert(planes, 0, 48, axis=2).tobytes()
    plain = make.tiff(iter([strip]), shape=SCENE.shape, dtype="i2", compression="zlib")
    with tifffile.TiffFile(file := io.BytesIO(plain)) as written:
        written.pages[0].tags["Compression"].overwrite(34676)
        written.pages[0].tags["PhotometricInterpretation"].overwrite(32845)
    return file.getvalue()


def apple_heif(*pictures):
    links = (b"auxl", 2, 1), (b"cdsc", 3, 2)
    kind = make.box(b"auxC", bytes(4), make.APPLE_KIND, b"\0")
    return make.heif(pictures, [(b"mime", make.APPLE_XMP)], links, [(2, kind)])


def apple_notes():
    """Exif whose maker note gives a headroom of 2 stops: 2.303 − 0.303 · 1."""
    entries = struct.pack(">HHHIIHHII4x4i", 2, 33, 10, 1, 44, 48, 10, 1, 52, 3, 2, 1, 1)
    exif = Image.Exif()
    exif.get_ifd(0x8769)[0x927C] = b"Apple iOS\0\0\1MM" + entries
    return exif


# Each kind's maker, and the factor on the scene where the format states its white.
KINDS = {
    "pq.png": (lambda: make.png(PQ_CODES, cICP=b"\x09\x10\0\1"), 1),
    "narrow.png": (lambda: make.png((16 + 219 * HLG_CODES) / 256, cICP=b"\x09\x12\0\0"), 1),
    "profile.png": (lambda: make.png(PQ_CODES, iCCP=b"a\0\0" + zlib.compress(PQ_PROFILE)), 1),
    "pq.avif": (lambda: make.avif(make.pq(SCENE), primaries=1, bits=12), 1),
    "hlg.avif": (lambda: make.avif(HLG_CODES, 18), 1),
    "iso.avif": (make.avif_with_gain_map, 1),
    "apple.avif": (
        lambda: apple_heif(make.avif(make.BASE, 13, 8, 1), make.avif(make.APPLE_MAP, 2, 8, 2)),
        1,
    ),
    "iso.jpg": (lambda: make.jpeg_pair(make.GAIN, ISO + make.iso_record()), 1),
    "apple.jpg": (lambda: make.jpeg_pair(make.APPLE_MAP, XMP + make.APPLE_XMP), 1),
    "notes.jpg": (
        lambda: make.jpeg_pair(make.APPLE_MAP, XMP + make.APPLE_KIND, exif=apple_notes()),
        1,
    ),
    "half.jxr": (
        lambda: imagecodecs.jpegxr_encode(np.float16(np.dstack([SCENE, np.ones((32, 48))]))),
        80 / 203,
    ),
    "float.jxr": (lambda: imagecodecs.jpegxr_encode(SCENE), 80 / 203),
    "animated.avif": (lambda: make.avif(np.stack([PQ_CODES, PQ_CODES / 2])), 1),
    "float.jxl": (lambda: imagecodecs.jpegxl_encode(SCENE, lossless=True, effort=1), None),
    "pq.tif": (lambda: make.tiff(make.integers(PQ_CODES), iccprofile=PQ_PROFILE), 1),
    "linear.tif": (lambda: make.tiff(make.integers(SCENE / 4), iccprofile=make.profile()), None),
    "curve.tif": (
        lambda: make.tiff(make.srgb(SCENE), iccprofile=make.profile(table_curve(SRGB_TABLE))),
        None,
    ),
    "table.tif": (
        lambda: make.tiff(
            SCENE ** (1 / 3), iccprofile=make.profile(table_curve(np.linspace(0, 1, 256) ** 3))
        ),
        None,
    ),
    "logluv.tif": (log_luv, None),
    "preview.tif": (preview_first, None),
    "24.tif": (lambda: float24(1), None),
    "24-predicted.tif": (lambda: float24(3), None),
    "integer.dng": (lambda: make.dng(SCENE / 4), None),
    "float.dng": (lambda: make.dng(SCENE, "f2", compression="zlib", predictor=34894), None),
    "x-trans.dng": (lambda: make.dng(SCENE, "f4", X_TRANS), None),
    "linear.dng": (lambda: make.dng(SCENE, "f4", None), None),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_the_scene(read, tmp_path, kind):
    maker, white = KINDS[kind]
    scene = read(maker())
    assert stops_off(scene.rgb, scale=white) < 0.03
    assert scene.white_stated == (white is not None)
    assert scene.warnings == []
    assert {"primaries", "curve"} <= {note.partition(":")[0] for note in scene.notes}
    identity = identify(tmp_path / "a")
    assert (identity.kind, identity.width, identity.height) == ("hdr", 48, 32)
    assert "." + kind.rpartition(".")[2] in identity.format.suffixes
    with pytest.raises(FileError, match="limit"):
        read(maker(), max_megapixels=0.001)


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_gives_a_picture_or_one_line(read, tmp_path, capfd, as_command, kind):
    data, refused = KINDS[kind][0](), 0
    for mutant in [data[: len(data) // 2], *mutations(data, 25, seed=len(kind))]:
        try:
            rgb = read(mutant, max_megapixels=0.1).rgb
            assert np.isfinite(rgb).all() and rgb.min() >= 0
        except FileError as error:
            refused += 1
            assert "\n" not in str(error)
        assert identify(tmp_path / "a").reason
    assert refused and capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("program", "options", "codes"),
    [
        ("cjxl", ["-d", 0, "-x", "color_space=RGB_D65_202_Rel_PeQ"], PQ_CODES),
        ("cjxl", ["-d", 0.1, "--container=1", "-x", "color_space=RGB_D65_202_Rel_PeQ"], PQ_CODES),
        ("cjxl", ["-d", 0, "-x", "color_space=RGB_D65_202_Rel_HLG"], HLG_CODES),
        (
            "avifenc",
            ["--cicp", "9/16/9", "-r", "limited", "-d", 10, "--min", 0, "--max", 0],
            PQ_CODES,
        ),
    ],
)
def test_what_other_encoders_write(read, tmp_path, program, options, codes):
    source = make.png(codes)
    if program == "cjxl":  # it takes the colour space from its options only for Netpbm
        source = b"P6 48 32 65535\n" + make.integers(codes).astype(">u2").tobytes()
    made = make.by_program(tmp_path, program, source, *options, suffix="out")
    assert stops_off(read(made).rgb, scale=1) < 0.05


@pytest.mark.skipif(sys.platform == "win32", reason="libjxl's names are hidden there")
def test_lossless_jpeg_xl_keeps_its_profile(read, tmp_path):
    profile = bytearray(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    at = profile.index(b"para")
    profile[at + 8 : at + 16] = struct.pack(">H2xi", 0, 1 << 16)  # now linear
    source = make.png(SCENE / 4, iCCP=b"a\0\0" + zlib.compress(profile))
    scene = read(make.by_program(tmp_path, "cjxl", source, "-d", 0, suffix="jxl"))
    assert stops_off(scene.rgb) < 0.01 and "ICC profile" in scene.notes[1]


def test_a_png_that_is_linear_by_its_gamma(read):
    linear, points = (100_000).to_bytes(4), (31270, 32900, 70800, 29200, 17000, 79700, 13100, 4600)
    assert stops_off(read(make.png(SCENE / 4, gAMA=linear)).rgb) < 0.01
    wide = make.png(
        np.tile((0.6274, 0.0691, 0.0164), (4, 4, 1)), gAMA=linear, cHRM=struct.pack(">8I", *points)
    )
    assert read(wide).rgb[0, 0] == pytest.approx((1, 0, 0), abs=1e-3)
    for tags in ({"gAMA": (45455).to_bytes(4)}, {"gAMA": linear, "sRGB": b"\0"}):
        with pytest.raises(FileError, match="an SDR"):
            read(make.png(SCENE / 4, **tags))


def test_heic_in_pq_and_with_either_gain_map(read, tmp_path):
    def heic(codes):
        options = "-q", 100, "-b", 10, "-p", "chroma=444"
        return make.by_program(tmp_path, "heif-enc", make.png(codes), *options, suffix="heic")

    def large(codes):  # the encoder pads small pictures
        return np.atleast_3d(codes).repeat(2, 0).repeat(2, 1) * np.ones(3)

    base, recipe = heic(large(make.BASE)), (b"tmap", b"\0" + make.iso_record())
    tag = make.box(b"colr", b"nclx", struct.pack(">3HB", 9, 16, 6, 128))
    for data in (
        make.heif([heic(large(PQ_CODES))], turns=[(1, tag)]),
        make.heif([base, heic(large(make.GAIN))], [recipe], [(b"dimg", 3, 1, 2)]),
        apple_heif(base, heic(large(make.APPLE_MAP))),
    ):
        assert stops_off(read(data).rgb, large(SCENE), scale=1) < 0.05
    with pytest.raises(FileError, match="SDR HEIC"):
        read(base)


@pytest.mark.parametrize(
    ("turn", "expected"),
    [
        (make.box(b"irot", b"\1"), np.rot90(SCENE)),
        (make.box(b"imir", b"\0"), SCENE[::-1]),
        (make.box(b"imir", b"\1"), SCENE[:, ::-1]),
        (make.box(b"clap", struct.pack(">8i", 24, 1, 16, 1, -12, 1, 4, 1)), SCENE[12:28, :24]),
    ],
    ids=["turned", "flipped", "mirrored", "cropped"],
)
def test_a_gain_map_turns_with_its_picture(read, turn, expected):
    assert stops_off(read(make.avif_with_gain_map([(1, turn)])).rgb, expected, 1) < 0.03


def test_exif_orientation_is_undone(read):
    exif = Image.Exif()
    exif[274] = 6
    for data in (
        make.jpeg_pair(make.GAIN, ISO + make.iso_record(), exif=exif),
        make.png(PQ_CODES, cICP=b"\x09\x10\0\1", eXIf=exif.tobytes()[6:]),
        make.dng(SCENE / 4, orientation=6),
        make.dng(SCENE, "f4", orientation=6),
    ):
        assert stops_off(read(data).rgb, np.rot90(SCENE, -1)) < 0.03


def test_a_gain_map_is_found_past_a_stale_index(read):
    stale = make.jpeg(make.BASE, XMP + b'hdrgm:Version="1.0"')
    numbers = b'hdrgm:GainMapMax="2" hdrgm:OffsetSDR="0" hdrgm:OffsetHDR="0"'
    assert stops_off(read(stale + make.jpeg(make.GAIN, XMP + numbers)).rgb, scale=1) < 0.03
    with pytest.raises(FileError, match="gain map is missing"):
        read(stale)


def test_colorspace_names_the_curve_of_an_untagged_file(read):
    with pytest.raises(FileError, match=r"SDR PNG.*--colorspace"):
        read(make.png(PQ_CODES))
    for name, data in [
        ("pq", make.png(PQ_CODES)),
        ("hlg", make.tiff(make.integers(HLG_CODES))),
        ("rec709-pq", make.avif(make.pq(SCENE), 2)),
        ("rec709-gamma22", make.tiff(SCENE ** (1 / 2.2))),
        ("rec709-linear", make.tiff(SCENE, iccprofile=PQ_PROFILE)),
    ]:
        assert stops_off(read(data, colorspace=name).rgb, scale=1) < 0.03, name


def test_an_unknown_colour_tag_is_named(read):
    (warning,) = read(make.png(PQ_CODES, cICP=b"\x63\x10\0\1")).warnings
    assert "primaries 99 in the cICP chunk" in warning
    (warning,) = read(make.tiff(SCENE, iccprofile=make.profile()[:150])).warnings
    assert "damaged ICC profile" in warning
    with pytest.raises(FileError, match="unknown transfer curve 99"):
        read(make.png(PQ_CODES, cICP=b"\x09\x63\0\1"))


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_raw_highlights_that_clip_are_not_magenta(read, dtype):
    ramp = np.geomspace(0.1, 8, 96)[:, None] * np.ones((32, 1, 3))
    rgb = read(make.dng(ramp, dtype, clip=1)).rgb[8:-8, 4:-4]
    assert (rgb.max(axis=2) / rgb.min(axis=2)).max() < 1.1
    assert rgb[:, -1].min() > 1.5  # red and blue go on where green stops


def test_ten_bit_jpeg_xr_of_odd_width():
    rgb = read_scene(real("data/modern/Jxr_HdrXboxOne_1025px.jxr"), Settings()).rgb
    assert rgb.shape == (576, 1025, 3)
    assert np.median(np.abs(np.diff(np.log2(rgb[..., 1] + 1e-3), axis=0))) < 0.1


@pytest.mark.parametrize("step", [1, 2])
def test_the_scale_of_a_raw_file_does_not_depend_on_its_content(step):
    dim, bright = (
        decode(io.BytesIO(make.dng(SCENE * gain)), Settings(), step - 1) for gain in (1 / 16, 1)
    )
    assert dim.reduction == step and dim.samples.shape == (32 // step, 48 // step, 3)
    assert np.median(bright.samples / dim.samples) == pytest.approx(16, rel=0.01)
    assert make.stops_off(dim.samples, SCENE[::step, ::step] / 16, 1) < 0.1


def test_a_float_dng_keeps_its_whole_range(read):
    ramp = np.geomspace(2**-14, 2**12, 400)[:, None] * np.ones((16, 1, 3))
    assert stops_off(read(make.dng(ramp, "f4")).rgb[:, 4:-4], ramp[:, 4:-4]) < 0.01


def test_metadata_is_handed_on_and_damage_costs_only_that(read, tmp_path):
    exif = Image.Exif()
    exif[315] = "Studio"
    block, packet = exif.tobytes()[6:], b"<x:xmpmeta/>"
    text = b"XML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(packet)
    items = (b"Exif", b"\0\0\0\6Exif\0\0" + block), (b"mime", packet)
    stream = imagecodecs.jpegxl_encode(SCENE, effort=1, usecontainer=True)
    for data in (
        make.png(PQ_CODES, eXIf=block, iTXt=text),
        make.jpeg(make.BASE, XMP + packet, exif=exif),
        make.heif([make.avif(PQ_CODES)], items, [(b"cdsc", 2, 1), (b"cdsc", 3, 1)]),
        stream
        + make.box(b"Exif", bytes(4), block)
        + make.box(b"brob", b"xml ", imagecodecs.brotli_encode(packet)),
    ):
        (tmp_path / "a").write_bytes(data)
        found = read_metadata(tmp_path / "a")
        assert (found.exif, found.xmp) == (block, packet)
    endless = text[:22] + zlib.compress(bytes(17 << 20), 1)
    scene = read(make.png(PQ_CODES, cICP=b"\x09\x10\0\1", eXIf=block, iTXt=endless))
    assert stops_off(scene.rgb) < 0.01 and scene.metadata.exif == block
    assert scene.metadata.faults == ("the XMP chunk is damaged or too long",)


def test_a_cr3_gives_its_exif_from_three_boxes(tmp_path):
    def directory(tag, value):
        exif = Image.Exif()
        exif[tag] = value
        return exif.tobytes()[6:]

    parts = (b"CMT1", 272, "R5"), (b"CMT2", 34855, 400), (b"CMT4", 1, "N")
    canon = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")
    inner = make.box(b"uuid", canon, *(make.box(kind, directory(*one)) for kind, *one in parts))
    (tmp_path / "a").write_bytes(make.box(b"ftyp", b"crx ", bytes(4)) + make.box(b"moov", inner))
    exif = Image.Exif()
    exif.load(read_metadata(tmp_path / "a").exif)
    assert (exif[272], exif.get_ifd(0x8769)[34855], exif.get_ifd(0x8825)[1]) == ("R5", 400, "N")


ORDINARY = {
    "png": lambda codes: make.png(codes),
    "tif": lambda codes: make.tiff(make.integers(codes)),
    "webp": lambda codes: imagecodecs.webp_encode(make.integers(codes, 8), lossless=True),
    "avif": lambda codes: make.avif(codes, 13, 10, 1),
    "jxl": lambda codes: imagecodecs.jpegxl_encode(make.integers(codes, 8), lossless=True),
}


@pytest.mark.parametrize("key", ORDINARY)
def test_an_ordinary_picture_is_told_apart_and_read_as_codes(tmp_path, key):
    path = tmp_path / "a"
    path.write_bytes(ORDINARY[key](make.BASE))
    identity = identify(path)
    assert (identity.kind, identity.format.key) == ("sdr", key)
    assert np.abs(read_codes(path) - make.BASE).max() < (
        0.002 if key in ("webp", "jxl") else 0.0006
    )
    path.write_bytes(ORDINARY[key](np.dstack([make.BASE, make.GAIN > 0.5])))
    assert not read_codes(path)[:, :20].any() and read_codes(path)[:, 30:].all()


@pytest.mark.parametrize(
    ("data", "kind", "reason"),
    [
        (b"", "other", "empty"),
        (b"BMW parts\n", "other", "not a"),
        (make.box(b"ftyp", b"isom", bytes(8)), "other", "not a"),
        (b"v/1\x01\2\0\0\0chan", "damaged", "truncated"),
        (b"II*\0\x08\0\0\0\xff\xff" + bytes(8), "damaged", "limit"),
        (make.box(b"ftyp", b"avif", bytes(4)) + make.box(b"free") * 70_000, "damaged", "limit"),
        (b"\xff\xd8" + b"\xff\xe1\0\2" * 5000, "damaged", "damaged"),
        (b"FUJIFILMCCD-RAW " + bytes(99), "hdr", "camera raw"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_what_else_a_file_may_be(tmp_path, data, kind, reason):
    (tmp_path / "a").write_bytes(data)
    identity = identify(tmp_path / "a")
    assert identity.kind == kind and reason in identity.reason


def test_directories_that_loop_are_read_once(read):
    data = bytearray(make.tiff(SCENE))
    end = 10 + 12 * int.from_bytes(data[8:10], "little")
    data[end : end + 4] = data[4:8]
    assert stops_off(read(data).rgb) == 0


def test_every_format_offers_what_its_row_promises():
    for format in FORMATS:
        writes = format.writes
        promised = {
            "encode": writes.longest_side,
            "encode_pq": writes.pq,
            "encode_with_gain_map": writes.gain_map,
            "encode_scene": writes.scene,
        }
        for name in ["inspect", "metadata", "decode", *filter(promised.get, promised)]:
            assert callable(getattr(format.module, name))


def test_the_real_awkward_files_hold_the_plain_scene():
    plain = read_scene(real("data/awkward/plain.exr"), Settings()).rgb
    paths = [one for one in real("data/awkward").iterdir() if one.name[:4] not in ("sun_", "matt")]
    assert len(paths) >= 18
    for path in paths:
        assert stops_off(read_scene(path, Settings()).rgb, plain) < 0.05, path


def test_one_real_scene_agrees_in_four_encodings():
    first, *others = (read_scene(one, Settings()).rgb for one in real("data").glob("*/seine_*"))
    assert len(others) == 3
    for other in others:
        assert np.median(np.abs(np.log2((other + 1e-4) / (first + 1e-4)))) < 0.15
