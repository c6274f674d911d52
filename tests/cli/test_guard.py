"""No slip of the hand costs a file."""

import ast
import json
import os
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import click
import numpy as np
import pytest
import tifffile
from PIL import Image

import support
from hdrtm_cli.cli import hdrtm as root
from hdrtm_cli.config import RULES
from inline import hdrtm, refusal, tree
from platforms import try_symlink
from support import ROOT, radiance_bytes, rgbe_pixels, textured_scene, write_exr, write_pfm

SCENE = textured_scene()
RELEASE = ROOT / "tests/compatibility/0.1.0"
RATINGS = "scene,operator,score\na,paper,5\n"
NLPD = "--metric", "nlpd"

# Arguments with which each command works, and its options that name something to write.
COMMANDS = {
    "map": (["a.exr"], {"--output", "--report", "--html", "--dump-layers", "--name"}),
    "merge": (["f0.png", "f1.png", "--ev", "0,2"], {"--output", "--report", "--name"}),
    "decompose": (["a.exr"], {"--output", "--report", "--name"}),
    "evaluate": (["a.exr", "seen.png", *NLPD], {"--csv", "--html", "--markdown", "--latex"}),
    "bench": (["a.exr", "-c", "linear", "--repeats", "1", *NLPD], {"--output"}),
    "codec encode": (["a.exr"], {"--output"}),
    "codec decode": (["a.hsc"], {"--output"}),
    "presets": ([], set()),
}
# Every other option that takes free text. A new one must be put here or above.
READ_OR_NO_FILE = {
    "--config",
    "--set",
    "--scheduler",
    "--reference",
    "--peer",
    "--vary",
    "--frames",
    "--baseline",
}


def commands(group=root, above=()):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from commands(command, (*above, name))
        else:
            yield " ".join((*above, name)), command


def output_options():
    for name, command in commands():
        for option in command.params:
            free_text = isinstance(option.type, (click.Path, click.File, type(click.STRING)))
            flag = max(option.opts, key=len)
            is_setting = option.name in RULES
            if (
                flag.startswith("--")
                and free_text
                and not is_setting
                and flag not in READ_OR_NO_FILE
            ):
                yield name, flag


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    """Files that only --force may replace."""
    folder = tmp_path_factory.mktemp("originals")
    write_exr(folder / "b.exr", SCENE)
    write_pfm(folder / "b.pfm", SCENE)
    (folder / "b.hdr").write_bytes(radiance_bytes(rgbe_pixels()[0]))
    (folder / "cut.exr").write_bytes((folder / "b.exr").read_bytes()[:40])
    tifffile.imwrite(folder / "float.tif", SCENE, photometric="rgb")
    mosaic = np.zeros((32, 32), np.uint16)
    dng = [(50706, "B", 4, (1, 4, 0, 0))]
    tifffile.imwrite(folder / "raw.dng", mosaic, photometric=32803, extratags=dng)
    shutil.copy(folder / "raw.dng", folder / "raw.tif")
    shutil.copy(folder / "b.exr", folder / "misnamed.png")
    phone = (RELEASE / "stamped/scene.jpg").read_bytes()
    (folder / "phone.jpg").write_bytes(phone.replace(b'{"hdrtm"', b'{"phone"'))
    Image.new("RGB", (8, 8)).save(folder / "pq.png")
    plain, chunk = (folder / "pq.png").read_bytes(), b"cICP\x09\x10\0\1"
    tag = b"\0\0\0\4" + chunk + zlib.crc32(chunk).to_bytes(4)
    (folder / "pq.png").write_bytes(plain[:33] + tag + plain[33:])
    texts = {"viewer.csv": RATINGS, "look.yaml": "exposure: 1\n", "notes": "mine\n"}
    texts |= {"package.json": '{"name": 1}', "index.html": "<!doctype html><title>Me</title>"}
    texts["notes.html"] = "<!doctype html><title>hdrtm report</title><p>My notes on hdrtm"
    for name, text in (texts | {"budget.csv": "a,b\n1,2\n"}).items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, originals):
    monkeypatch.chdir(shutil.copytree(originals, tmp_path / "here"))
    write_exr(Path("a.exr"), SCENE)
    for name, gain in ("seen", 1), ("f0", 0.5), ("f1", 2):
        support.write_png(Path(f"{name}.png"), support.simple_curve(SCENE * gain))
    shutil.copy(RELEASE / "scene.hsc", "a.hsc")


def test_every_output_option_is_known():
    for name, _ in commands():
        assert {flag for owner, flag in output_options() if owner == name} == COMMANDS[name][1]


@pytest.mark.parametrize(("command", "option"), list(output_options()))
def test_every_output_option_against_every_kind_of_original(command, option, originals):
    links = ["link.png"] if try_symlink("b.exr", "link.png") else []
    before, arguments = tree(), COMMANDS[command][0]
    for victim in [*os.listdir(originals), *links, arguments[0]]:
        result = hdrtm(*command.split(), *arguments, option, victim, status=None)
        assert result.returncode or option == "--name", victim  # which may add a suffix
        assert "Missing" not in result.stderr and "No such option" not in result.stderr
        assert before.items() <= tree().items(), victim


