import numpy as np
import pytest

from hdrtm_cli import load_config, read_hdr, tone_map
from hdrtm_cli._kernels import COMPILED
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.operators import view, view_table
from inline import hdrtm, refusal
from support import read_png, write_exr

pytest.importorskip("PyOpenColorIO")

CONFIG = """ocio_profile_version: 2
roles: {{default: work, scene_linear: work{roles}}}
displays:
  Projector:
    - !<View> {{name: Half, colorspace: work}}
  sRGB:
    - !<View> {{name: Half, colorspace: half}}
    - !<View> {{name: Halved again, colorspace: half}}
colorspaces:
  - !<ColorSpace> {{name: work, aliases: [{aliases}]}}
  - !<ColorSpace>
    name: half
    from_scene_reference: !<MatrixTransform> {{matrix: [.5,0,0,0, 0,.5,0,0, 0,0,.5,0, 0,0,0,1]}}
"""
RED = np.array([[[0.8, 0, 0]]])


def config(tmp_path, aliases="lin_rec709", roles=""):
    (tmp_path / "config.ocio").write_text(CONFIG.format(aliases=aliases, roles=roles))
    return str(tmp_path / "config.ocio")


@pytest.mark.filterwarnings("ignore:--view aces is the built-in")
def test_aces_is_the_built_in_view_whatever_the_environment_says(tmp_path, monkeypatch):
    monkeypatch.setenv("OCIO", config(tmp_path))
    shown = tone_map([[0.18, 1.0, 3e38]], view="aces")[0, :, 1]
    assert shown == pytest.approx([0.349, 0.707, 1], abs=1e-3)
    assert tone_map([[0.09]], view="aces", exposure=1) == pytest.approx(0.349, abs=1e-3)


def test_a_config_is_named_by_the_setting_or_the_environment(tmp_path, monkeypatch):
    assert tone_map(RED, view="half", ocio=config(tmp_path)) == pytest.approx(RED / 2)
    monkeypatch.setenv("OCIO", config(tmp_path))
    assert tone_map(RED, view="half") == pytest.approx(RED / 2)


def test_another_display_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="display 'Projector'"):
        shown = tone_map(RED, view="Half", display="proj", ocio=config(tmp_path))
    assert shown == pytest.approx(RED)


def test_a_config_with_no_rec709_is_entered_through_aces_or_with_a_warning(tmp_path):
    through_aces = config(tmp_path, "", ", aces_interchange: work")
    in_ap0 = np.array([0.4396, 0.0898, 0.0175])
    assert tone_map(RED, view="Half", ocio=through_aces)[0, 0] == pytest.approx(
        0.4 * in_ap0, abs=1e-3
    )
    with pytest.warns(UserWarning, match="scene_linear is taken"):
        tone_map(RED, view="Half", ocio=config(tmp_path, ""))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"view": "Filmic"}, "no view 'Filmic'; it has 'Half', 'Halved again'"),
        ({"view": "Hal"}, "no view 'Hal'"),
        ({"view": "Half", "display": "P3"}, "no display 'P3'; it has 'Projector', 'sRGB'"),
        ({"view": "Half", "ocio": "missing.ocio"}, "missing.ocio: "),
    ],
)
def test_mistakes_get_one_line_with_the_choices(tmp_path, settings, words):
    with pytest.raises(ConfigError, match=words) as caught:
        tone_map(RED, **{"ocio": config(tmp_path)} | settings)
    assert "\n" not in str(caught.value)


def by_opencolorio(rgb, space):
    import PyOpenColorIO as ocio

    aces = ocio.Config.CreateFromFile(view.ACES_CONFIG)
    transform = ocio.DisplayViewTransform(space, "sRGB - Display", view.ACES_VIEW)
    codes = np.array(rgb, np.float32)
    aces.getProcessor(transform).getDefaultCPUProcessor().applyRGB(codes)
    return codes.clip(0, 1)


