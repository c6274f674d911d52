import struct

import numpy as np
import OpenEXR
import pytest

import makers
from hdrtm_cli import load_config, read_hdr, tone_map
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.read import read_scene
from inline import hdrtm, refusal
from support import psnr, read_png, real, textured_scene, write_exr

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RGB = textured_scene(20, 30)
R, G, B = (RGB[..., channel].copy() for channel in range(3))
ONES = np.ones_like(R)
ACESCG = (0.713, 0.293, 0.165, 0.83, 0.128, 0.044, 0.32168, 0.33767)
# Rec.709's red in each space, from the standards' published matrices.
RED = {
    "rec709": (1, 0, 0),
    "Display P3": (0.8225, 0.0332, 0.0171),
    "Rec.2020": (0.6274, 0.0691, 0.0164),
    "ACEScg": (0.6131, 0.0702, 0.0206),
    "ACES2065-1": (0.4396, 0.0898, 0.0175),
    "XYZ": (0.4124, 0.2126, 0.0193),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.exr"


def layer(prefix, gain=1, names="RGB"):
    return {f"{prefix}{name}": plane * gain for name, plane in zip(names, (R, G, B), strict=True)}


def window(left, top, right, bottom):
    return np.int32([left, top]), np.int32([right, bottom])


def write_parts(path, **parts):
    OpenEXR.File([OpenEXR.Part({}, one, name) for name, one in parts.items()]).write(str(path))


@pytest.mark.parametrize("name", ["NO", "RLE", "ZIPS", "ZIP", "PIZ", "PXR24", "B44A", "DWAB"])
def test_compressions(path, name):
    compression = getattr(OpenEXR, f"{name}_COMPRESSION")
    for pixels in (RGB, np.zeros((600, 3000, 3), np.float16)):  # the second packs best
        write_exr(path, pixels, compression=compression)
        np.testing.assert_allclose(read_hdr(path), pixels, rtol=0.1 if name == "DWAB" else 1e-4)


def test_tiles(path):
    tiles = OpenEXR.TileDescription()
    tiles.xSize = tiles.ySize = 8
    write_exr(path, RGB, type=OpenEXR.tiledimage, tiles=tiles)
    assert np.array_equal(read_hdr(path), RGB)


def test_half_colour_with_float_alpha(path):
    halves = {name: plane.astype(np.float16) for name, plane in layer("").items()}
    assert np.array_equal(read_hdr(write_exr(path, halves | {"A": ONES})), RGB.astype(np.float16))


@pytest.mark.parametrize(
    "channels",
    [
        layer("") | layer("View.Combined.", 2),
        layer("View Layer.Combined.") | layer("View Layer.Albedo.", 2),
        layer("vue é.", names="rgb") | layer("Normal.", 2, "XYZ") | layer("Crypto00.", 3, "rgb"),
        *(
            layer(f"{name}.") | layer("albedo.", 2) | layer("Anything.", 3) | layer("AO.", 4)
            for name in ("rgba", "C", "Ci", "FinalImage", "shadow_layer.Combined.left")
        ),
        *(
            layer(f"{name}.") | layer("Anything.", 2) | layer("Beauty_albedo.", 3)
            for name in ("BeautyPass", "Denoised beauty", "RGBA_denoised", "effectsResult")
        ),
        layer("beauty.") | layer("Beauty_key.", 2) | layer("Beauty_denoised.", 3),
        layer("zebra.") | layer("Atmosphere.", 2) | layer("bump.", 3) | layer("layer_ao.", 4),
        layer("zebra.") | layer("albedo.", 2) | layer("N.", 3) | layer("diffuse_direct.", 4),
        layer("", 0) | layer("beauty.") | layer("albedo.", 2),
        layer("beauty.", names=["red", "green", "blue"]) | {"Z": ONES},
    ],
)
def test_the_beauty_pass_is_chosen(path, channels):
    assert np.array_equal(read_hdr(write_exr(path, channels)), RGB)


def test_no_picture_is_passed_off_as_one(path):
    write_exr(path, layer("CryptoObject00.") | layer("matte1.") | {"Z": ONES})
    with pytest.raises(FileError, match=r"only mattes.*CryptoObject00, matte1"):
        read_hdr(path)
    assert np.array_equal(read_hdr(path, layer="matte1"), RGB)
    scene = read_scene(write_exr(path, layer("", 0) | layer("normal.")), load_config())
    assert scene.warnings == ["the picture is wholly black"]
    scene = read_scene(write_exr(path, layer("crypto.") | layer("crypto00.")), load_config())
    assert "holds no picture" in scene.warnings[0]


@pytest.mark.parametrize(
    ("name", "space", "code"),
    [
        ("lin_rec2020_display", "Rec.2020", lambda x: x),
        ("studio:lin_ap1_scene", "ACEScg", lambda x: x),
        ("lin_ciexyzd65_scene", "XYZ", lambda x: x),
        ("srgb_ap1_scene", "ACEScg", makers.srgb),
        ("srgbe_p3d65_display", "Display P3", makers.srgb),
        ("g18_rec709_scene", "rec709", lambda x: x ** (1 / 1.8)),
        ("g26_p3d65_display", "Display P3", lambda x: x ** (1 / 2.6)),
        ("pq_rec2020_display", "Rec.2020", makers.pq),
        ("hlg_rec2020_display", "Rec.2020", makers.hlg),
        ("ocio:acescct_ap1_scene", "ACEScg", lambda x: (np.log2(x) + 9.72) / 17.52),
        ("ACES - ACES2065-1", "ACES2065-1", lambda x: x),
        ("scene-linear Rec.709-sRGB", "rec709", lambda x: x),
        ("Gamma2.2", "rec709", lambda x: x ** (1 / 2.2)),
        ("GammaCorrected1.8", "rec709", lambda x: x ** (1 / 1.8)),
        ("Gamma 2.2 AP1 - Texture", "ACEScg", lambda x: x ** (1 / 2.2)),
    ],
)
def test_colour_spaces_by_name(path, name, space, code):
    attribute = "colorInteropID" if "_" in name else "arnold/color_space"
    write_exr(path, np.float32(code(np.array([[RED[space]]]) / 2)), **{attribute: name})
    scene = read_scene(path, load_config())
    assert scene.rgb[0, 0] == pytest.approx((0.5, 0, 0), abs=1e-3)
    assert not scene.warnings and name in scene.notes[2]


def test_a_conversion_s_destination_is_the_colour_space(path):
    ends = {
        "unreal/colorSpace/source": "Linear Rec.2020",
        "unreal/colorSpace/destination": "ACEScg",
    }
    write_exr(path, np.float32([[RED["ACEScg"]]]), **ends)
    assert read_hdr(path)[0, 0] == pytest.approx((1, 0, 0), abs=1e-3)


@pytest.mark.parametrize(
    "name", ["lin_awg4_scene", "logc3_rec709_scene", "odd_rec2020_scene", "AgX Base sRGB"]
)
def test_an_unknown_colour_space_is_named(path, name):
    (warning,) = read_scene(write_exr(path, RGB, colorInteropID=name), load_config()).warnings
    assert name in warning


def test_what_the_library_can_read_is_read(path):
    data = write_exr(path, layer("sc#ne."), compression=OpenEXR.NO_COMPRESSION).read_bytes()
    table = len(data) - 20 * (8 + 8 + 3 * 30 * 4)
    for odd in (data.replace(b"sc#", b"sc\xe8"), data[:table] + bytes(160) + data[table + 160 :]):
        path.write_bytes(odd)
        assert np.array_equal(read_hdr(path), RGB)


def test_a_tall_picture_is_read_in_bands_with_the_threads_on(path):
    rgba = np.ones((2300, 500, 4), np.float16)
    rgba[..., 1], rgba[2200:, :, 3] = np.arange(2300)[:, None] % 977, 0.5
    write_exr(path, rgba, dataWindow=window(0, -7, 499, 2292), displayWindow=window(0, 0, 9, 2292))
    scene = read_scene(path, load_config(keep_alpha=True))
    assert np.array_equal(scene.alpha, rgba[7:, :10, 3])
    assert np.array_equal(scene.rgb * scene.alpha[..., None], rgba[7:, :10, :3])


def test_attributes_are_handed_on(path):
    write_exr(path, RGB, owner="Renée", expTime=0.5)
    attributes = read_scene(path, load_config()).metadata.attributes
    assert (attributes["owner"], attributes["expTime"]) == ("Renée", 0.5)


def test_a_layer_by_name(path):
    write_exr(path, layer("View.Combined.") | layer("View.Albedo.", 2) | {"View.Depth.Z": ONES})
    assert read_scene(path, load_config()).warnings == []
    assert np.array_equal(read_hdr(path, layer="View.Albedo"), 2 * RGB)
    assert np.array_equal(read_hdr(path, layer="albedo"), 2 * RGB)
    assert (read_hdr(path, layer="View.Depth.Z") == 1).all()
    with pytest.raises(FileError, match=r"choices are View\.Combined, View\.Albedo"):
        read_hdr(path, layer="Gloss")


def test_a_layers_accents_may_be_typed_decomposed(path):
    write_exr(path, layer("") | layer("arri\u00e8re.", 2))
    assert np.array_equal(read_hdr(path, layer="arrie\u0300re"), 2 * RGB)


def test_parts(path):
    write_parts(path, depth={"Z": ONES}, left=layer(""), right=layer("", 2))
    assert np.array_equal(read_hdr(path), RGB)
    assert np.array_equal(read_hdr(path, layer="right"), 2 * RGB)
    path.write_bytes(path.read_bytes()[:-100])
    assert "truncated" in refusal("map", path, "--layer", "right")


@pytest.mark.parametrize("name", ["Y", "G", "depth.Z"])
def test_one_channel_is_grey(path, name):
    assert np.array_equal(read_hdr(write_exr(path, {name: G})), np.dstack([G] * 3))


def test_luminance_and_subsampled_chroma(path):
    colour = np.array([0.9, 0.4, 0.2])
    ratios = colour / (colour @ (0.212639, 0.715169, 0.072192))
    chroma = b"".join(np.full(15, ratios[at] - 1, np.float32).tobytes() for at in (2, 0))
    # The library writes subsampled channels wrongly, so borrow its header and lay out the rest.
    write_exr(path, {"Y": G, "RY": G, "BY": G}, compression=OpenEXR.NO_COMPRESSION)
    header = path.read_bytes()[: -20 * (8 + 8 + 3 * 30 * 4)]
    for name in (b"RY", b"BY"):
        full, half = (name + struct.pack("<xi4xii", 2, step, step) for step in (1, 2))
        header = header.replace(full, half)
    lines = [(b"" if y % 2 else chroma) + G[y].tobytes() for y in range(20)]
    chunks = [struct.pack("<ii", y, len(line)) + line for y, line in enumerate(lines)]
    offsets = np.cumsum([len(header) + 20 * 8, *map(len, chunks[:-1])]).astype("<u8")
    path.write_bytes(header + offsets.tobytes() + b"".join(chunks))
    np.testing.assert_allclose(read_hdr(path), G[..., None] * ratios, rtol=1e-4)


@pytest.mark.parametrize("space", RED)
def test_colorspace_overrides_the_file(path, space):
    write_exr(path, np.float32([[RED[space]]]), chromaticities=ACESCG)
    assert read_hdr(path, colorspace=space)[0, 0] == pytest.approx((1, 0, 0), abs=1e-3)


@pytest.mark.parametrize(
    ("header", "space"),
    [
        ({"chromaticities": ACESCG}, "ACEScg"),
        ({"chromaticities": (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3)}, "XYZ"),
        ({"chromaticities": (0.0,) * 8}, "rec709"),
        ({"chromaticities": ACESCG, "colorInteropID": "lin_rec2020_scene"}, "Rec.2020"),
        ({"colorInteropID": "lin_p3d65_scene", "acesImageContainerFlag": 1}, "ACES2065-1"),
    ],
)
def test_what_the_header_says_of_colour_in_order_of_precedence(path, header, space):
    write_exr(path, np.float32([[RED[space]]]), **header)
    assert read_hdr(path)[0, 0] == pytest.approx((1, 0, 0), abs=1e-3)


def test_the_display_window_crops_and_pads(path):
    write_exr(path, RGB, dataWindow=window(10, 5, 39, 24), displayWindow=window(15, 0, 49, 21))
    expected = np.zeros((22, 35, 3))
    expected[5:, :25] = RGB[:17, 5:]
    assert np.array_equal(read_hdr(path), expected)
    assert np.array_equal(read_hdr(path, window="data"), RGB)
    assert read_hdr(path, max_size=7).shape == (4, 7, 3)


def test_padding_does_not_change_the_picture(path):
    write_exr(path, RGB, displayWindow=window(-50, -50, 99, 99))
    hdrtm("map", path, "-c", "paper", "--keep-alpha")
    pixels = read_png(path.with_suffix(".png"))
    assert np.abs(pixels[50:70, 50:80, :3] - 255 * tone_map(RGB, "paper")).max() < 0.501
    assert not pixels[:50].any()


def test_windows_that_do_not_meet(path):
    write_exr(path, RGB, displayWindow=window(100, 100, 103, 102))
    assert np.array_equal(read_hdr(path), np.zeros((3, 4, 3)))


def test_alpha(path):
    rgba = np.float32([[(0.2, 0.2, 0.2, 0.5), (0.1, 0, 0, 0), (0, 0, 0, 0), (0, 0, 0, 1)]])
    write_exr(path, rgba)
    scene = read_scene(path, load_config())
    assert np.array_equal(scene.rgb, rgba[..., :3])
    assert scene.valid.tolist() == [[True, True, False, True]]
    warning = hdrtm("map", path, "-c", "linear", "--keep-alpha").stderr
    assert "hides the light in 1 pixels" in warning
    pixels = read_png(path.with_suffix(".png"))[0]
    assert pixels[0].tolist() == [170, 170, 170, 128] and pixels[:, 3].tolist() == [128, 0, 0, 255]


def test_a_pass_without_alpha_takes_the_bare_one(path):
    write_exr(path, layer("") | layer("diffuse.") | {"A": ONES / 2})
    assert (read_scene(path, load_config(layer="diffuse", keep_alpha=True)).alpha == 0.5).all()


def test_latitude_longitude_maps_are_panoramas(path):
    write_exr(path, RGB, envmap=OpenEXR.ENVMAP_LATLONG, pixelAspectRatio=1.5)
    scene = read_scene(path, load_config())
    assert scene.panorama and scene.pixel_aspect == 1.5
    assert not read_scene(path, load_config(panorama=False)).panorama


@pytest.mark.parametrize("part", ["first", "second"])
def test_latin_1_in_an_attribute(path, part):
    parts = [OpenEXR.Part({"owner": "Ren#"}, layer(""), name) for name in ("first", "second")]
    OpenEXR.File(parts).write(str(path))
    path.write_bytes(path.read_bytes().replace(b"Ren#", b"Ren\xe9"))
    assert np.array_equal(read_hdr(path, layer=part), RGB)


def test_deep_data_is_refused(path):
    samples = np.empty((2, 2), object)
    samples.fill(np.ones(2, np.float32))
    header = {"type": OpenEXR.deepscanline, "compression": OpenEXR.ZIPS_COMPRESSION}
    write_exr(path, {"Z": samples, "A": samples}, **header)
    assert "flattened" in refusal("map", path)


@pytest.mark.parametrize(("corner", "message"), [(99_999, "megapixels"), (19_999, "too short")])
def test_a_header_that_claims_too_much(path, corner, message):
    true, false = (np.int32([0, 0, *end]).tobytes() for end in ((29, 19), (corner, corner)))
    path.write_bytes(write_exr(path, RGB).read_bytes().replace(true, false))
    assert message in refusal("map", path)


@pytest.mark.parametrize("name", ["XYZ", "Rec709_YC", "XYZ_YC"])
def test_the_librarys_own_twins_look_alike(name):
    pictures = (read_hdr(real(f"data/openexr/{one}.exr")) for one in (name, "Rec709"))
    assert psnr(*(tone_map(one, "linear") for one in pictures)) >= 30
