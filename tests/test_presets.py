import pytest
import yaml

from hdrtm_cli import load_config
from hdrtm_cli.config import RULES, Settings
from hdrtm_cli.config.presets import PRESETS as FOLDER
from hdrtm_cli.config.presets import config_files, summaries, to_yaml
from hdrtm_cli.errors import ConfigError
from support import PRESETS, ROOT

TEXT = "# réglages\nextends: paper\nlambda2: 0.0001\niterations: 9\n"


def load(tmp_path, content):
    path = tmp_path / "look.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_config(path)


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("0.0001", "1e-4"),
        TEXT.replace("0.0001", '"0.0001"').replace("9", "'9'"),
        TEXT.replace("paper", "PAPER"),
        TEXT.replace("9", "9.0").replace("iterations", "Iterations"),
        '{"extends": "paper", "lambda2": 1e-4, "iterations": 9}',
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert load(tmp_path, content) == load_config("paper", lambda2=0.0001, iterations=9)


@pytest.mark.parametrize("content", ["", "# nothing yet\n", "---\n", b"\xef\xbb\xbf"])
def test_an_empty_file_is_the_default(tmp_path, content):
    assert load(tmp_path, content) == Settings()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("exposure: 1\n\tdetail: 2\n", "line 2: .*tab"),
        ("exposure:\t1\n", "line 1: .*tab"),
        ("detail: 1\nexposure: 0,5\n", "line 2: .*decimal comma"),
        ("detail: 1\nexposure: 1\ndetail: 2\n", "line 3: 'detail' is repeated from line 1"),
        ("lamda1: 1\n", "line 1: .*did you mean 'lambda1'"),
        ("extend: paper\n", "line 1: .*'extends'"),
        ("contrast: 99\n", "from 0.1 to 4"),
        ("contrast: .nan\n", "from 0.1 to 4"),
        ("iterations: 2.5\n", "whole number"),
        ("extends: papre\n", "did you mean 'paper'"),
        ("extends:\n", "line 1: '' is neither"),
        ("extends: look.yaml\n", "circle"),
        ("- exposure\n", "key: value"),
        ("exposure: !!python/object/apply:os.getpid []\n", "one plain value"),
        ("exposure: " + "[" * 20_000, "nested too deeply"),
        ("#" * 70_000, "64 KiB"),
        ("layer: Ébauche\n".encode("cp1252"), "UTF-8"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(ConfigError, match=message):
        load(tmp_path, content)


def test_a_file_extends_another_beside_it(tmp_path):
    (tmp_path / "house.yaml").write_text("extends: plus\nexposure: 1\ndetail: 2\n")
    settings = load(tmp_path, "detail: 3\nextends: house.yaml\n")
    assert (settings.resampling, settings.exposure, settings.detail) == ("bicubic", 1, 3)
    files = [tmp_path / "look.yaml", tmp_path / "house.yaml", FOLDER / "plus.yaml"]
    assert config_files(files[0]) == list(map(str, [*files, FOLDER / "paper.yaml"]))


def test_a_long_chain_is_no_circle_but_a_long_circle_is(tmp_path):
    for link in range(40):
        (tmp_path / f"{link}.yaml").write_text(f"extends: {link + 1}.yaml\nquality: {link + 1}\n")
    (tmp_path / "40.yaml").write_text("extends: plus\n")
    assert load_config(tmp_path / "0.yaml") == load_config("plus", quality=1)
    (tmp_path / "40.yaml").write_text(f"extends: ../{tmp_path.name}/3.yaml\n")
    with pytest.raises(ConfigError, match=r"40\.yaml, line 1: .*circle, back to .*3\.yaml"):
        load_config(tmp_path / "0.yaml")


def test_an_ocio_path_is_relative_to_the_file_that_gives_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "show").mkdir()
    (tmp_path / "show/house.yaml").write_text("view: Film\nocio: colour/config.ocio\n")
    wanted = str(tmp_path / "show/colour/config.ocio")
    assert load(tmp_path, "extends: show/house.yaml\n").ocio == wanted
    printed = to_yaml(load_config("show/house.yaml"))
    assert load(tmp_path / "show", printed).ocio == wanted
    for name in ("ocio://default", ""):
        assert load(tmp_path, f"ocio: {name}\n").ocio == name


def test_every_preset_is_summed_up_in_a_sentence():
    assert list(summaries()) == PRESETS
    for name, summary in summaries().items():
        assert summary.endswith(".") and len(summary) < 100 and summary[0] != "#", name


@pytest.mark.parametrize("preset", PRESETS)
def test_printed_settings_load_again_in_any_yaml_reader(tmp_path, preset):
    settings = load_config(preset, layer="Vue: #1 «é»", exposure=1e-5, panorama=True)
    assert load(tmp_path, to_yaml(settings)).in_effect() == settings.in_effect()
    assert yaml.safe_load(to_yaml(settings)) == settings.in_effect()


def test_natural_spells_out_the_defaults():
    assert load_config("natural") == Settings()


def test_paper_does_not_lean_on_the_defaults():
    spelt = yaml.safe_load((ROOT / "configs/paper.yaml").read_text("utf-8"))
    method = {key for key, rule in RULES.items() if rule.applies_to("published")}
    general = {key for key, rule in RULES.items() if rule.applies_to("linear")}
    assert method - general - spelt.keys() == {"detail", "solver"}
