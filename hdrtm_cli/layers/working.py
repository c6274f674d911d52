"""To a bounded working size and back, so that the solver's cost does not grow with the picture."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.bands import each, slices
from hdrtm_cli.layers.solver import transform_cost
from hdrtm_cli.resample import MeanAndVariance, resize

Shape = tuple[int, int]
LayerRows = Callable[[slice, Floats], Floats]  # some rows of a layer, given their guide

BAND_ROWS = 32  # of the working picture
QUICK_TRANSFORM = 26  # the `transform_cost` of a width with only small factors
FLAT, BUSY = 0.4, 0.8  # for a signal in stops: √ε, and a variance
BUSY_SIDE = 370  # of the square picture over whose pixels that variance is taken


def working_shape(shape: Shape, megapixels: float) -> Shape:
    """At most that many megapixels, or all for 0, and if shrunk, a width that the FFT likes."""
    height, width = shape
    if not 0 < megapixels * 1e6 < height * width:
        return shape
    most = max(1, int(megapixels * 1e6))
    widest = max(1, min(int(width * math.sqrt(most / (height * width))), most))
    nearly = range(widest, widest * 9 // 10, -1)
    narrow = next((side for side in nearly if transform_cost(side) <= QUICK_TRANSFORM), widest)
    return max(1, min(height * narrow // width, most // narrow)), narrow


class Places(NamedTuple):
    """Where each pixel along an axis lies in a coarser grid that is padded by one cell."""

    before: Array  # the cell before it
    onward: Floats  # how far it is from there toward the next

    @classmethod
    def among(cls, pixels: int, cells: int) -> "Places":
        place = (np.arange(pixels) + 0.5) * cells / pixels + 0.5
        return cls(place.astype(np.int32), (place % 1).astype(np.float32))

    def part(self, pixels: slice) -> "Places":
        return Places(self.before[pixels].copy(), self.onward[pixels].copy())


class Enlarger:
    """Detail layers at full size, from the signal S and its layers at the working size.

    Around each working pixel, a layer B is taken to be a·S + b, with

        a = Σ ∇B·∇S / (Σ |∇S|² + ε), from 0 to 1, over 3 × 3 pixels

    So an edge that the base holds (a = 1) is as sharp as the full-size S makes it, and where the
    base is flat (a = 0), every pixel's texture is detail. This is the upsampling of K. He and
    J. Sun, "Fast Guided Filter", 2015, but fitted to gradients and not averaged again, so that it
    passes through B and leaves no halo.

    Strong, fine structure, such as sky between leaves, is base or detail according to the size of
    the solve. So where the variance v of S is high, over a neighbourhood that is the same share of
    the picture at any size, D is divided by 1 + (v/BUSY)², and the structure stays in the base.
    """

    def __init__(self, shrunken: MeanAndVariance, shape: Shape, wrap: bool) -> None:
        self._signal = shrunken.mean
        self._wrap, self._calm = wrap, _calm(shrunken, wrap)
        self._down, self._across = map(Places.among, shape, self._signal.shape)

    def detail_above(self, base: Floats) -> LayerRows:
        """S − B, with all the grain that is finer than the working size."""
        return self._reader(self._fit_residual(base))

    def without_grain(self, detail: Floats) -> LayerRows:
        """A detail layer that is sharp where it has steps, and smooth where it is flat."""
        models = self._fit_residual(detail)
        np.negative(models, out=models)
        models[1] += 1
        return self._reader(models)

    def _fit_residual(self, layer: Floats) -> Floats:
        """The offset and the slope of S − layer against S, with one more pixel all round."""
        height, width = self._signal.shape
        models = np.zeros((2, height + 2, width + 2), np.float32)
        inner = models[:, 1:-1, 1:-1]

        def fit(rows: slice) -> None:
            s, b = (_with_border(plane, rows, self._wrap) for plane in (self._signal, layer))
            inner[:, rows] = kernels.fit_models(s, b, FLAT)

        each(fit, slices(height, 2 * BAND_ROWS))
        return models

    def _reader(self, models: Floats) -> LayerRows:
        models[:, 1:-1, 1:-1] *= self._calm
        # The border lets every pixel lie between four models.
        models[..., 0] = models[..., -2 if self._wrap else 1]
        models[..., -1] = models[..., 1 if self._wrap else -2]
        models[:, 0], models[:, -1] = models[:, 1], models[:, -2]
        down, across = self._down, self._across
        return lambda rows, signal: kernels.guided_rows(models, signal, *down.part(rows), *across)


def _calm(shrunken: MeanAndVariance, wrap: bool) -> Floats:
    """1/(1 + (v/BUSY)²) at the working size."""
    signal, within = shrunken
    coarse = working_shape((signal.shape[0], signal.shape[1]), BUSY_SIDE**2 / 1e6)
    squares = signal * signal if within is None else signal * signal + within
    mean, mean_square = (resize(plane, coarse, wrap_across=wrap) for plane in (signal, squares))
    calm = 1 / (1 + ((mean_square - mean * mean) / BUSY) ** 2)
    return resize(calm, (signal.shape[0], signal.shape[1]), wrap_across=wrap)


def _with_border(plane: Floats, rows: slice, wrap: bool) -> Floats:
    tall = plane.take(np.arange(rows.start - 1, rows.stop + 1), axis=0, mode="clip")
    before, after = (tall[:, -1:], tall[:, :1]) if wrap else (tall[:, :1], tall[:, -1:])
    return np.hstack([before, tall, after])
