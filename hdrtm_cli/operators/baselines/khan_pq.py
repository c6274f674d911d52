"""Histogram equalisation of perceptually quantised luminance."""

import numpy as np

from hdrtm_cli.arrays import Floats, luminance, rescale
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.shared import extremes, recolour
from hdrtm_cli.scene.model import Scene

BINS, SATURATION = 256, 1 / 1.5


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """Ld is the running sum of V = PQ(Y)'s histogram, capped at k·M/N; C′ = (PQ(C)/V)^s·Ld.

    I. R. Khan, W. Aziz and S.-O. Shim, "Tone-Mapping Using Perceptual-Quantizer and Image
    Histogram", IEEE Access 8, 2020. The knots are the paper's bin edges, not the release's bin
    centres. The paper has no colour step, so that is the release's. File values count as cd/m².
    """
    rgb = scene.rgb.astype(np.float64)
    v = pq(luminance(rgb))
    position = rescale(v, *meter.read("range", lambda: extremes(scene.counted(v)))).clip(0, 1)

    def equalise() -> Floats:
        counts, _ = np.histogram(scene.counted(position), BINS, (0, 1))
        capped = np.minimum(counts, settings.histogram_cap * counts.sum() / BINS)
        return np.append(0, capped.cumsum()) / capped.sum()

    shown = np.interp(position, np.linspace(0, 1, BINS + 1), meter.read("curve", equalise))
    if np.ptp(position) == 0:
        shown[:] = 0.5
    return Rendering(recolour(pq(rgb), v, shown, SATURATION).clip(0, 1))


def pq(light: Floats) -> Floats:
    """The SMPTE ST 2084 curve."""
    t = (light / 10_000) ** (1305 / 8192)
    return ((107 + 2413 * t) / (128 + 2392 * t)) ** (2523 / 32)
