"""The quick part of the tests, on the Python that runs this.

It tests a plain install from a wheel, as users have it, and so proves the packaging too. The parts
are listed in `quick-parts`. They are those that call compiled code or depend on the system: the
formats, the kernels, the handling of files, and the command with its threads.
"""

import argparse
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PARTS = (ROOT / ".ci/quick-parts").read_text().split()
PARTS_OF_EXTRAS = ["tests/operators/test_view.py", "tests/batch/test_cluster.py"]
NO_SOURCES = shutil.ignore_patterns(".*", "build", "out", "*.egg-info", "*.so", "*.pyd")
ARE_COMPILED = """
from hdrtm_cli._kernels import compiled
assert "site-packages" in compiled.__file__
"""


def run(*command: str | Path) -> None:
    if status := subprocess.run(command, cwd=ROOT).returncode:
        sys.exit(f"{Path(command[0]).name} failed with status {status}")


def main(folder: Path, wheel: Path | None, uv: str | None, lowest: bool) -> None:
    venv.create(folder / "venv", with_pip=not uv)
    python = folder / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"
    install = [uv, "pip", "install", "-p", python] if uv else [python, "-m", "pip", "install"]
    package = wheel or shutil.copytree(ROOT, folder / "copy", ignore=NO_SOURCES)
    if lowest:
        bounds = "--resolution", "lowest-direct", "-r", "pyproject.toml"
        run(*install, "-q", "--only-binary", ":all:", *bounds, "--extra=cluster", "--extra=ocio")
    run(*install, "-q", package, "pytest", "pytest-xdist")

    os.environ["PYTHONSAFEPATH"] = "1"  # or the checkout would hide what was installed
    os.environ.pop("HDRTM_TEST_DATA", None)
    run(python, "-c", ARE_COMPILED)
    options = "-q", "-n", "auto", "-p", "no:cacheprovider"
    run(python, "-m", "pytest", *options, *PARTS, *(PARTS_OF_EXTRAS if lowest else ()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder for the environment")
    parser.add_argument("--wheel", type=Path, help="install this, instead of building one")
    parser.add_argument("--uv", help="install with this copy of uv, instead of pip")
    parser.add_argument("--lowest", action="store_true", help="test the dependencies' lower bounds")
    given = parser.parse_args()
    if given.lowest and not given.uv:
        parser.error("--lowest needs --uv")
    main(given.folder.resolve(), given.wheel and given.wheel.resolve(), given.uv, given.lowest)
