"""The fast solver's linear step: a transform along rows, then tridiagonal systems down columns."""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.bands import each, slices
from hdrtm_cli.layers.problem import Borders

STRIP_COLUMNS = 256


class Poisson:
    """Solves (shift + ∇ᵀ∇) x = r for an x of mean 0: `put` r, `solve`, then `add_to`.

    A mirrored row's DCT comes from a real FFT of its even samples followed by its odd ones
    backwards (J. Makhoul, IEEE Trans. ASSP 28(1), 1980). scipy.fft has a DCT, but importing it
    takes 0.3 s, longer than all the transforms of a 2.7-megapixel picture.
    """

    def __init__(self, height: int, width: int, borders: Borders) -> None:
        self.width, self.borders = width, borders
        self.spectrum: Array = np.empty((height, width // 2 + 1), np.complex64)
        k = np.arange(width // 2 + 1)
        self.twiddle = np.exp(-0.5j * np.pi * k / width).astype(np.complex64)
        # The frequencies that the real and the imaginary parts hold, in half cycles a row.
        parts = (2 * k, 2 * k) if borders.wrap_across else (k, width - k)
        self.eigenvalues = 4 * np.sin(np.column_stack(parts).ravel() * np.pi / (2 * width)) ** 2

    def put(self, rows: slice, rhs: Floats) -> None:
        if not self.borders.wrap_across:
            rhs = kernels.fold(rhs)
        # Any other scaling makes NumPy work in float64.
        spectrum = np.fft.rfft(rhs, norm="ortho", out=self.spectrum[rows])
        if not self.borders.wrap_across:
            spectrum *= self.twiddle

    def solve(self, shift: float) -> None:
        values = self.spectrum.view(np.float32)
        leaks = (2 / (1 + np.sqrt(1 + 4 / (self.eigenvalues + shift)))).astype(np.float32)
        each(
            lambda columns: kernels.solve_columns(values, leaks, columns, self.borders.wrap_down),
            slices(len(leaks), STRIP_COLUMNS),
        )
        # A tiny shift amplifies rounding into a constant, where the true mean is 0.
        values[:, 0] -= values[:, 0].mean(dtype=np.float64)

    def add_to(self, rows: slice, target: Floats) -> None:
        if self.borders.wrap_across:
            target += np.fft.irfft(self.spectrum[rows], self.width, norm="ortho")
            return
        self.spectrum[rows] *= self.twiddle.conj()
        kernels.add_unfolded(np.fft.irfft(self.spectrum[rows], self.width, norm="ortho"), target)


def transform_cost(length: int) -> float:
    """The FFT's relative cost per sample: the sum of the prime factors, capped at Bluestein's."""
    cost, factor = 0, 2
    while length > 1 and factor < 200:
        if length % factor:
            factor += 1
        else:
            cost, length = cost + factor, length // factor
    return 200 if length > 1 else min(cost, 200)
