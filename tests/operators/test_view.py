import numpy as np
import pytest

from hdrtm_cli import tone_map
from hdrtm_cli.errors import ConfigError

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