@pytest.mark.parametrize(("command", "option"), list(output_options()))
@pytest.mark.parametrize("flag", ["--force", "-q", "--no-such-flag"])
def test_no_output_option_takes_a_flag_for_its_value(command, option, flag):
    before = sorted(os.listdir())
    flag = "-h" if flag == "-q" and command.startswith("codec") else flag
    line = refusal(*command.split(), *COMMANDS[command][0], option, flag, status=2)
    assert f"{option} needs a value" in line and sorted(os.listdir()) == before


@pytest.mark.parametrize(
    "line", ["map a.exr --dump-layers -", "decompose a.exr -o -", "bench a.exr -c linear -o -"]
)
def test_a_dash_is_no_folder(line):
    assert "folder" in refusal(*line.split(), status=2) and not os.path.exists("-")


def test_a_value_may_start_with_a_dash():
    hdrtm("map", "a.exr", "--exposure", "-1", "-o", "-dark.png", "--report", "./--dry-run")
    assert os.path.exists("-dark.png") and os.path.exists("--dry-run")


def test_only_the_guard_replaces_files():
    """Others may write only in a temporary folder of their own."""
    for path in (ROOT / "hdrtm_cli").rglob("*.py"):
        imported = {
            alias.name
            for node in ast.walk(ast.parse(path.read_bytes()))
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }
        assert "write_whole" not in imported or path.name == "guard.py", path


@pytest.mark.parametrize(
    ("line", "lost", "what"),
    [
        ("map --report b.exr a.exr", "b.exr", "an HDR original"),
        ("evaluate a.exr seen.png --metric nlpd --csv b.exr", "b.exr", "an HDR original"),
        ("evaluate a.exr seen.png --metric nlpd --html b.exr", "b.exr", "an HDR original"),
        ("evaluate --ratings --csv viewer.csv other.csv", "viewer.csv", "not a table of results"),
        ("codec encode a.exr -o b.exr", "b.exr", "an HDR original"),
        ("map a.exr -o float.tif", "float.tif", "an HDR original"),
        ("map a.exr --report seen.png", "seen.png", "a picture"),
    ],
)
def test_a_slip_is_refused_before_any_work_unless_forced(line, lost, what):
    if line.startswith("codec"):
        pytest.importorskip("constriction")
    Path("other.csv").write_text(RATINGS)
    before = tree()
    assert f"{lost}: exists and is {what}" in refusal(*line.split())
    assert tree() == before
    hdrtm(*line.split(), "--force")
    assert tree()[lost] != before[lost]


@pytest.mark.parametrize(
    "line",
    [
        "map a.exr -o new.png",
        "map a.exr --gain-map -o new.jpg",
        "map a.exr --report new.json",
        "map a.exr --html new.html",
        "evaluate a.exr seen.png --metric nlpd --csv new.csv",
        "evaluate a.exr seen.png --metric nlpd --html new.html",
        "evaluate --ratings viewer.csv --csv new.csv",
    ],
)
def test_a_typed_name_replaces_an_empty_file_and_then_our_own(line):
    target = Path(line.split()[-1])
    target.touch()
    for exposure in (1, 2):
        earlier = target.stat().st_ino
        hdrtm(*line.split(), "--set", f"exposure={exposure}")
        assert target.stat().st_size and target.stat().st_ino != earlier


def test_a_typed_name_replaces_an_ordinary_picture():
    hdrtm("map", "a.exr", "-o", "seen.png")
    assert b'"hdrtm"' in Path("seen.png").read_bytes()


def test_not_even_force_replaces_a_config_that_another_extends():
    Path("mine.yaml").write_text("extends: look.yaml\n")
    line = refusal("map", "a.exr", "-c", "mine.yaml", "--report", "look.yaml", "--force")
    assert "would replace an input" in line


@pytest.mark.skipif(sys.platform == "win32", reason="has no /dev")
@pytest.mark.parametrize("name", ["-", "/dev/stdout", "/dev/fd/1", "link"])
def test_stdout_is_appended_to(name):
    os.symlink("/dev/stdout", "link")
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        command = [*support.HDRTM, "evaluate", "--ratings", "viewer.csv", "--csv", name]
        subprocess.run(command, stdout=log, check=True)
    text = Path("log").read_text()
    assert text.startswith("earlier\n") and "paper,1,5.0" in text and not os.path.exists("-")


def test_the_report_may_go_to_stdout_but_not_with_the_picture(capfd):
    hdrtm("map", "a.exr", "--report", "-")
    assert json.loads(capfd.readouterr().out)["summary"]["done"] == 1
    assert "two outputs" in refusal("map", "a.exr", "-o", "-", "--report", "-", status=2)
