import numpy as np
import pytest

from hdrtm_cli import tone_map
from hdrtm_cli._kernels import COMPILED
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.operators import view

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
