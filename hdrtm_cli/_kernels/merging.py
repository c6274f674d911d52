"""The merging kernels: compiled if the build found a C compiler, else the NumPy references."""

from typing import TYPE_CHECKING

from hdrtm_cli._kernels.merging_reference import SensorModel

if TYPE_CHECKING:
    from hdrtm_cli._kernels import merging_reference as kernels
else:
    try:
        from hdrtm_cli._kernels import merging_compiled as kernels
    except ImportError:
        from hdrtm_cli._kernels import merging_reference as kernels

__all__ = ["SensorModel", "kernels"]
