"""The less usual variants of each format, which a reader can get wrong without any error."""

import io
import struct
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import makers as make
from hdrtm_cli import merge
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.frames import read_exposure
from hdrtm_cli.formats.metadata import exif, tags
from hdrtm_cli.formats.read import read_codes, read_metadata, read_scene
from hdrtm_cli.formats.registry import RAW, identify, needs_hdr_display
from makers import BASE, GAIN, ISO, PQ_CODES, SCENE, XMP, stops_off
from support import real, textured_scene

GREY = (SCENE @ make.TO_XYZ[1])[..., None].repeat(3, axis=2)
PQ_STREAM = "-p", "x265:colorprim=bt2020", "-p", "x265:transfer=smpte2084"
TURN = make.box(b"irot", b"\1")
needs_libjxl_names = pytest.mark.skipif(sys.platform == "win32", reason="they are hidden there")


def nclx(primaries=9, transfer=16, matrix=6, full=True):
    return make.box(b"colr", b"nclx", struct.pack(">3HB", primaries, transfer, matrix, 128 * full))


def large(codes):
    """The HEVC encoder pads small pictures."""
    return np.atleast_3d(codes).repeat(2, 0).repeat(2, 1)


@pytest.fixture
def heic(tmp_path):
    def heic(codes, *options):
        options = "-q", 100, "-b", 10, "-p", "chroma=444", *options
        return make.by_program(
            tmp_path, "heif-enc", make.png(large(codes)), *options, suffix="heic"
        )

    return heic


# HEIF


def test_an_iphones_auxiliary_images_may_list_their_properties_in_any_order(read, heic):
    depth = make.box(b"auxC", bytes(4), b"urn:mpeg:hevc:2015:auxid:2\0")
    apple = make.box(b"auxC", bytes(4), make.APPLE_KIND, b"\0")
    pictures = heic(BASE), heic(GAIN[..., None] * np.ones(3)), heic(BASE / 2)
    links = (b"dimg", 4, 1, 2), (b"auxl", 2, 1), (b"auxl", 3, 1, 4)
    turns = (1, TURN), (2, TURN), (2, apple), (3, TURN), (3, depth)
    for first in (False, True):
        data = make.heif(pictures, [(b"tmap", b"\0" + make.iso_record())], links, turns, first)
        assert stops_off(read(data).rgb, np.rot90(large(SCENE)), 1) < 0.05


@pytest.mark.parametrize("base_turns", [0, 2])
def test_a_gain_map_may_have_its_own_turn(read, base_turns):
    pictures = (
        make.avif(np.rot90(BASE, -base_turns), 13, primaries=1),
        make.avif(np.rot90(GAIN, -1), 2, primaries=2),
    )
    turns = (1, make.box(b"irot", bytes([base_turns]))), (2, TURN)
    data = make.heif(pictures, [(b"tmap", b"\0" + make.iso_record())], [(b"dimg", 3, 1, 2)], turns)
    assert stops_off(read(data).rgb, scale=1) < 0.03


def test_tags_may_stand_only_in_the_stream(read, heic):
    for data, scene in (make.avif(PQ_CODES), SCENE), (heic(PQ_CODES, *PQ_STREAM), large(SCENE)):
        found = read(data.replace(b"colr", b"free"))
        assert stops_off(found.rgb, scene, 1) < 0.03 and "coded stream" in found.notes[1]


def test_grey_in_narrow_range(read, heic, tmp_path):
    codes = make.pq(GREY[..., 0])
    options = "--cicp", "1/16/6", "-r", "limited", "-y", 400, "-d", 10, "--min", 0, "--max", 0
    avif = make.by_program(tmp_path, "avifenc", make.png(codes), *options, suffix="avif")
    assert stops_off(read(avif).rgb, GREY, 1) < 0.03
    narrow = heic((16 + 219 * codes) / 255.75, "-p", "x265:range=limited")
    scene = read(make.heif([narrow], turns=[(1, nclx(1, full=False))]))
    assert stops_off(scene.rgb, large(GREY), 1) < 0.03


