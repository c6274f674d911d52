import io
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from hdrtm_cli import read_hdr
from hdrtm_cli.errors import FileError
from inline import hdrtm, refusal
from outputs import small_scene, written
from support import SAMPLES, mutations, textured_scene

SOURCE = SAMPLES / "lamplight.hdr"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gain")
    hdrtm("map", SAMPLES, "-o", folder, "--gain-map", "--max-size", 200)
    hdrtm("map", SOURCE, "-o", folder / "plain.jpg", "--max-size", 200)
    return folder


def stops_off(restored, scene):
    """The median error in luminance, once one scale factor is taken out."""
    weights = (0.2126, 0.7152, 0.0722)
    errors = np.log2(np.maximum(restored[..., :3] @ weights, 1e-9) / (scene @ weights + 1e-9))
    return np.median(np.abs(errors - np.median(errors)))


@pytest.mark.parametrize("hidden", [None, b"urn:iso", b"http://ns.adobe.com/xap"])
def test_either_kind_of_metadata_restores_the_scene(folder, tmp_path, hidden):
    data, scene = (folder / "lamplight.jpg").read_bytes(), read_hdr(SOURCE, max_size=200)
    (tmp_path / "a.jpg").write_bytes(data.replace(hidden, hidden.upper()) if hidden else data)
    theirs = imagecodecs.ultrahdr_decode((tmp_path / "a.jpg").read_bytes()).astype(float)
    assert stops_off(theirs, scene) <= 0.1
    assert stops_off(read_hdr(tmp_path / "a.jpg"), scene) <= 0.1
    assert np.median(read_hdr(tmp_path / "a.jpg")) / np.median(theirs[..., :3]) == pytest.approx(
        1, abs=0.02
    )


def test_an_ordinary_decoder_sees_the_ordinary_picture(folder):
    pictures = [(folder / name).read_bytes() for name in ("lamplight.jpg", "plain.jpg")]
    assert np.array_equal(*map(imagecodecs.jpeg_decode, pictures))


def test_the_index_and_the_container_agree_on_where_the_map_is(folder):
    data = (folder / "lamplight.jpg").read_bytes()
    picture = Image.open(io.BytesIO(data))
    first, second = (entry["Size"] for entry in picture._getmp()[0xB002])
    items = ElementTree.fromstring(picture.info["xmp"]).findall(".//{*}Item")
    assert items[1].get("{http://ns.google.com/photos/1.0/container/item/}Length") == str(second)
    assert first + second == len(data) and data[first - 2 : first + 2] == b"\xff\xd9\xff\xd8"


def test_a_file_that_libultrahdr_wrote(tmp_path):
    scene = read_hdr(SAMPLES / "sunlit_room.exr", max_size=240)
    rgba = np.dstack([(scene / np.median(scene) / 5).clip(0, 40), np.ones(scene.shape[:2])])
    data = imagecodecs.ultrahdr_encode(rgba.astype(np.float16), 95, scale=2, gamut=0)
    (tmp_path / "a.jpg").write_bytes(data)
    assert stops_off(read_hdr(tmp_path / "a.jpg"), rgba[..., :3]) <= 0.1


def test_bright_highlights_are_not_clipped_and_are_read_back(tmp_path):
    rgb = textured_scene()
    rgb[9:24, 32:48] *= 20
    written(tmp_path / "a.jpg", small_scene(rgb=rgb), gain_map=True)
    theirs = imagecodecs.ultrahdr_decode((tmp_path / "a.jpg").read_bytes())[..., :3]
    assert theirs.max() > 40 and (theirs.max(axis=2) > 49).mean() < 0.002
    errors = np.log2(read_hdr(tmp_path / "a.jpg") / rgb)
    assert abs(np.median(errors[9:24, 32:48]) - np.median(errors)) < 0.1


def test_the_map_keeps_the_white_balance(tmp_path):
    grey = textured_scene()[..., 1:2].repeat(3, axis=2)
    written(tmp_path / "a.jpg", small_scene(rgb=grey), gain_map=True, temperature=4000)
    theirs = imagecodecs.ultrahdr_decode((tmp_path / "a.jpg").read_bytes())
    assert np.median(theirs[..., 2] / theirs[..., 0]) > 2


@pytest.mark.parametrize(("width", "count"), [(8192, 0), (8193, 1)])
def test_a_very_long_picture_gets_a_warning(tmp_path, width, count):
    scene = small_scene(rgb=np.ones((1, width, 3), np.float32))
    assert len(written(tmp_path / "a.jpg", scene, gain_map=True, operator="linear")) == count


def test_it_is_input_only_when_named(folder, tmp_path):
    hdrtm("map", folder / "lamplight.jpg", folder / "sunlit_room.jpg", "-o", tmp_path)
    assert len(list(tmp_path.glob("*.png"))) == 2
    assert "written by hdrtm (3)" in hdrtm("map", folder, status=1).stderr
    assert "no gain map" in refusal("map", folder / "plain.jpg")


def test_damage_never_crashes_the_reader(folder, tmp_path):
    data, path, outcomes = (folder / "lamplight.jpg").read_bytes(), tmp_path / "a.jpg", set()
    for start in (0, data.index(b"MPF\0"), data.rindex(b"hdrgm:GainMapMin"), data.rindex(b"urn:")):
        for mutant in mutations(data[start:], 80):
            path.write_bytes(data[:start] + mutant)
            try:
                outcomes.add(bool(np.isfinite(read_hdr(path, max_megapixels=1)).all()))
            except FileError:
                outcomes.add("refused")
    assert outcomes == {True, "refused"}
    for length in (len(data) // 4, len(data) - 500):
        path.write_bytes(data[:length])
        assert "truncated" in refusal("map", path)
