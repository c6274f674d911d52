"""What pyproject.toml cannot say: the optional C extensions, and the presets inside the package."""

import sys
import sysconfig
from glob import glob
from pathlib import Path

from setuptools import Extension, find_packages, setup

# Without fused multiply-adds, every instruction set rounds alike.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno"]
FOLDER = "hdrtm_cli/_kernels"
SEPARATE = "merging", "pixels"  # each of these C files is a module of its own
# One wheel serves every Python from 3.11 up, except those without a GIL.
STABLE_ABI = "bdist_wheel" in sys.argv and not sysconfig.get_config_var("Py_GIL_DISABLED")


def kernels(name: str, loops: list[str]) -> Extension:
    return Extension(
        f"hdrtm_cli._kernels.{name}",
        sources=[f"{FOLDER}/{name}.pyx", *loops],
        depends=sorted(glob(f"{FOLDER}/c/*.h")),
        extra_compile_args=["/O2", "/std:c11"] if sys.platform == "win32" else FLAGS,
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
        optional=True,
    )


separate = [kernels(f"{name}_compiled", [f"{FOLDER}/c/{name}.c"]) for name in SEPARATE]
loops = sorted(path for path in glob(f"{FOLDER}/c/*.c") if Path(path).stem not in SEPARATE)

setup(
    packages=[*find_packages(include=["hdrtm*"]), "hdrtm_cli.configs"],
    package_dir={"hdrtm_cli.configs": "configs"},
    include_package_data=False,
    ext_modules=[kernels("compiled", loops), *separate],
    options={"bdist_wheel": {"py_limited_api": "cp311"} if STABLE_ABI else {}},
)
