"""What users stored with a release opens whole, and `paper` and `plus` keep their pictures."""

import json
import shlex
import shutil

import numpy as np
import OpenEXR
import pytest
import yaml

import hdrtm_cli
from compatibility import record
from inline import hdrtm, tree
from support import read_png

PUBLISHED = [command for command in record.STORED if command.startswith("map scene.pfm -c p")]


@pytest.fixture
def copy(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))
    return tmp_path / "copy"


def assert_same_picture(now, then):
    """Processors may round a few values the other way."""
    assert (now.shape, now.dtype) == (then.shape, then.dtype)
    codes = np.abs(now.astype(int) - then) * 255 / np.iinfo(then.dtype).max
    assert codes.max() <= 1 and codes.mean() < 0.01


@pytest.mark.parametrize("command", PUBLISHED, ids=lambda command: command.rpartition("/")[2])
def test_paper_and_plus_keep_their_pixels(command, release, copy):
    *words, output = shlex.split(command)
    hdrtm(*words, "new.png")
    assert_same_picture(read_png("new.png"), read_png(release / output))


def test_printed_configs_load_with_every_value(release):
    for path in (release / "configs").iterdir():
        settings = hdrtm_cli.load_config(path)
        for key, value in yaml.safe_load(path.read_bytes()).items():
            assert getattr(settings, key) == value, (path.name, key)
        assert hdrtm_cli.load_config(path.stem).operator == settings.operator


@pytest.mark.parametrize("preset", ["paper", "plus"])
def test_a_printed_config_gives_its_picture_again(preset, release):
    radiance = hdrtm_cli.read_hdr(release / "scene.pfm")
    codes = hdrtm_cli.tone_map(radiance, release / f"configs/{preset}.yaml")
    pixels = np.rint(255 * codes).astype(np.uint8)
    assert_same_picture(pixels, read_png(release / f"pictures/{preset}.png"))


def test_a_printed_default_config_still_gives_a_picture(release):
    radiance = hdrtm_cli.read_hdr(release / "scene.pfm")
    codes = hdrtm_cli.tone_map(radiance, release / "configs/natural.yaml")
    assert 0.2 < codes.mean() < 0.7 and np.ptp(codes) > 0.7


def test_stamped_pictures_are_known_as_ours_and_updated_in_place(copy):
    before = tree("stamped")
    for name in [name for name in before if "layers" not in name]:
        hdrtm(
            "map", "scene.pfm", "-o", "stamped", "--format", name.partition(".")[2], "-c", "linear"
        )
        assert (copy / "stamped" / name).read_bytes() != before[name]
    assert tree("stamped").keys() == before.keys()


def test_merged_and_hdr_files_open_with_their_light_and_metadata(facts, copy):
    if "merged" not in facts:
        pytest.skip("this release wrote none")
    assert len(facts["merged"]) == 3 and facts["hdr"]
    for name, then in facts["merged"].items():
        assert record.light_of(f"merged/{name}") == pytest.approx(then["light"], rel=1e-3), name
        hdrtm("map", f"merged/{name}", "-o", "tags.jpg")
        assert record.carried_tags("tags.jpg").items() >= then["tags"].items(), name
    for name, light in facts["hdr"].items():
        assert record.light_of(f"hdr/{name}") == pytest.approx(light, rel=0.01), name


def test_a_brackets_outputs_are_known_as_ours_and_updated_in_place(facts, copy):
    if "merged" not in facts:
        pytest.skip("this release wrote none")
    before = tree()
    for name in facts["merged"]:
        hdrtm("merge", "bracket", "-o", "merged", "--format", name[-3:], "--no-align")
    hdrtm("map", "bracket", "--brackets", "-o", "from-bracket", "--format", "jpg", "--no-align")
    changed = {name for name, _ in tree().items() - before.items()}
    assert changed == {name for name in before if name.startswith(("merged/", "from-bracket/"))}
    assert hdrtm("map", "merged", "-o", "out", "--dry-run").stdout.count("write") == 3


def test_a_stamped_picture_that_was_edited_is_kept(copy):
    picture = copy / "stamped/scene.png"
    edited = picture.read_bytes() + b"edited"
    picture.write_bytes(edited)
    hdrtm("map", "scene.pfm", "-o", "stamped", "-c", "linear", status=1)
    assert picture.read_bytes() == edited


def test_stamped_files_are_not_taken_for_a_folders_inputs(copy):
    shutil.copy("scene.pfm", "stamped")
    (line,) = hdrtm("map", "stamped", "-o", "out", "--dry-run").stdout.splitlines()
    assert "scene.pfm" in line


def test_a_gain_map_gives_the_same_scene(release, facts):
    means = hdrtm_cli.read_hdr(release / "stamped/scene.jpg").mean(axis=(0, 1))
    assert means == pytest.approx(facts["gain_map"], rel=0.01)


def test_a_layer_dump_opens_and_is_written_alike(release, copy):
    def planes(folder):
        channels = OpenEXR.File(str(folder / "stamped/scene.layers.exr")).channels()
        return {name: channel.pixels for name, channel in channels.items()}

    then = planes(release)
    read = hdrtm_cli.read_hdr("stamped/scene.layers.exr", layer="S")
    np.testing.assert_allclose(read[..., 1], then["S"], atol=1e-6)
    hdrtm("decompose", "scene.pfm", "-c", "paper", "--max-size", 32, "-o", "stamped")
    now = planes(copy)
    assert now.keys() == then.keys()
    for name, plane in then.items():
        np.testing.assert_allclose(now[name], plane, atol=1e-4)


def test_ratings_give_the_same_opinions(release, facts):
    rows = json.loads(hdrtm("evaluate", "--ratings", release / "ratings.csv", "--json").stdout)
    for now, then in zip(rows, facts["opinions"], strict=True):
        assert now.items() >= then.items()


def test_a_codec_file_decodes_to_the_same_pixels(release, copy):
    pytest.importorskip("constriction")
    hdrtm("codec", "decode", "scene.hsc", "-o", "new.png")
    assert np.array_equal(read_png("new.png"), read_png(release / "pictures/decoded.png"))
