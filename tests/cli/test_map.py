import os
import sys

import numpy as np
import OpenEXR
import pytest
import yaml

import support
from hdrtm_cli import decompose
from hdrtm_cli.formats.stamp import read_stamp
from inline import hdrtm, refusal
from platforms import legal_name, try_symlink
from support import read_png, textured_scene, write_exr, write_pfm

SCENE = textured_scene()


@pytest.fixture(autouse=True)
def scene_in_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_exr(tmp_path / "a.exr", SCENE)


def test_the_picture_goes_beside_its_input_in_silence():
    result = hdrtm("map", "a.exr")
    assert result.stdout == result.stderr == ""
    assert read_png("a.png").shape == SCENE.shape


@pytest.mark.parametrize("name", ["two words [1]", "夜景", "-dash", "new\nline", "caf\udce9"])
def test_names(name):
    if name != legal_name(name) or (sys.platform != "linux" and "\udce9" in name):
        pytest.skip("this system does not allow the name")
    os.rename("a.exr", f"{name}.exr")
    support.hdrtm("map", "-v", "--report", "report.json", "--", f"{name}.exr")
    assert read_png(f"{name}.png").shape == SCENE.shape
    assert "no such file" in refusal("map", "--", f"{name}.hdr")


def test_flags_beat_set_which_beats_the_file_which_beats_its_preset(tmp_path):
    (tmp_path / "c.yaml").write_text("extends: paper\ngrowth: 2\ndetail: 2\nexposure: 2\n")
    flags = "--exposure", "-1", "--set", "exposure=3", "--set", "detail=3"
    printed = yaml.safe_load(hdrtm("map", "-c", "c.yaml", *flags, "--print-config").stdout)
    assert [printed[key] for key in ("exposure", "detail", "growth", "shrink")] == [-1, 3, 2, 4]


def test_the_printed_config_reproduces_the_run(tmp_path):
    flags = "-c", "plus", "--set", "lambda2=1e-5", "--bit-depth", 16, "--panorama"
    (tmp_path / "c.yaml").write_text(hdrtm("map", *flags, "--print-config").stdout, "utf-8")
    hdrtm("map", "a.exr", "-o", "first.png", *flags)
    hdrtm("map", "a.exr", "-o", "second.png", "-c", "c.yaml")
    assert (tmp_path / "first.png").read_bytes() == (tmp_path / "second.png").read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "lamda1=1"], "did you mean 'lambda1'"),
        (["--set", "growth=0"], "from 1 to 64"),
        (["--set", "growth"], "KEY=VALUE"),
        (["--quality", "high"], "from 1 to 100"),
        (["-c", "nature"], "did you mean 'natural'"),
        (["--nonsense"], "--nonsense"),
        (["-o", "b.bmp"], ".png, .jpg, .tif, .webp, .avif or .jxl"),
        (["-o", "b.webp", "--hdr"], "cannot hold --hdr"),
        (["--ev", "0,2"], "needs --brackets"),
        (["--ocio", "show.ocio"], "needs --view"),
        (["--timeout", "nan"], "--timeout"),
        (["-o", "b.png", "--name", "x"], "no use"),
        (["-o", "-", "--html", "x.html"], "--html"),
        (["-o", "b.png", "--format", "jpg"], "format is jpg"),
        (["-o", "b.png", "--gain-map"], "needs JPEG"),
        (["-o", "b.jpg", "--bit-depth", "16"], "JPEG holds neither"),
        (["-o", "b.png", "b.exr"], "give -o a folder"),
        (["-o", "b.png", "--report", "b.png"], "two outputs"),
        (["-c", "mai", "--dump-layers", "d"], "no layers"),
    ],
)
def test_wrong_usage(flags, message):
    assert message in refusal("map", "a.exr", *flags, status=2)
    assert os.listdir() == ["a.exr"]


def test_a_gain_map_implies_jpeg_however_it_is_asked_for():
    assert "format: jpg" in hdrtm("map", "--set", "gain_map=true", "--print-config").stdout


def test_a_setting_that_the_operator_ignores_is_pointed_out():
    assert "does not use lambda1" in hdrtm("map", "a.exr", "-c", "mai", "--set", "lambda1=1").stderr
    flags = "--view", "aces", "--shadows", 1, "--print-config"
    assert "a view does not use shadows" in hdrtm("map", *flags).stderr


