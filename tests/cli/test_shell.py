"""The habits of shells, Makefiles and render folders."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import imagecodecs
import pytest
from PIL import Image

import support
from hdrtm_cli.cli import hdrtm as root
from hdrtm_cli.config import RULES
from inline import hdrtm, refusal, tree
from platforms import posix_only
from support import HDRTM, PRESETS, read_png, textured_scene, write_exr, write_pfm

SCENE = textured_scene(24, 32)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


@pytest.fixture(autouse=True)
def scene_in_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MAKELEVEL", raising=False)
    write_exr(tmp_path / "a.exr", SCENE)


def piped(data, *arguments):
    return subprocess.run([*HDRTM, *arguments], input=data, capture_output=True)


def on_terminal(*arguments, stream):
    ours, theirs = os.openpty()
    result = subprocess.run([*HDRTM, *arguments], **{"stderr": theirs, stream: theirs})
    return result.returncode, os.read(ours, 9999).decode()


def planned(*arguments, status=0):
    lines = hdrtm("map", *arguments, "--dry-run", status=status).stdout.splitlines()
    return [Path(line.split("\t")[2]).as_posix() for line in lines]


def test_from_stdin_to_stdout():
    hdrtm("map", "a.exr")
    before = tree()
    result = piped(before["a.exr"], "map", "-", "-o", "-")
    assert (imagecodecs.png_decode(result.stdout) == read_png("a.png")).all()
    result = piped(before["a.exr"], "map", "-", "--format", "jpg", "--timeout", "60")
    assert result.stdout.startswith(b"\xff\xd8") and tree() == before and not result.stderr


def test_bad_stdin_is_called_stdin():
    result = piped(b"", "map", "-", "-o", "b.png")
    assert (result.returncode, result.stderr.strip()) == (1, b"hdrtm: stdin: the file is empty")


@posix
@pytest.mark.parametrize(("stream", "flags"), [("stdout", ["a.exr", "-o"]), ("stdin", [])])
def test_never_a_terminal(stream, flags):
    status, said = on_terminal("map", *flags, "-", stream=stream)
    assert status == 2 and "terminal" in said and said.count("\n") == 1


@posix
def test_never_a_terminal_by_its_own_name():
    _, terminal = os.openpty()
    assert "terminal" in refusal("map", "a.exr", "-o", os.ttyname(terminal), status=2)
    hdrtm("map", "a.exr", "-o", os.devnull)


def test_a_report_on_stdout_has_it_alone():
    report = support.hdrtm("decompose", "a.exr", "--report", "-").stdout
    assert json.loads(report)["summary"]["done"] == 1
    assert "choose one" in refusal("decompose", "a.exr", "--report", "-", "--json", status=2)


@posix
def test_a_terminal_sees_the_codec_at_work():
    pytest.importorskip("constriction")
    status, said = on_terminal("codec", "encode", "a.exr", "-o", "a.hsc", stream="stderr")
    assert status == 0 and "Encoding... 0 s" in said and "\rwrote a.hsc in " in said


@posix
def test_a_terminal_sees_a_sign_of_life_and_what_was_written():
    status, said = on_terminal("map", "a.exr", stream="stderr")
    assert status == 0 and "Mapping... 0 s" in said and "\rwrote a.png in " in said


@pytest.mark.parametrize("pattern", ["s.####.pfm", "s.%04d.pfm", "s.0*.pfm", "s.00??.pfm"])
def test_patterns(pattern):
    for name in ("0001", "0002", "0005", "0007", "12", "final"):
        write_pfm(Path(f"[x]/s.{name}.pfm"), SCENE)
    assert planned(f"[x]/{pattern}") == [f"[x]/s.000{number}.png" for number in (1, 2, 5, 7)]
    said = hdrtm("map", f"[x]/{pattern}", "--dry-run").stderr
    assert ("3 missing frames: 3-4, 6" in said) == (pattern[2] in "#%")


def test_a_file_with_that_very_name_wins_and_no_match_is_an_error():
    for name in ("s#.pfm", "s1.pfm", "[a].exr"):
        write_pfm(Path(name), SCENE)
    assert planned("s#.pfm", "[a].exr") == ["s#.png", "[a].png"]
    assert "none that matches" in refusal("map", "t.####.exr")
    assert "give -o a folder" in refusal("map", "s*.pfm", "-o", "b.png", status=2)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["{parent}-{stem}_{preset}", "-c", "paper"], "out/day-b_paper.png"),
        (["{preset}/{stem}.jpg"], "out/natural/b.jpg"),
        (["{layer}/{stem}", "--layer", "../.."], "out/.._../b.png"),
        (["{layer}/{stem}", "--layer", ".."], "out/_/b.png"),
    ],
)
def test_name_templates(flags, expected):
    write_pfm(Path("day/b.pfm"), SCENE)
    assert planned("day", "-o", "out", "--name", *flags) == [expected]


@pytest.mark.parametrize(
    "template", ["../{stem}", "/tmp/x", "a/../../x", "..\\x", "C:x", "", "{stem.x}", "{0}", "{"]
)
def test_a_name_cannot_leave_the_folder_or_run_code(template):
    assert "--name" in refusal("map", "a.exr", "-o", "out", "--name", template, status=2)


@pytest.mark.parametrize(
    ("name", "remedy"), [("pan.mp4", "ffmpeg"), ("x.GIF", "ffmpeg"), ("x.heic", ".png, .jpg")]
)
def test_a_suffix_that_we_do_not_write_is_no_folder_unless_meant(name, remedy):
    assert remedy in refusal("map", "a.exr", "-o", name, status=2)
    assert os.listdir() == ["a.exr"]
    hdrtm("map", "a.exr", "-o", f"{name}/")
    assert planned("a.exr", "-o", name) == [f"{name}/a.png"]


def test_an_output_given_as_an_input_suggests_o():
    assert "map a.exr -o b.png" in refusal("map", "a.exr", "b.png")
    hdrtm("map", "a.exr")
    assert "1 skipped" in hdrtm("map", "a.exr", "a.png").stderr  # as * gives


@pytest.mark.parametrize("names", ["a.exr out", ". b.png", "a.exr a.exr b.jpg", "a.exr pan.mp4"])
def test_any_last_name_that_looks_like_an_output_suggests_o(names):
    assert "needs -o" in hdrtm("map", *names.split(), status=1).stderr


def test_a_stray_picture_beside_one_source_fails_alone():
    Image.new("RGB", (8, 8)).save("b c.jpg")
    assert "-o 'b c.jpg'" in hdrtm("map", "a.exr", "b c.jpg", status=1).stderr
    assert os.path.exists("a.png")


def test_evaluate_and_codec_take_stdin_and_wildcards_too():
    write_exr(Path("a.exr"), textured_scene(168, 168))
    hdrtm("map", "a.exr", "-c", "linear")
    (named,) = json.loads(hdrtm("evaluate", "*.exr", "?.png", "--json").stdout)
    result = piped(Path("a.png").read_bytes(), "evaluate", "a.exr", "-", "--json")
    assert json.loads(result.stdout) == [pytest.approx(named | {"ldr": "-"})]
    for viewer in (1, 2):
        Path(f"v{viewer}.csv").write_text(f"operator,score\nours,{viewer}")
    assert json.loads(hdrtm("evaluate", "--ratings", "v*.csv", "--json").stdout)[0]["mean"] == 1.5
    pytest.importorskip("constriction")
    assert "names 2 files" in refusal("codec", "encode", "a.*", "-o", "a.hsc", status=2)


def test_a_layer_is_found_however_its_accents_are_composed():
    write_exr(Path("b.exr"), {f"\u00e9t\u00e9.{name}": SCENE[..., 0].copy() for name in "RGB"})
    hdrtm("map", "b.exr", "--layer", "e\u0301te\u0301")
    assert read_png("b.png").any()


@pytest.mark.parametrize("output", ["a.png", "."])
@pytest.mark.parametrize("touched", ["a.exr", "look.yaml", "base.yaml", "Makefile"])
def test_a_skipped_target_becomes_newer_than_its_prerequisites(output, touched, monkeypatch):
    files = {"look.yaml": "extends: base.yaml", "base.yaml": "exposure: 1", "Makefile": ""}
    for name, text in files.items():
        Path(name).write_text(text)
    command = "map", "a.exr", "-c", "look.yaml", "-o", output
    hdrtm(*command)
    for name in os.listdir():
        os.utime(name, (1e9, 1e9))
    hdrtm(*command)
    assert os.path.getmtime("a.png") == 1e9
    os.utime(touched)
    if touched == "Makefile":
        monkeypatch.setenv("MAKELEVEL", "1")
    assert "1 skipped" in hdrtm(*command).stderr
    assert os.path.getmtime("a.png") >= os.path.getmtime(touched)


@pytest.mark.parametrize("name", ["empty.exr", "missing.exr", "cut.exr", "plain.png"])
def test_a_dry_run_foresees_what_a_header_tells(name):
    Path("empty.exr").touch()
    Path("cut.exr").write_bytes(Path("a.exr").read_bytes()[:30])
    Image.new("RGB", (4, 4)).save("plain.png")
    result = hdrtm("map", name, "-o", "out", "--dry-run", "--force", status=1)
    assert result.stdout.startswith("fail\t") and name in result.stderr


def test_presets_are_listed_a_line_each():
    lines = [line.split(maxsplit=1) for line in hdrtm("presets").stdout.splitlines()]
    assert sorted(name for name, _ in lines) == PRESETS


@pytest.mark.parametrize("command", sorted(root.commands.keys() - {"codec", "presets"}))
def test_help_has_groups_and_ends_with_examples(command):
    text = hdrtm(command, "--help").stdout
    assert "\nOutput:\n" in text and "\nRunning:\n" in text
    examples = text.partition("\nExamples:\n")[2].splitlines()
    assert examples and all(line.startswith(f"  hdrtm {command}") for line in examples)


def test_help_gives_the_range_of_every_numeric_setting():
    options = [one for one in root.commands["map"].params if one.name in RULES]
    numeric = [one for one in options if RULES[one.name].limits]
    text = " ".join(hdrtm("map", "--help").stdout.split())
    assert numeric and "[-32 to 32; default: 0]" in text
    for option in numeric:
        assert re.search(rf"{option.opts[0]} \w+ [^[]*\[-?[\d.]+ to [\d.]+;", text), option.name


@pytest.mark.parametrize(
    ("words", "offer"), [("-c pap", "plain,paper"), ("--format we", "plain,webp"), ("a", "file,a")]
)
def test_completion(words, offer):
    asked = {"COMP_WORDS": f"hdrtm map {words}", "COMP_CWORD": str(len(words.split()) + 1)}
    environment = os.environ | asked | {"_HDRTM_COMPLETE": "bash_complete"}
    assert support.hdrtm(env=environment).stdout.split() == [offer]


def test_decompose_prints_json():
    (row,) = json.loads(hdrtm("decompose", "a.exr", "--json").stdout)
    assert os.path.exists(row["layers"]) and row["input"] == "a.exr"
    assert f"B2 {row['entropy']['B2']:.3f}" in hdrtm("decompose", "a.exr").stdout


@pytest.mark.parametrize("pattern", ["*.####.exr", "s?#?.%04d.*", "*####.exr"])
def test_wildcards_mix_with_a_frame_number(pattern):
    for name in ("s1#a.0001", "s1#a.0003", "s2#a.0002"):
        write_exr(Path(f"{name}.exr"), SCENE)
    result = hdrtm("map", pattern, "--dry-run")
    (warning,) = result.stderr.splitlines()
    assert "s1#a." in warning and warning.endswith("1 missing frame: 2")
    assert result.stdout.count("write") == 3
    assert planned("s2#a*") == ["s2#a.0002.png"]


@posix_only("control characters in names")
def test_a_tab_or_a_line_break_in_a_name_adds_no_column_or_row():
    os.rename("a.exr", "a\tb\nc.exr")
    (row,) = hdrtm("map", "a\tb\nc.exr", "--dry-run").stdout.splitlines()
    assert row.split("\t") == ["write", r"a\tb\nc.exr", r"a\tb\nc.png"]