def test_two_ranges_get_a_warning_and_the_streams_is_used(read, heic):
    avif = make.avif(PQ_CODES, quality=99)
    at = avif.index(b"nclx") + 10
    for data, scene in (
        (avif[:at] + b"\0" + avif[at + 1 :], SCENE),
        (make.heif([heic(PQ_CODES, *PQ_STREAM)], turns=[(1, nclx(full=False))]), large(SCENE)),
    ):
        found = read(data)
        assert stops_off(found.rgb, scene, 1) < 0.05
        assert ["two ranges" in line for line in found.warnings] == [True]


@pytest.mark.parametrize(("code", "name"), [(10, "constant luminance"), (14, "ICtCp"), (99, "99")])
def test_a_matrix_that_is_not_followed_is_named(read, code, name):
    avif = bytearray(make.avif(PQ_CODES))
    avif[avif.index(b"nclx") + 9] = code
    with pytest.raises(FileError, match=f"matrix.*{name}.* not supported"):
        read(avif)


def test_a_compact_heif_header_is_named(read):
    with pytest.raises(FileError, match="'mini' box"):
        read(make.box(b"ftyp", b"mif3", b"heic") + make.box(b"mini", bytes(40)))


def test_the_pixels_shape_is_kept_and_turns_with_them(read):
    wide = make.box(b"pasp", struct.pack(">II", 2, 1))
    assert read(make.avif_with_gain_map([(1, wide)])).pixel_aspect == 2
    assert read(make.avif_with_gain_map([(1, wide), (1, TURN)])).pixel_aspect == 0.5
    scale = [(50718, "2I", 2, (2, 1, 1, 1))]
    assert read(make.dng(SCENE, "f4", more_tags=scale)).pixel_aspect == 2


# ICC profiles

RAMP = np.linspace(0, 1, 1024)
TO_P3 = np.array([[0.8225, 0.1775, 0], [0.0332, 0.9668, 0], [0.0171, 0.0724, 0.9105]])
_FINE = np.linspace(0, 1, 99_999) ** 4


@pytest.mark.parametrize("name", ["P3 D65 PQ", "Display"])
def test_a_pq_profile_made_of_tables_is_measured(read, name):
    light = np.interp(RAMP, make.pq(_FINE * 10_000 / 203), _FINE)
    profile = make.table_profile(light, make.P3_COLOURANTS, name)
    scene = read(make.tiff(make.integers(make.pq(SCENE @ TO_P3.T)), iccprofile=profile))
    assert stops_off(scene.rgb, scale=1) < 0.02 and not scene.warnings


def test_a_profile_that_no_matrix_can_stand_for_is_followed(read):
    """Its matrix mixes the code values, before the curves."""
    mixing = np.array([[0.8, 0.1, 0.1], [0.15, 0.8, 0.05], [0, 0.2, 0.8]])
    light = np.interp(RAMP, make.srgb(_FINE), _FINE)
    profile = make.table_profile(light, make.SRGB_COLOURANTS, "Wide", mixing)
    base = BASE @ np.linalg.inv(mixing).T
    scene = read(make.jpeg_pair(GAIN, ISO + make.iso_record(), base, icc_profile=profile))
    assert stops_off(scene.rgb, scale=1) < 0.04 and not scene.warnings


@pytest.mark.parametrize(
    ("name", "is_pq"),
    [
        *((name, False) for name in ("ASUS PQ321", "PQ Studio", "Dell U2084", "HLG Electronics")),
        *((name, True) for name in ("Rec. ITU-R BT.2100 PQ", "SMPTE ST 2084", "Rec2020-PQ")),
        *((name, True) for name in ("RGB_D65_202_Rel_PeQ", "Display P3 Primaries; PQ")),
    ],
)
def test_only_a_name_that_cites_the_standard_makes_a_profile_pq(tmp_path, name, is_pq):
    profile = make.profile(b"curv" + (1).to_bytes(8) + b"\2\x33", desc=make.description(name))
    (tmp_path / "a").write_bytes(make.tiff(make.integers(PQ_CODES), iccprofile=profile))
    assert (identify(tmp_path / "a").kind == "hdr") == is_pq


def test_a_profile_may_say_that_the_range_is_narrow(read):
    profile = make.profile(cicp=b"cicp" + bytes(4) + b"\x09\x10\0\0")
    data = make.tiff(make.integers((16 + 219 * PQ_CODES) / 256), iccprofile=profile)
    assert stops_off(read(data).rgb, scale=1) < 0.01


