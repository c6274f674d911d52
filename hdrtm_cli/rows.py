"""Lazy pictures, whose bands of rows are computed on demand and never held all at once."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from hdrtm_cli.arrays import Array
from hdrtm_cli.threads import each_band


class Rows(Protocol):
    """Gives any run of rows, to several threads at once. A NumPy array is one."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...
    def __getitem__(self, rows: slice, /) -> Array: ...


class LazyRows:
    """Rows that `make` computes anew at every request, given a slice inside the picture."""

    def __init__(
        self, shape: tuple[int, ...], dtype: DTypeLike, make: Callable[[slice], Array]
    ) -> None:
        self.shape = shape
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self._make = make

    def __getitem__(self, rows: slice, /) -> Array:
        start, stop, step = rows.indices(self.shape[0])
        if step != 1:
            raise IndexError("lazy rows come only in unbroken runs")
        return self._make(slice(start, stop))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        whole = np.empty(self.shape, dtype or self.dtype)
        each_band(lambda rows: whole.__setitem__(rows, self._make(rows)), self.shape)
        return whole
