"""The quick part of the tests, on the Python that runs this: python .ci/quick.py NEW_FOLDER

It tests a plain install from a wheel, as users have it, and so proves the packaging too. The parts
are those that call compiled code: the formats, the kernels, and the command with its threads.
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PARTS = ["tests/formats", "tests/kernels", "tests/test_installs.py"]
NO_SOURCES = shutil.ignore_patterns(".*", "build", "out", "*.egg-info", "*.so", "*.pyd")


def main(folder: Path) -> None:
    venv.create(folder / "venv", with_pip=True)
    programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    copy = shutil.copytree(ROOT, folder / "copy", ignore=NO_SOURCES)

    def run(program: str, *arguments: str) -> str:
        command = [programs / program, *arguments]
        result = subprocess.run(command, cwd=copy, stdout=subprocess.PIPE, text=True)
        print(result.stdout, end="", flush=True)
        if result.returncode:
            sys.exit(f"{program} failed with status {result.returncode}")
        return result.stdout

    run("pip", "install", "-q", "--no-compile", ".", "pytest", "pytest-xdist")
    for package in ("hdrtm", "hdrtm_cli"):  # or they would hide what was installed
        shutil.rmtree(copy / package)
    if "compiled kernels" not in run("hdrtm", "--version"):
        sys.exit("the kernels were not built")
    os.environ.pop("HDRTM_TEST_DATA", None)
    run("pytest", "-q", "-n", "auto", *PARTS)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
