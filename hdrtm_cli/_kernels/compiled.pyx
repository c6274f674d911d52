# cython: language_level=3, boundscheck=False, wraparound=False
"""The one extension. Each binding checks shapes, releases the GIL and calls a C loop.

The function of the same name in `reference/` documents it.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uintptr_t
from libc.string cimport memset

import numpy as np

# In the headers of Python 3.12, these macros take no reference, even for the stable ABI.
# A wheel built there would in time crash Python 3.11, where True, False and None are not immortal.
cdef extern from *:
    """
    #undef Py_RETURN_TRUE
    #undef Py_RETURN_FALSE
    #undef Py_RETURN_NONE
    #define Py_RETURN_TRUE return Py_NewRef(Py_True)
    #define Py_RETURN_FALSE return Py_NewRef(Py_False)
    #define Py_RETURN_NONE return Py_NewRef(Py_None)
    """


cdef require(bint condition):
    if not condition:
        raise ValueError("the arrays do not fit together")


cdef planar(rgb):
    """The picture, copied only if its channels' rows are not each contiguous float32."""
    require(rgb.ndim == 3 and rgb.shape[2] == 3 and rgb.size > 0)
    if rgb.dtype == np.float32 and rgb.strides[1] == sizeof(float):
        return rgb
    return np.ascontiguousarray(rgb.transpose(2, 0, 1), np.float32).transpose(1, 2, 0)


include "bindings/crash.pxi"
include "bindings/development.pxi"
include "bindings/files.pxi"
include "bindings/layers.pxi"
include "bindings/look.pxi"
include "bindings/merging.pxi"
include "bindings/pixels.pxi"
