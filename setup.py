"""What pyproject.toml cannot say: the optional C extension, and the presets inside the package."""

import sys
from glob import glob

from setuptools import Extension, find_packages, setup

# Without fused multiply-adds, every instruction set rounds alike.
FLAGS = ["-O3", "-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno"]

kernels = Extension(
    "hdrtm_cli._kernels.compiled",
    sources=["hdrtm_cli/_kernels/compiled.pyx", *sorted(glob("hdrtm_cli/_kernels/c/*.c"))],
    depends=["hdrtm_cli/_kernels/c/kernels.h"],
    extra_compile_args=["/O2", "/std:c11"] if sys.platform == "win32" else FLAGS,
    optional=True,
)

setup(
    packages=[*find_packages(include=["hdrtm_cli*"]), "hdrtm_cli.configs"],
    package_dir={"hdrtm_cli.configs": "configs"},
    include_package_data=False,
    ext_modules=[kernels],
)
