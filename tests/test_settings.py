"""No setting is ignored in silence, and none that is ignored makes an output stale."""

import warnings

import numpy as np
import pytest

import hdrtm_cli
from compatibility.record import made_scene, write_bracket, write_scene
from hdrtm_cli.config import OPERATORS, RULES
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.rules import MAPPING, Step
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.registry import check_output
from hdrtm_cli.pipeline.picture import map_picture
from inline import hdrtm, tree

# What makes each mode: a source, a preset, and settings.
MODES = {
    "scene": ("scene.exr", "natural", {}),
    "exposed": ("scene.exr", "natural", {"metering": "exposed"}),
    "file": ("scene.exr", "natural", {"metering": "file"}),
    "display": ("pq.png", "natural", {}),
    "display-metered": ("scene.exr", "natural", {"referred": "display"}),
    "phone": ("phone.jpg", "natural", {}),
    "edited-phone": ("phone.jpg", "natural", {"shadows": 1}),
    "one-scale": ("scene.exr", "one-scale", {}),
    "plus": ("scene.exr", "plus", {}),
    "paper": ("scene.exr", "paper", {}),
    "view": ("scene.exr", "natural", {"view": "aces"}),
    "jpeg": ("scene.exr", "linear", {"format": "jpg"}),
    "deep": ("scene.exr", "linear", {"bit_depth": 16}),
    "hdr": ("scene.exr", "linear", {"hdr": True}),
    **{name: ("scene.exr", name, {}) for name in OPERATORS.keys() - {"natural", "published"}},
}
# Values for the settings that no rule below moves far enough.
CHANGES = {
    "max_size": 20,
    "lens_name": "50mm",
    "match": "other.exr",
    "working_megapixels": 0.0005,
    "coarse_size": 9,
    "colorspace": "acescg",
    "view": "aces",
    "display": "Gamma 2.2 Rec.709 - Display",
    "ev": "-1,1",
    "group": "all",
    "operator": "mai",
    "reference": "1",
    "iterations": 2,
    "coarse_iterations": 2,
}
# These act only on a source that has something for them to act on, and tests/formats has such
# sources. Here the source has no second layer, margins, alpha or metadata, and the built-in
# config's only look leaves its colours alone.
NEED_CONTENT = {"layer", "window", "keep_alpha", "metadata", "max_megapixels", "ocio", "look"}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    grain = np.random.default_rng(0).lognormal(0, 0.15, (40, 56, 3))
    grain[:2] = 0  # in 16 bits, all the rest is too noisy for any setting to compress
    hdrtm_cli.save(folder / "scene.exr", made_scene(40, 56) * grain)
    hdrtm_cli.save(folder / "other.exr", 3 * made_scene(40, 56))
    hdrtm("map", folder / "scene.exr", "--hdr", "-o", folder / "pq.png")
    hdrtm("map", folder / "scene.exr", "--gain-map", "-o", folder / "phone.jpg")
    return folder


def other_values(key, settings):
    """Some valid values that are neither the current one nor the default."""
    rule, now = RULES[key], getattr(settings, key)
    if key in CHANGES:
        values = [CHANGES[key]]
    elif rule.choices:
        values = rule.choices
    elif isinstance(now, bool):
        values = [not now]
    else:
        low, high = rule.limits
        values = [type(now)(np.clip(value, low, high)) for value in (now * 3 + 0.7, now / 3 - 0.1)]
    return [value for value in values if value not in (now, rule.default)]


@pytest.mark.parametrize("mode", sorted(MODES))
def test_every_setting_changes_the_output_or_is_warned_about(mode, sources, monkeypatch):
    monkeypatch.chdir(sources)
    source, preset, own = MODES[mode]
    for library in {"view": ["PyOpenColorIO"], "wls": ["pyamg"]}.get(mode, []):
        pytest.importorskip(library)
    settings = hdrtm_cli.load_config(preset, **own)
    if settings.traits.layered and mode != "phone":
        # In 16 bits and with a second scale smaller than the picture, so that small effects show.
        settings = settings.changed({"bit_depth": 16})
        settings = settings.changed({"coarse_size": 20}) if preset == "natural" else settings

    def outcome(settings):
        picture = map_picture(str(sources / source), settings)
        return picture.data, Use(settings, MAPPING).warnings() + picture.warnings

    usual, said = outcome(settings)
    assert not [warning for warning in said if "does not use" in warning]
    silent, wrongly_warned = [], []
    for key in RULES.keys() - NEED_CONTENT - {"view"}:
        accounted_for = []
        for value in other_values(key, settings):
            changed = settings.changed({key: value})
            if Use(changed, MAPPING).why_unused(key) and mode not in ("scene", "paper", "view"):
                continue  # the three modes named check that such a claim is true
            try:
                check_output(changed)
            except ConfigError:  # a refusal is not silent
                break
            data, said = outcome(changed)
            warned = any(key in line.partition(" does not use ")[2].split(", ") for line in said)
            if warned and data != usual:
                wrongly_warned.append(key)
            accounted_for.append(warned or data != usual)
            if accounted_for[-1]:
                break
        if accounted_for and not any(accounted_for):
            silent.append(key)
    # A phone's 8 bits are copied undithered, which is what `dither: false` asks for.
    assert sorted(silent) == (["dither"] if mode == "phone" else [])
    assert sorted(wrongly_warned) == []


