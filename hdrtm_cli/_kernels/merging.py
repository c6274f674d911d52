"""The loops that merge exposures: compiled if the build found a C compiler, else their twins."""

from typing import TYPE_CHECKING

from hdrtm_cli._kernels.merging_twins import Sensor

if TYPE_CHECKING:
    from hdrtm_cli._kernels import merging_twins as kernels
else:
    try:
        from hdrtm_cli._kernels import merging_compiled as kernels
    except ImportError:
        from hdrtm_cli._kernels import merging_twins as kernels

__all__ = ["Sensor", "kernels"]
