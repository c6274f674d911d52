"""Multiscale tone mapping with the local edge-preserving filter."""

import numpy as np
from scipy import ndimage

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.shared import recolour, stretch
from hdrtm_cli.scene.model import Scene

ALPHA, SATURATION = 0.1, 0.6


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """0.5·φ(D1) + φ(D2) + φ(D3) with φ(x) = (2/π)·arctan 20x, over three layers of ln(10⁶·Y + 1).

    B. Gu, W. Li, M. Zhu and M. Wang, "Local Edge-Preserving Multiscale Decomposition for High
    Dynamic Range Image Tone Mapping", IEEE Trans. Image Processing 22(1), 2013. Every equation and
    constant here is unconfirmed: only the abstract was available.
    """
    rgb = scene.rgb.astype(np.float64)
    y = rgb.mean(axis=2)
    signal = np.log1p(1e6 * y)
    signal /= meter.read("peak", lambda: scene.counted(signal).max())[0] or 1
    fine_base = _filter(signal, 2, scene.panorama)
    coarse_base = _filter(fine_base, 20, scene.panorama)
    (mean,) = meter.read("mean", lambda: scene.counted(coarse_base).mean())
    details = coarse_base - mean, fine_base - coarse_base, signal - fine_base
    coarse, middle, fine = (2 / np.pi * np.arctan(20 * detail) for detail in details)
    tone = 0.5 * coarse + middle + fine
    return Rendering(recolour(rgb, y, stretch(tone, 1, scene, meter), SATURATION).clip(0, 1))


def _filter(signal: Floats, radius: int, panorama: bool) -> Floats:
    """⟨a⟩·I + ⟨(1 − a)·μ⟩, with a = σ²/(σ² + α·⟨|∇I|⟩) in each window."""

    def mean(values: Floats) -> Floats:
        modes = "reflect", "wrap" if panorama else "reflect"
        return ndimage.uniform_filter(values, 2 * radius + 1, mode=modes)

    down = np.diff(signal, axis=0, append=signal[-1:])
    across = np.diff(signal, axis=1, append=signal[:, :1] if panorama else signal[:, -1:])
    mu = mean(signal)
    variance = np.maximum(mean(signal**2) - mu**2, 0)
    a = variance / (variance + ALPHA * mean(np.hypot(down, across)) + 1e-12)
    return mean(a) * signal + mean((1 - a) * mu)
