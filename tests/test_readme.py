"""The README's commands, as written and in order, in a copy of what they need."""

import os
import re
import shlex
import shutil
import subprocess

import pytest

from support import HDRTM, ROOT

README = (ROOT / "README.md").read_text("utf-8")


@pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="needs make and sh")
def test_every_command_runs(tmp_path):
    shutil.copytree(ROOT / "sample_hdr", tmp_path / "sample_hdr")
    for name in ("Makefile", "pyproject.toml", "setup.py"):
        shutil.copy(ROOT / name, tmp_path)
    # This installation stands in for the one that make would set up, and this run for its tests.
    programs = {"hdrtm": f'exec {shlex.join(HDRTM)} "$@"', "pytest": "touch tested", "python": ""}
    folder = tmp_path / ".venv/bin"
    folder.mkdir(parents=True)
    for name, script in programs.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    (folder / "activate").write_text(f"PATH={shlex.quote(str(folder))}:$PATH\n")
    for name in ("installed", "installed-dev"):
        (folder.parent / name).touch()

    script = "".join(re.findall(r"```sh\n(.*?)```", README, re.DOTALL))
    outer_make = "MAKEFLAGS", "MAKELEVEL", "VENV"
    environment = {key: value for key, value in os.environ.items() if key not in outer_make}
    result = subprocess.run(
        ["sh", "-exc", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert "warning" not in result.stderr
    assert (tmp_path / "tested").exists() and len([*tmp_path.glob("out/demo/*.png")]) == 3
    outputs = re.findall(r"(?:-o|--html) (\S+)", script)
    assert len(outputs) > 8 and all((tmp_path / one).exists() for one in outputs)
