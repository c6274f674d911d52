"""Two settings that make the suite much quicker. Neither changes what is tested."""

import os
from unittest import mock

# The tests start Python hundreds of times, and without bytecode each start takes twice as long.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# As in the command, since BLAS's idle threads spin and take the cores from the other tests. The
# variable is read on import, so the processes that tests start need not inherit it.
with mock.patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"):
    import scipy.linalg  # noqa: F401