def random_colours(height, width):
    random = np.random.default_rng(0)
    return 2 ** random.uniform(-9, 8, (height, width, 1)) * random.random((height, width, 3)) ** 3


@pytest.mark.filterwarnings("ignore:repaired")
def test_colours_outside_rec709_reach_the_view():
    rgb = random_colours(40, 50)
    rgb[0, :3] = np.eye(3)
    shown = tone_map(rgb, view="aces", colorspace="acescg")
    assert np.abs(shown - by_opencolorio(rgb, "ACEScg")).max() < 1 / 255
    flat = np.tile((0, 2.0, 0.1), (8, 8, 1))
    small = tone_map(flat, view="aces", colorspace="acescg", max_size=4)
    assert np.abs(small - by_opencolorio(flat[:4, :4], "ACEScg")).max() < 1 / 255


@pytest.mark.skipif(not COMPILED, reason="only the compiled kernels use a table")
def test_a_baked_view_is_within_one_code_value_of_the_exact_one(monkeypatch):
    rgb = random_colours(500, 600)
    monkeypatch.setattr(view, "BAKED_PIXELS", 0)
    errors = 255 * np.abs(tone_map(rgb, view="aces") - by_opencolorio(rgb, "lin_rec709"))
    assert errors.max() < 1 and (errors.max(axis=2) > 1e-3).mean() > 0.5  # so the table was used


def aces_config(tmp_path, name="cg-config-v2.2.0_aces-v1.3_ocio-v2.4", edit=lambda config: None):
    """A studio's own copy of an ACES config."""
    import PyOpenColorIO as ocio

    own = ocio.Config.CreateFromFile(f"ocio://{name}")
    own = ocio.Config.CreateFromStream(own.serialize())
    own.setFileRules(ocio.FileRules())
    own.setRole("default", "ACEScg")
    edit(own)
    (tmp_path / "studio.ocio").write_text(own.serialize())
    return str(tmp_path / "studio.ocio")


def test_an_untagged_exr_is_warned_of_once_if_the_config_would_read_it_otherwise(tmp_path):
    studio, light = aces_config(tmp_path), random_colours(8, 8).astype(np.float32)
    for name in "abc":
        write_exr(tmp_path / f"{name}.exr", light)
    write_exr(tmp_path / "tagged.exr", light, colorInteropID="lin_rec709_scene")

    def warnings(*flags):
        said = hdrtm("map", tmp_path, "-o", tmp_path / "out", "--force", *flags).stderr
        return [line for line in said.splitlines() if "warning" in line]

    (line,) = warnings("--view", "aces", "--ocio", studio)
    assert "a.exr and 2 more" in line and "--colorspace 'ACEScg'" in line
    assert not warnings("--view", "aces", "--ocio", studio, "--colorspace", "rec709")
    assert not warnings("--view", "Half", "--ocio", config(tmp_path))


@pytest.mark.parametrize("name", ["ACES - ACEScg", "scene_linear", "ACEScct", "lin_p3d65"])
def test_colorspace_takes_the_configs_names_aliases_and_roles(tmp_path, name):
    import PyOpenColorIO as ocio

    studio, samples = aces_config(tmp_path), np.random.default_rng(0).uniform(0.1, 1, (6, 8, 3))
    samples = samples.astype(np.float32)
    samples[0, :3] = np.eye(3)
    write_exr(tmp_path / "a.exr", samples)
    flags = "--view", "aces", "--ocio", studio, "--colorspace", name, "--bit-depth", 16
    assert hdrtm("map", tmp_path / "a.exr", *flags).stderr == ""
    transform = ocio.DisplayViewTransform(name, "sRGB - Display", "ACES 1.0 - SDR Video")
    processor = ocio.Config.CreateFromFile(studio).getProcessor(transform)
    processor.getDefaultCPUProcessor().applyRGB(samples)
    assert np.abs(read_png(tmp_path / "a.png") / 65535 - samples.clip(0, 1)).max() < 1 / 255