# JPEG


def test_xmp_may_bind_any_prefix(read):
    packet = b"""<d xmlns:gm='http://ns.adobe.com/hdr-gain-map/1.0/' gm:OffsetSDR="0"
        gm:OffsetHDR="0"><gm:GainMapMax>2</gm:GainMapMax></d>"""
    assert stops_off(read(make.jpeg_pair(GAIN, XMP + packet)).rgb, scale=1) < 0.03


@pytest.mark.parametrize("options", [{}, {"optimize": True}, {"progressive": True}])
def test_zeros_in_a_scan_are_an_error(tmp_path, options):
    pytest.importorskip("simplejpeg")
    data, path = make.jpeg(make.srgb(textured_scene(96, 128) / 4), **options), tmp_path / "a.jpg"
    for at in range(len(data) // 3, len(data) - 1024, len(data) // 12):
        path.write_bytes(data[:at] + bytes(512) + data[at + 512 :])
        with pytest.raises(FileError, match=r"a\.jpg: .*damaged"):
            read_exposure(path, Settings())


def test_harmless_oddities_of_cameras_are_no_damage(tmp_path):
    data, path = make.jpeg(BASE), tmp_path / "a.jpg"
    scan, tables = data.index(b"\xff\xda"), data.index(b"\xff\xdb")
    for odd in (
        data[:-2] + bytes(300) + data[-2:],
        data + bytes(600),
        data[:tables] + bytes(3) + data[tables:],
        data[: scan + 12] + b"\0" + data[scan + 13 :],
        data.replace(b"JFIF\0\1", b"JFIF\0\2"),
    ):
        path.write_bytes(odd)
        assert np.abs(read_codes(path) - BASE).max() < 0.02
    flat = np.zeros((1024, 1024, 3))
    path.write_bytes(make.jpeg(flat, optimize=True))
    assert bytes(512) in path.read_bytes() and not read_codes(path).any()


def test_an_iphone_jpeg_that_is_cut_short_is_an_error_and_no_sdr_image(read, tmp_path):
    camera = Image.Exif()
    camera[271] = "Apple"
    data = make.jpeg_pair(make.APPLE_MAP, XMP + make.APPLE_XMP, exif=camera)
    second = data.rindex(b"\xff\xd8\xff")
    for length in (second - 100, second + 40, len(data) - 20):
        with pytest.raises(FileError, match="truncated"):
            read(data[:length])
        assert identify(tmp_path / "a").kind == "hdr"
    with pytest.raises(FileError, match="an SDR JPEG"):  # as an editor leaves it
        read(data[:second])


# JPEG XL, JPEG XR and TIFF


def test_jpeg_xl_with_a_gain_map(read):
    base, gains = (
        imagecodecs.jpegxl_encode(make.integers(one, 8), lossless=True, usecontainer=boxed)
        for one, boxed in ((BASE, True), (make.halved(GAIN), False))
    )
    record = make.iso_record()
    bundle = make.box(b"jhgm", b"\0", len(record).to_bytes(2), record, bytes(5), gains)
    assert stops_off(read(base + bundle).rgb, scale=1) < 0.03


@needs_libjxl_names
def test_lossy_jpeg_xl_under_a_profile_keeps_its_highlights(read, tmp_path):
    light = np.interp(RAMP, make.pq(_FINE * 10_000 / 203), _FINE)
    profile = make.table_profile(light, make.P3_COLOURANTS, "P3 PQ", scale=100)
    source = make.png(make.pq(SCENE @ TO_P3.T), iCCP=b"a\0\0" + zlib.compress(profile))
    scene = read(make.by_program(tmp_path, "cjxl", source, "-d", 0.1, suffix="jxl"))
    assert scene.rgb.max() > 2 and stops_off(scene.rgb) < 0.05


def relabelled(jxr, kind):
    guid = bytes.fromhex("24c3dd6f034efe4bb1853d77768dc9") + bytes([kind])
    return jxr[:8] + guid + jxr[24:]


@pytest.mark.parametrize(("dtype", "kind"), [("f4", 0x1B), ("f2", 0x42)])
def test_jpeg_xr_with_padding(read, dtype, kind):
    data = relabelled(imagecodecs.jpegxr_encode(SCENE.astype(dtype)), kind)
    assert stops_off(read(data).rgb, scale=80 / 203) < 0.01


def test_jpeg_xr_with_a_shared_exponent(read, monkeypatch):
    """No encoder at hand writes it, so the decoder's result is stood in for."""
    exponents = np.frexp(SCENE.max(axis=2, keepdims=True))[1]
    rgbe = np.dstack([np.rint(np.ldexp(SCENE, 8 - exponents)).clip(max=255), exponents + 128])
    data = relabelled(imagecodecs.jpegxr_encode(SCENE), 0x3D)
    monkeypatch.setattr(imagecodecs, "jpegxr_decode", lambda _: rgbe.astype("u1"))
    assert stops_off(read(data).rgb, scale=80 / 203) < 0.01


def test_a_screenshots_stray_alpha_is_ignored_but_a_cut_outs_is_not(read):
    alpha = np.zeros((32, 48, 1))
    alpha[4:8, 4:12] = 1
    stray = read(imagecodecs.jpegxr_encode(np.float16(np.dstack([SCENE, alpha]))))
    assert stops_off(stray.rgb, scale=80 / 203) < 0.01
    on_white = np.float16(np.dstack([np.where(alpha, SCENE, 1), alpha]))
    assert read(imagecodecs.jpegxr_encode(on_white)).rgb.any(axis=2).sum() == 32


def test_log_l_tiff(read):
    level = np.uint16(256 * (np.log2(GREY[..., 0]) + 64))
    strip = np.insert(np.stack([level >> 8, level & 255], 1).astype("u1"), 0, 48, axis=2).tobytes()
    options = {"dtype": "i2", "compression": "zlib", "photometric": "minisblack"}
    file = io.BytesIO(make.tiff(iter([strip]), shape=level.shape, **options))
    with tifffile.TiffFile(file) as written:
        written.pages[0].tags["Compression"].overwrite(34676)
        written.pages[0].tags["PhotometricInterpretation"].overwrite(32844)
    assert stops_off(read(file.getvalue()).rgb, GREY, 1) < 0.01


# Camera raw


@pytest.mark.parametrize("dtype", ["u2", "f4"])
@pytest.mark.parametrize("orientation", [1, 6])
def test_the_cameras_crop_is_applied(read, dtype, orientation):
    crop = [(50719, "H", 2, (6, 4)), (50720, "H", 2, (36, 24))]
    data = make.dng(SCENE / 4, dtype, orientation=orientation, more_tags=crop)
    assert stops_off(read(data).rgb, np.rot90(SCENE[4:28, 6:42], -(orientation == 6))) < 0.02


@pytest.mark.parametrize("compression", [None, 52546])
@pytest.mark.parametrize("opcode", ["polynomial", "table"])
def test_a_dngs_samples_may_lie_on_a_curve(read, compression, opcode):
    squares = make.integers(np.linspace(0, 1, 65536) ** 2).astype(">u2").tobytes()
    number, curve = (7, (65536).to_bytes(4) + squares)
    if opcode == "polynomial":
        number, curve = 8, struct.pack(">I3d", 2, 0, 0, 1)
    parameters = struct.pack(">8I", 0, 0, 32, 48, 0, 3, 1, 1) + curve
    block = struct.pack(">5I", 1, number, 0x01030000, 0, len(parameters)) + parameters
    more = [(51009, 7, len(block), block)]
    data = make.dng(SCENE / 4, pattern=None, store=np.sqrt, more_tags=more, compression=compression)
    assert stops_off(read(data).rgb) < 0.02


def test_a_dngs_mosaic_may_be_interleaved(read):
    def quartered(mosaic):
        return np.block([[mosaic[y::2, x::2] for x in (0, 1)] for y in (0, 1)])

    factors = [(50975, "H", 1, 2), (52547, "H", 1, 2)]
    assert stops_off(read(make.dng(SCENE / 4, store=quartered, more_tags=factors)).rgb) < 0.03


def test_sonys_smaller_raw_sizes_are_no_plain_tiff(tmp_path):
    options = {"photometric": "ycbcr", "compression": "jpeg", "extratags": [(0x7000, "H", 1, 4)]}
    (tmp_path / "a").write_bytes(make.tiff(make.integers(BASE, 8), **options))
    assert identify(tmp_path / "a").format is RAW


def test_a_raw_file_that_ends_before_its_data_is_refused(read):
    data = make.dng(SCENE / 4)
    with pytest.raises(FileError, match="truncated"):
        read(data[: -2 * SCENE[..., 0].size])
    with pytest.raises(FileError, match="truncated"):
        read(real("data/raw/panasonic_lx7.rw2").read_bytes()[:600_000])


@pytest.mark.parametrize(
    ("name", "shape", "model", "iso"),
    [("canon_s40.crw", (1704, 2272), "S40", 50), ("panasonic_lx7.rw2", (1368, 1368), "LX7", 80)],
)
def test_real_raw_files_are_cropped_and_described(name, shape, model, iso):
    scene = read_scene(real(f"data/raw/{name}"), Settings())
    found = exif.parse(read_metadata(real(f"data/raw/{name}")).exif)
    assert scene.shape == shape and scene.light_value is not None
    assert model in found.main[tags.MODEL].text and found.main[tags.MAKE].text
    assert found.photo[tags.ISO].numbers == (iso,) and tags.TAKEN in found.photo


# Orientation, and SDR images


@pytest.mark.filterwarnings("ignore:.* is turned by")
@pytest.mark.parametrize("tag", [3, 6, 8])
@pytest.mark.parametrize("really_turned", [False, True])
def test_a_frame_with_an_odd_orientation_tag_is_merged(tmp_path, tag, really_turned):
    scene, paths = textured_scene(96, 128) / 8, [tmp_path / f"{k}.jpg" for k in range(3)]
    for stops, path in enumerate(paths):
        codes, block = make.srgb(np.minimum(scene * 4.0 ** (stops - 1), 1)), Image.Exif()
        block[274] = tag if stops == 1 else 1
        if really_turned and stops == 1:
            codes = np.rot90(codes, {3: 2, 6: 1, 8: 3}[tag])
        path.write_bytes(make.jpeg(codes, exif=block))
    errors = np.log2(merge(paths, ev=[-2, 0, 2]) / scene)
    assert np.median(np.abs(errors - np.median(errors))) < 0.05


def test_pq_needs_an_hdr_display_in_any_format(tmp_path):
    profile = make.profile(cicp=b"cicp" + bytes(4) + b"\x09\x10\0\1")
    for data, needs in (
        (make.tiff(make.integers(PQ_CODES), iccprofile=profile), True),
        (make.jpeg(PQ_CODES, icc_profile=profile), True),
        (make.avif_with_gain_map(), False),
    ):
        (tmp_path / "a").write_bytes(data)
        assert needs_hdr_display(tmp_path / "a") == needs


def test_an_sdr_image_is_read_upright_and_in_srgb(tmp_path):
    block, path = Image.Exif(), tmp_path / "a"
    block[274] = 6
    path.write_bytes(make.png(BASE, eXIf=block.tobytes()[6:]))
    assert np.abs(read_codes(path) - np.rot90(BASE, -1)).max() < 1e-4
    light = SCENE / 4
    path.write_bytes(make.png(make.srgb(light @ TO_P3.T), cICP=b"\x0c\x0d\0\1"))
    assert np.abs(read_codes(path) - make.srgb(light)).max() < 1e-3


@pytest.mark.parametrize(("folder", "tolerance"), [("reported", 0.1), ("devices", 0.15)])
def test_the_real_variants_hold_the_plain_chart(folder, tolerance):
    def patches(path):
        return read_scene(path, Settings()).rgb[8::16, 8::16]

    plain = patches(real(f"data/{folder}/plain.exr"))
    others = "expected", "matrix_8", "wide_pixels", "default_scale"
    paths = [one for one in real(f"data/{folder}").glob("*.*") if one.stem not in others]
    assert len(paths) >= 9
    for path in paths:
        expected = (plain @ make.TO_XYZ[1])[..., None] if "grey" in path.name else plain
        errors = np.log2(patches(path) / expected)
        errors -= np.median(errors) if path.suffix == ".dng" or "lossy" in path.name else 0
        assert np.abs(errors).mean(axis=2).max() < tolerance, path
