import struct

import numpy as np
import pytest
from PIL import ImageCms

import makers
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.curves import from_linear, to_linear
from hdrtm_cli.scene.icc import read_profile
from support import mutations

LCMS_SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.mark.parametrize(
    ("name", "code", "light"),
    [
        ("pq", 0.5807, 1),  # BT.2408's reference white
        ("pq", 1, 10_000 / 203),
        ("hlg", 0.75, 1),
        ("hlg", 1, 1000 / 203),
        ("srgb", 0.4614, 0.18),
        ("srgb", 0.01292, 0.001),
        ("gamma24", 0.5, 0.1895),
    ],
)
def test_the_standards_own_figures(name, code, light):
    curve = colour.CURVES[name]
    assert to_linear(np.full(3, code * 1.0), curve) == pytest.approx([light] * 3, rel=2e-3)
    assert from_linear(np.full(3, light * 1.0), curve) == pytest.approx([code] * 3, rel=1e-3)


@pytest.mark.parametrize("curve", colour.CURVES.values(), ids=colour.CURVES)
def test_both_ways_agree_in_float32(curve):
    back = to_linear(from_linear(makers.SCENE, curve), curve)
    assert back.dtype == np.float32 and makers.stops_off(back, scale=1) < 1e-3


def test_a_profile_that_littlecms_made():
    space = read_profile(LCMS_SRGB)
    assert (colour.name_of(space.primaries), space.curve) == ("rec709", colour.SRGB)


@pytest.mark.parametrize(
    ("curve", "light"),
    [
        (b"curv" + struct.pack(">4xIH", 1, 512), 0.25),
        (b"para" + struct.pack(">4xH2x3i", 1, 2 << 16, 2 << 16, -1 << 15), 0.25),
        (b"para" + struct.pack(">4xH2x4i", 2, 2 << 16, 1 << 16, 0, 1 << 14), 0.5),
        (b"curv" + struct.pack(">4xI3H", 3, 0, 6554, 65535), 0.1),
    ],
)
def test_each_form_of_a_profiles_curve(curve, light):
    space = read_profile(makers.profile(curve))
    assert to_linear(np.array([0.5]), space.curve) == pytest.approx(light, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "curve"),
    [("Rec. 2100 PQ", colour.PQ), ("RGB_D65_202_Rel_HLG", colour.HLG), ("EPQ-7", colour.LINEAR)],
)
def test_older_hdr_profiles_go_by_their_names(name, curve):
    assert read_profile(makers.profile(desc=b"desc" + bytes(8) + name.encode())).curve == curve


def test_a_damaged_profile_is_followed_or_named():
    found = [read_profile(one) for one in mutations(LCMS_SRGB, 1500) if one]
    assert all(one.primaries or one.unknown for one in found)
    assert {bool(one.unknown) for one in found} == {True, False}
    assert read_profile(bytes(128) + (10**6).to_bytes(4) + bytes(12 << 20)).unknown