def test_a_configs_space_serves_without_a_view_and_a_wrong_name_is_refused(tmp_path):
    source = write_exr(tmp_path / "a.exr", np.full((4, 4, 3), 0.09, "f4"))
    own = config(tmp_path)
    assert read_hdr(source, colorspace="half", ocio=own) == pytest.approx(0.18, abs=1e-5)
    flags = "-c", "linear", "--ocio", own, "--colorspace"
    assert hdrtm("map", source, *flags, "half").stderr == ""
    assert read_png(tmp_path / "a.png").mean() == pytest.approx(118, abs=1)
    assert "colorspace must be" in refusal("map", source, *flags, "hlaf", status=2)
    with pytest.raises(ConfigError, match="colorspace must be"):
        load_config(colorspace="rec202")


def test_a_look_comes_before_the_view_under_its_full_name_or_blenders_short_one(tmp_path):
    own = config(tmp_path)
    with open(own, "a") as file:
        file.write(
            "looks:\n  - !<Look> {name: Half - Lifted, process_space: half, "
            "transform: !<MatrixTransform> {offset: [.1, .1, .1, 0]}}\n"
        )
    for look in ("Half - Lifted", "lifted"):
        assert tone_map(RED, view="Half", look=look, ocio=own) == pytest.approx(RED / 2 + 0.1)
    with pytest.raises(ConfigError, match="no look 'Punchy'; it has 'Half - Lifted'"):
        tone_map(RED, view="Half", look="Punchy", ocio=own)
    assert "--look needs --view" in refusal("map", "a.exr", "--look", "x", status=2)


def test_which_aces_was_used_is_said(tmp_path, monkeypatch):
    source = write_exr(tmp_path / "a.exr", np.ones((4, 4, 3), "f4"), colorInteropID="lin_ap1_scene")
    studio = aces_config(tmp_path)
    monkeypatch.setenv("OCIO", studio)
    assert "built-in 'ACES 2.0" in hdrtm("map", source, "--view", "aces").stderr
    said = hdrtm("map", source, "--view", "aces", "--ocio", studio, "-v").stderr
    assert "view: 'ACES 1.0 - SDR Video'" in said and "warning" not in said


@pytest.mark.parametrize("display", ["Rec.2100-PQ - Display", "ST2084-P3-D65 - Display"])
def test_an_hdr_view_is_encoded_once(tmp_path, display):
    import PyOpenColorIO as ocio

    name, light = "ACES 2.0 - HDR 1000 nits (P3 D65)", random_colours(8, 8).astype("f4")
    source = write_exr(tmp_path / "a.exr", light)
    flags = "--view", name, "--display", display
    assert hdrtm("map", source, *flags, "--hdr").stderr == ""
    transform = ocio.DisplayViewTransform("lin_rec709", "Rec.2100-PQ - Display", name)
    aces = ocio.Config.CreateFromFile(view.ACES_CONFIG)
    aces.getProcessor(transform).getDefaultCPUProcessor().applyRGB(light)
    assert np.abs(read_png(tmp_path / "a.png") / 65535 - light).max() < 1 / 1023
    assert "add --hdr" in hdrtm("map", source, *flags).stderr
    assert "HDR view" in refusal("map", source, *flags, "--gain-map", status=2)


@pytest.mark.skipif(not COMPILED, reason="only the compiled kernels use a table")
def test_a_run_bakes_its_table_once(tmp_path, monkeypatch):
    bakes, bake = [], view_table.bake
    monkeypatch.setattr(view, "BAKED_PIXELS", 0)
    monkeypatch.setattr(view, "_last_table", {})
    monkeypatch.setattr(view_table, "bake", lambda exact: bakes.append(1) or bake(exact))
    for name in "abc":
        write_exr(tmp_path / f"{name}.exr", np.ones((4, 4, 3), "f4"))
    hdrtm("map", tmp_path, "--view", "Half", "--ocio", config(tmp_path))
    assert len(bakes) == 1
