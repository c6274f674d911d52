"""A program or script written against a release keeps working."""

import shlex

import pytest

import hdrtm_cli
from compatibility import record
from inline import hdrtm


def test_every_command_and_flag_takes_what_it_took(facts):
    commands = record.commands()
    for command, flags in facts["commands"].items():
        for flag, then in flags.items():
            now, where = commands[command][flag], f"{command} {flag}"
            assert now["flag"] == then["flag"] and now["repeats"] >= then["repeats"], where
            assert not now["choices"] or set(then["choices"]) <= set(now["choices"]), where
            (low, high), (old_low, old_high) = now["limits"], then["limits"]
            assert low is None or low <= old_low, where
            assert high is None or high >= old_high, where
        required = {flag for flag, now in commands[command].items() if now["required"]}
        assert required <= {flag for flag, then in flags.items() if then["required"]}, command


def test_every_function_takes_what_it_took(facts):
    functions = record.functions()
    for name, then in facts["functions"].items():
        now = functions[name]
        positional = [one for one in then if one[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional, name
        assert all(one in now for one in then), name
        assert all(one in then or one[2] or one[1].startswith("VAR") for one in now), name


def test_every_setting_takes_what_it_took(facts):
    for key, values in facts["settings"].items():
        for value in values:
            assert getattr(hdrtm_cli.load_config(**{key: value}), key) == value


def test_functions_return_what_they_returned(facts):
    radiance = record.made_scene(164, 176)
    quality = hdrtm_cli.tmqi(radiance, radiance / (1 + radiance))
    assert quality._asdict() == pytest.approx(facts["tmqi"], abs=1e-4)
    assert list(quality._fields) == list(facts["tmqi"])
    codes, layers = hdrtm_cli.tone_map(radiance), hdrtm_cli.decompose(radiance)
    assert (codes.shape, codes.dtype) == (radiance.shape, "float32")
    for name in ("S", "B1", "D1", "B2", "D2"):
        plane = getattr(layers, name)
        assert (plane.shape, plane.dtype) == (radiance.shape[:2], "float32")
    assert abs(layers.D1 + layers.D2 + layers.B2 - layers.S).max() < 1e-5
    with pytest.raises(ValueError, match=r"missing\.exr"):
        hdrtm_cli.read_hdr("missing.exr")


def test_a_script_gets_the_same_statuses_files_fields_and_columns(facts, tmp_path, monkeypatch):
    def run(command, _):
        return hdrtm(*shlex.split(command), status=None)

    monkeypatch.chdir(tmp_path)
    record.prepare(tmp_path)
    lost = {
        command: sorted(set(then) - set(record.observe(command, tmp_path, run)))
        for command, then in facts["script"].items()
    }
    assert {command: what for command, what in lost.items() if what} == {}
