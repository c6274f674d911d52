"""Each compiled kernel in plain NumPy: its definition, its test oracle and its fallback.

Pictures are C-contiguous float32, unless a module says otherwise.
"""

from hdrtm_cli._kernels.reference.crash import *  # noqa: F403
from hdrtm_cli._kernels.reference.development import *  # noqa: F403
from hdrtm_cli._kernels.reference.files import *  # noqa: F403
from hdrtm_cli._kernels.reference.layers import *  # noqa: F403
from hdrtm_cli._kernels.reference.look import *  # noqa: F403
from hdrtm_cli._kernels.reference.merging import *  # noqa: F403
from hdrtm_cli._kernels.reference.pixels import *  # noqa: F403
