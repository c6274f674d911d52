"""Globally optimised linear windowed tone mapping (GLW)."""

from functools import partial

import numpy as np
from scipy import fft, ndimage
from scipy.sparse.linalg import LinearOperator, cg

from hdrtm_cli.arrays import Floats, brightest_channel, rescale
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.shared import extremes, recolour, stretch
from hdrtm_cli.scene.model import Scene

GUIDE_WEIGHT, BETA, KAPPA, SATURATION = 0.1, 1.2, 0.5, 0.6
HALVING = np.array([-3, -9, 29, 111, 111, 29, -9, -3]) / 256


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """I minimises Σ [Σ (I − p·L − q)² + e·(p − c)²/c²] over all 3 × 3 windows of L = max(R, G, B).

    So I is linear in L within each window, with a slope near the guide c = 5/(⟨L⟩^β + κ). It is
    solved at a quarter of the size, and p and q carry it back up. C′ = (C/L)^s·I, stretched.

    Q. Shan, J. Jia and M. S. Brown, "Globally Optimized Linear Windowed Tone Mapping", IEEE Trans.
    Visualization and Computer Graphics 16(4), 2010. The constants are the release's defaults; the
    paper's own are unknown. Preconditioned conjugate gradients stand in for SYMMLQ.

    As in the release, the negative values that HALVING leaves beside a lamp are kept. A scene with
    many of them can come out with its contrast reversed.

    For comparison only: Shan offers his code for educational use.
    """
    rgb, wrap = scene.rgb.astype(np.float64), scene.panorama
    value = brightest_channel(rgb)
    (log_mean,) = meter.read("mean", lambda: np.log2(scene.counted(value).mean() or 1))
    gain = 200 / 2**log_mean
    light = gain * value + (1e-3 if gain * value.min() < 1e-3 else 0)
    guide = 5 / ((_window_sum(light, "nearest", wrap) / 9) ** BETA + KAPPA)
    half = Windows(_downsample(light, wrap), _downsample(guide, wrap), wrap)
    quarter = Windows(_downsample(half.light, wrap), _downsample(half.guide, wrap), wrap)

    tone = quarter.solve()
    for coarse, finer in (quarter, half.light), (half, light):
        p, q = (_upsample(term, finer.shape, wrap) for term in coarse.fit(tone))
        tone = 1.25 * (p * finer + q)
    tone = rescale(tone, *meter.read("range", lambda: extremes(scene.counted(tone))))
    return Rendering(stretch(recolour(gain * rgb, light, tone, SATURATION), 0.5, scene, meter))


class Windows:
    """The 3 × 3 windows of one level of the pyramid, cut off at the borders."""

    def __init__(self, light: Floats, guide: Floats, wrap: bool) -> None:
        self.light, self.guide, self.wrap = light, guide, wrap
        self.size = self.sum(np.ones_like(light))
        self.mu = self.sum(light) / self.size
        variance = self.sum(light**2) / self.size - self.mu**2
        self.delta = variance + GUIDE_WEIGHT / (self.size * guide**2)

    def sum(self, values: Floats) -> Floats:
        return _window_sum(values, "constant", self.wrap)

    def fit(self, tone: Floats, guided: bool = True) -> tuple[Floats, Floats]:
        """The best p and q for each window."""
        total = self.sum(tone)
        pull = GUIDE_WEIGHT / self.guide if guided else 0
        p = (self.sum(self.light * tone) - self.mu * total + pull) / (self.size * self.delta)
        return p, total / self.size - p * self.mu

    def solve(self) -> Floats:
        """The I at which the energy's gradient, S·I − B = Σ (I − p·L − q), is zero."""
        shape, start = self.light.shape, (self.light * self.guide).ravel()
        start += 1 - start.mean()  # I's mean is free; fixing it keeps a sequence steady

        def gradient(flat: Floats, guided: bool = False) -> Floats:
            tone = flat.reshape(shape)
            p, q = self.fit(tone, guided)
            return (self.size * tone - self.light * self.sum(p) - self.sum(q)).ravel()

        # Where L is flat, S is 9·(1 − box²), which the cosine transform inverts.
        box = np.outer(*(1 + 2 * np.cos(np.pi * np.arange(n) / n) for n in shape)) / 9
        eigenvalues = 1 - box**2
        eigenvalues[0, 0] = np.inf

        def precondition(flat: Floats) -> Floats:
            return fft.idctn(fft.dctn(flat.reshape(shape)) / eigenvalues).ravel()

        S, M = (LinearOperator((start.size,) * 2, f, dtype=float) for f in (gradient, precondition))
        step, _ = cg(S, -gradient(start, guided=True), rtol=0, atol=1e-6, maxiter=2000, M=M)
        return (start + step).reshape(shape)


def _window_sum(values: Floats, border: str, wrap: bool) -> Floats:
    return _filter(values, np.ones(3), border, wrap)


def _downsample(values: Floats, wrap: bool) -> Floats:
    return _filter(values, HALVING, "reflect", wrap, origin=-1)[::2, ::2].copy()


def _upsample(values: Floats, shape: tuple[int, int], wrap: bool) -> Floats:
    """Bilinear, in float64: p spans many decades, and L multiplies its rounding error."""
    zoom = partial(ndimage.zoom, order=1, grid_mode=True)
    if wrap:
        values = zoom(values, (1, shape[1] / values.shape[1]), mode="grid-wrap")
    return zoom(values, np.divide(shape, values.shape), mode="nearest")


def _filter(values: Floats, taps: Floats, border: str, wrap: bool, origin: int = 0) -> Floats:
    down = ndimage.correlate1d(values, taps, 0, mode=border, origin=origin)
    return ndimage.correlate1d(down, taps, 1, mode="wrap" if wrap else border, origin=origin)
