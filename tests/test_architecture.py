import ast
import fnmatch
import subprocess
import sys
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate

import pytest

from hdrtm_cli.config.operators import OPERATORS, VIEW
from hdrtm_cli.formats.registry import FORMATS
from support import ROOT, SAMPLES

PACKAGE = ROOT / "hdrtm_cli"
TOP_TO_BOTTOM = [
    *[
        "__main__",
        "__init__",
        "cli",
        "imageio_plugin",
        "api",
        "research",
        "batch",
        "pipeline",
        "formats",
    ],
    *["development", "merging", "temporal", "operators", "layers", "scene", "resample", "_kernels"],
    *["config", "bands", "arrays", "errors", "version"],
]


def imported_by(source, modules=()):
    """Every name that the source imports: at the top, in a function, or through `import_module`."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import():
                yield from (alias.name for alias in node.names)
            case ast.ImportFrom():
                assert node.level == 0, "imports are absolute"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)
            case ast.Call(ast.Name("import_module") | ast.Attribute(attr="import_module"), [name]):
                # A field of an f-string may stand for any module.
                pieces = name.values if isinstance(name, ast.JoinedStr) else [name]
                pattern = "".join(
                    one.value if isinstance(one, ast.Constant) else "*" for one in pieces
                )
                yield from fnmatch.filter(modules, pattern) or [pattern]


@cache
def package_imports():
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    # The tables of operators and formats can load only those that have a row.
    rows = {f"hdrtm_cli.operators.{one.module}" for one in (*OPERATORS.values(), VIEW)}
    rows |= {f"hdrtm_cli.formats.{format.module_name}" for format in FORMATS}
    by_table = "hdrtm_cli.operators.", "hdrtm_cli.formats."
    loadable = {name for name in paths if not name.startswith(by_table)} | rows
    return {name: [*imported_by(path.read_bytes(), loadable)] for name, path in paths.items()}


def imports_by_part():
    for module, names in package_imports().items():
        yield from ((f"{module}.__init__".split(".")[1], name) for name in names)


def circle_in(imports):
    """Some modules that import each other, or None."""

    def with_packages(name):
        prefixes = accumulate(name.split("."), "{}.{}".format)
        return [one for one in prefixes if one in imports]

    graph = {module: set() for module in imports}
    for module, names in imports.items():
        for *packages, target in filter(None, map(with_packages, names)):
            # A module's own packages are loading already; the target's others are loaded first.
            graph[module] |= {target, *(set(packages) - set(with_packages(module)))} - {module}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]


def test_no_modules_import_each_other():
    assert circle_in(package_imports()) is None


@pytest.mark.parametrize(
    "source",
    [
        "import p.a",
        "def late():\n    from p import a",
        "if TYPE_CHECKING:\n    from p.a import Thing",
        "import_module('p.a')",
        "importlib.import_module(f'p.{name}')",
    ],
)
def test_a_circle_is_seen_however_the_import_is_written(source):
    imports = {"p": [], "p.a": ["p.b.thing"], "p.b": []}
    assert circle_in(imports) is None
    imports["p.b"] = [*imported_by(source, imports)]
    assert set(circle_in(imports)) == {"p.a", "p.b"}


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


def test_one_picture_loads_only_what_it_needs(tmp_path):
    command = "map", SAMPLES / "lamplight.hdr", "-o", tmp_path / "out.png"
    loaded = modules_loaded_by(*command)
    heavy = {
        "scipy",
        "numpy.ma",
        "joblib",
        "tqdm",
        "imageio",
        "PIL",
        "yaml",
        "OpenEXR",
        "constriction",
    }
    assert "numpy" in loaded and not heavy & loaded


COUNT_FILES = """
import sys, threading
files = set()
def note(frame, event, _):
    code = frame.f_code
    if event == "call" and code.co_flags & 2 and code.co_name[0] != "<":  # a named function
        files.add(code.co_filename)
sys.setprofile(note), threading.setprofile(note)
from hdrtm_cli.cli import exit_status
assert exit_status(sys.argv[1:]) == 0
print(sum("hdrtm_cli" in file for file in list(files)))
"""


def test_a_plain_run_can_be_followed_through_sixty_files(tmp_path):
    arguments = "map", SAMPLES / "sunlit_room.exr", "-o", tmp_path / "out.png"
    command = [sys.executable, "-c", COUNT_FILES, *map(str, arguments)]
    assert 20 < int(subprocess.run(command, capture_output=True, check=True).stdout) <= 60
