"""The few hot loops: compiled if the build found a C compiler, else their NumPy references."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hdrtm_cli._kernels import reference as kernels
else:
    try:
        from hdrtm_cli._kernels import compiled as kernels
    except ImportError:
        from hdrtm_cli._kernels import reference as kernels

__all__ = ["COMPILED", "kernels"]

COMPILED = kernels.__name__.endswith("compiled")