def test_a_flag_a_file_and_a_keyword_each_get_one_warning(sources, tmp_path):
    (tmp_path / "look.yaml").write_text("base_gamma: 3\n")
    for given in (["-c", tmp_path / "look.yaml"], ["--set", "base_gamma=3"]):
        said = hdrtm("map", sources / "scene.exr", "-o", tmp_path / "a.png", *given, "--force")
        assert said.stderr == "hdrtm: warning: operator natural does not use base_gamma\n"
    for config, keywords, message in [
        (None, {"base_gamma": 3}, "operator natural does not use base_gamma"),
        (tmp_path / "look.yaml", {}, "operator natural does not use base_gamma"),
        (None, {"hdr": True}, "tone_map does not use hdr"),
    ]:
        with pytest.warns(UserWarning) as caught:
            hdrtm_cli.tone_map(made_scene(8, 8), config, **keywords)
        assert [(str(item.message), item.filename) for item in caught] == [(message, __file__)]


def test_a_folder_of_pq_files_gets_one_warning_with_a_count(sources, tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.png").write_bytes((sources / "pq.png").read_bytes() + b"\0")
    said = hdrtm("map", tmp_path, "-o", tmp_path / "out", "--set", "most_gain=0.1").stderr
    (line,) = [line for line in said.splitlines() if "most_gain" in line]
    assert "a.png and 2 more: a display-referred picture does not use most_gain" in line


@pytest.mark.parametrize("preset", ["natural", "vivid", "paper", "plus", "one-scale", "reinhard"])
def test_presets_and_printed_configs_get_no_warning(preset, sources, tmp_path):
    (tmp_path / "all.yaml").write_text(hdrtm("map", "-c", preset, "--print-config").stdout, "utf-8")
    flags = "-c", tmp_path / "all.yaml", "--bit-depth", 16, "-o", tmp_path / "a.png"
    assert hdrtm("map", sources / "scene.exr", *flags).stderr == ""


def test_a_looks_own_values_get_no_warning_on_a_finished_picture(sources, tmp_path):
    command = "map", sources / "pq.png", "-c", "interior", "-o", tmp_path / "a.png"
    assert hdrtm(*command, "--blacks", 0).stderr == ""
    assert "does not use most_gain" in hdrtm(*command, "--set", "most_gain=0.9").stderr


def test_one_config_serves_every_python_function(sources, tmp_path):
    config = hdrtm_cli.load_config(exposure=1, quality=70, layer="RGB", align=False)
    with warnings.catch_warnings(action="error"):
        light = hdrtm_cli.read_hdr(sources / "scene.exr", config, layer="")
        hdrtm_cli.save(tmp_path / "a.jpg", hdrtm_cli.tone_map(light, config), config)


@pytest.mark.parametrize(
    "ignored", ["quality=50", "sequence_radius=2", "align=no", "max_megapixels=9", "base_gamma=3"]
)
def test_a_setting_that_cannot_change_an_output_leaves_it_current(ignored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_scene(tmp_path / "a.pfm", 8, 8)
    hdrtm("map", "a.pfm")
    before = tree()
    assert "1 skipped" in hdrtm("map", "a.pfm", "--set", ignored).stderr
    assert tree() == before


def test_a_merge_warns_of_a_look(tmp_path):
    write_bracket(tmp_path / "card")
    said = hdrtm("merge", tmp_path / "card", "--set", "exposure=1").stderr
    assert "a merge does not use exposure" in said


def test_the_settings_of_merges_and_sequences_act_only_there():
    settings = hdrtm_cli.load_config(align=False, sequence_radius=2)
    assert set(Use(settings, MAPPING).ignored()) == {"align", "sequence_radius"}
    assert Use(settings, MAPPING | Step.MERGE | Step.SEQUENCE).ignored() == []
