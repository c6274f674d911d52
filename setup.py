"""What pyproject.toml cannot say: the optional C extension, and the presets inside the package."""

import sys
import sysconfig
from glob import glob

from setuptools import Extension, find_packages, setup

# Without fused multiply-adds, every instruction set rounds alike.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno"]
FOLDER = "hdrtm_cli/_kernels"
# One wheel serves every Python from 3.11 up, except those without a GIL.
STABLE_ABI = "bdist_wheel" in sys.argv and not sysconfig.get_config_var("Py_GIL_DISABLED")

kernels = Extension(
    "hdrtm_cli._kernels.compiled",
    sources=[f"{FOLDER}/compiled.pyx", *sorted(glob(f"{FOLDER}/c/*.c"))],
    depends=sorted(glob(f"{FOLDER}/c/*.h") + glob(f"{FOLDER}/bindings/*.pxi")),
    extra_compile_args=["/O2", "/std:c11"] if sys.platform == "win32" else FLAGS,
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
    py_limited_api=STABLE_ABI,
    optional=True,
)

setup(
    packages=[*find_packages(include=["hdrtm*"]), "hdrtm_cli.configs"],
    package_dir={"hdrtm_cli.configs": "configs"},
    include_package_data=False,
    ext_modules=[kernels],
    options={"bdist_wheel": {"py_limited_api": "cp311"} if STABLE_ABI else {}},
)