@pytest.mark.parametrize(
    "flags", [["-o", "b.tif"], ["-o", "link.png"], ["--format", "tif"], ["--report", "b.tif"]]
)
def test_an_output_that_is_the_input_is_refused(tmp_path, flags):
    before = write_pfm(tmp_path / "b.tif", SCENE).read_bytes()
    if "link.png" in flags and not try_symlink("b.tif", "link.png"):
        pytest.skip("no symbolic link can be made here")
    assert "would replace an input" in refusal("map", "b.tif", "--force", *flags)
    assert (tmp_path / "b.tif").read_bytes() == before


def test_a_write_that_fails_half_way_loses_nothing(tmp_path):
    resource = pytest.importorskip("resource", reason="Windows has no limit on a file's size")

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    (tmp_path / "b.png").touch()
    assert "b.png: file too large" in support.refusal(
        "map", "a.exr", "-o", "b.png", preexec_fn=limit_files
    )
    assert sorted(os.listdir()) == ["a.exr", "b.png"] and (tmp_path / "b.png").read_text() == ""


def test_a_folder_that_cannot_be_written():
    cause = "no such file or directory" if sys.platform == "win32" else "not a directory"
    assert cause in refusal("map", "a.exr", "-o", "a.exr/b.png")


@pytest.mark.parametrize("command", [["decompose", "-o"], ["map", "--dump-layers"]])
def test_layer_files(command):
    result = hdrtm(*command, "layers", "a.exr", "-c", "paper")
    expected = decompose(SCENE, "paper")
    with OpenEXR.File("layers/a.layers.exr", separate_channels=True) as file:
        assert file.channels().keys() == {"S", "B1", "D1", "B2", "D2"}
        for name, channel in file.channels().items():
            assert channel.pixels.dtype == np.float32
            assert np.array_equal(channel.pixels, getattr(expected, name))
    assert read_png("layers/a.layers.png").std() > 20
    assert ("entropy: S " in result.stdout) == (command[0] == "decompose")


def test_the_profile_row():
    overviews = []
    for row in (0, 47):
        hdrtm("decompose", "a.exr", "--profile-row", row)
        overviews.append(read_png("a.layers.png"))
    assert not np.array_equal(*overviews)
    assert "from 0 to 47" in refusal("decompose", "a.exr", "--profile-row", 48)


def test_without_the_compiled_kernels(tmp_path):
    blocker = "import sys\nsys.modules['hdrtm_cli._kernels.compiled'] = None\n"
    (tmp_path / "sitecustomize.py").write_text(blocker)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert "NumPy only" in support.hdrtm("--version", env=environment).stdout
    support.hdrtm("map", "a.exr", "-o", "twins.png", env=environment)
    hdrtm("map", "a.exr")
    assert np.abs(read_png("twins.png").astype(int) - read_png("a.png")).max() <= 1


OCIO = """ocio_profile_version: 2
roles: {default: lin_rec709, scene_linear: lin_rec709}
displays: {sRGB: [!<View> {name: Film, colorspace: film}]}
colorspaces:
- !<ColorSpace> {name: lin_rec709}
- !<ColorSpace> {name: film, from_scene_reference: !<ExponentTransform> {value: %s}}
"""


@pytest.mark.parametrize("how", ["flag", "environment"])
def test_a_picture_depends_on_its_views_config_but_names_no_path(how, tmp_path, monkeypatch):
    pytest.importorskip("PyOpenColorIO")
    config = tmp_path / "show.ocio"
    monkeypatch.setenv("OCIO", str(config) if how == "environment" else "elsewhere.ocio")
    command = ["map", "a.exr", "--view", "film", *["--ocio", config] * (how == "flag")]
    for power in (0.5, 1):
        config.write_text(OCIO % power)
        assert hdrtm(*command).stderr == "" and "1 skipped" in hdrtm(*command).stderr
        assert np.abs(read_png("a.png") - 255 * SCENE.clip(0, 1) ** power).max() < 1.5
    (tmp_path / "again.yaml").write_text(read_stamp("a.png").settings)
    assert "1 skipped" in hdrtm("map", "a.exr", "-c", "again.yaml").stderr
    assert tmp_path.name.encode() not in (tmp_path / "a.png").read_bytes()
    assert "it has 'Film'" in refusal(*command, "--view", "video", status=2)
