"""What must hold of an install, on every Python and platform."""

import subprocess
import sys

import pytest

import makers as make
from hdrtm_cli import read_hdr
from support import SAMPLES, hdrtm, read_png, textured_scene, write_pfm

WITHOUT_WHEELS = """
import sys
sys.modules.update(constriction=None, pyamg=None)
from hdrtm_cli.cli import main
main()
"""


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("map a.pfm", None),
        ("map a.pfm -c wls", "operator wls needs pyamg, which has no wheel"),
        ("codec encode a.pfm -o a.hsc", "the codec needs constriction, which has no wheel"),
    ],
)
def test_only_wls_and_the_codec_are_missing_and_they_say_why(command, cause, tmp_path):
    write_pfm(tmp_path / "a.pfm", textured_scene())
    words = [sys.executable, "-c", WITHOUT_WHEELS, *command.split()]
    result = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    if cause:
        (line,) = result.stderr.splitlines()
        assert result.returncode == 1 and cause in line
    else:
        assert result.returncode == 0 and (tmp_path / "a.png").exists()


def test_heic_names_the_package_that_it_needs(tmp_path, monkeypatch):
    av1 = make.avif(make.PQ_CODES)
    (tmp_path / "a.heic").write_bytes(av1.replace(b"av01", b"hvc1"))
    for name in ("pi_heif", "pillow_heif"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ValueError, match="pip install pillow-heif"):
        read_hdr(tmp_path / "a.heic")


def test_pillow_stands_in_for_simplejpeg(tmp_path, monkeypatch):
    (tmp_path / "a.jpg").write_bytes(make.jpeg_pair(make.GAIN, make.ISO + make.iso_record()))
    usual = [read_hdr(tmp_path / "a.jpg", max_size=size) for size in (0, 12)]
    monkeypatch.setitem(sys.modules, "simplejpeg", None)
    for size, expected in zip((0, 12), usual, strict=True):
        assert read_hdr(tmp_path / "a.jpg", max_size=size) == pytest.approx(expected, rel=0.03)


def test_the_command_runs_from_end_to_end_with_threads_and_with_workers(tmp_path):
    hdrtm("map", SAMPLES / "sunlit_room.exr", "-o", tmp_path / "alone.png")
    sources = SAMPLES / "sunlit_room.exr", SAMPLES / "lamplight.hdr"
    hdrtm("map", *sources, "-o", tmp_path, "-j", 2, "--dump-layers", tmp_path)
    alone = read_png(tmp_path / "alone.png")
    assert alone.std() > 20 and (read_png(tmp_path / "sunlit_room.png") == alone).all()


def test_a_task_under_a_time_limit_can_load_a_library(tmp_path):
    """On Windows, SciPy's OpenBLAS once waited for the thread that read the worker's stdin."""
    pytest.importorskip("pyamg", reason="only wls loads SciPy's linear algebra in the task")
    source = write_pfm(tmp_path / "a.pfm", textured_scene())
    hdrtm("map", source, "-c", "wls", "--timeout", 100)
    assert read_png(tmp_path / "a.png").std() > 20


def test_both_names_give_the_same_functions_and_load_them_late():
    program = """
import sys, hdrtm, hdrtm_cli
assert "numpy" not in sys.modules and dir(hdrtm) == dir(hdrtm_cli)
from hdrtm import *
assert all(globals()[name] is getattr(hdrtm_cli, name) for name in hdrtm_cli.__all__)
assert load_config("paper").operator == "published"
"""
    subprocess.run([sys.executable, "-c", program], check=True)
