import ast
import subprocess
import sys

import pytest

from support import ROOT, SAMPLES

PACKAGE = ROOT / "hdrtm_cli"
TOP_TO_BOTTOM = [
    *["__main__", "__init__", "cli", "api", "bench", "tasks", "batch", "formats", "codec"],
    *["metrics", "merging", "temporal", "operators", "layers", "sparse", "scene", "_kernels"],
    *["config", "rows", "threads", "arrays", "errors", "version"],
]


def imports_by_part():
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from ((part, f"{node.module}.{alias.name}") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((part, alias.name) for alias in node.names)


def test_imports_point_down():
    for part, name in imports_by_part():
        if name.startswith("hdrtm_cli."):
            assert TOP_TO_BOTTOM.index(part) <= TOP_TO_BOTTOM.index(name.split(".")[1]), (
                part,
                name,
            )


def test_only_the_command_line_knows_click_and_batch_knows_no_pixels():
    assert {part for part, name in imports_by_part() if name.startswith("click")} == {"cli"}
    assert "batch" not in {part for part, name in imports_by_part() if name.startswith("numpy")}


def modules_loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "hdrtm_cli", *map(str, arguments)]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


@pytest.mark.parametrize("command", [[], ["map"], ["codec", "encode"]])
def test_help_does_not_load_numpy(command):
    loaded = modules_loaded_by(*command, "--help")
    assert "click" in loaded and "numpy" not in loaded


def test_one_picture_loads_only_what_it_needs_and_a_rerun_not_even_numpy(tmp_path):
    command = "map", SAMPLES / "lamplight.hdr", "-o", tmp_path / "out.png"
    loaded = modules_loaded_by(*command)
    heavy = {"scipy", "joblib", "tqdm", "imageio", "PIL", "yaml", "OpenEXR", "constriction"}
    assert "numpy" in loaded and not heavy & loaded
    assert "numpy" not in modules_loaded_by(*command)
