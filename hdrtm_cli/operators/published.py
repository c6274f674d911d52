"""The ℓ1-ℓ0 tone mapper as published: presets `paper`, `plus`, `one-scale` and `l1l1`."""

from functools import partial

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel, new_rgb, rescale
from hdrtm_cli.bands import LazyRows, each, each_band
from hdrtm_cli.config import Settings
from hdrtm_cli.layers.split import Layers, split
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.shared import extremes
from hdrtm_cli.scene.model import Scene


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """Liang, Xu, Zhang, Cao and Zhang, CVPR 2018. With V = max(R, G, B), and the paper's constants:

        S  = ln(V + 1e-4), scaled to [0, 1] and split into D1 + D2 + B2
        V′ = 1.2·stretch(D1) + D2 + 0.8·B2^(1/2.2), with percentiles 0.5 and 99.5 sent to 0 and 1
        C′ = V′·(1 − 0.6·(1 − C/V))

    Where the printed paper and its authors' release differ, this follows the release.
    """
    signal = np.empty(scene.shape, np.float32)

    def take_log(rows: slice) -> None:
        np.log(brightest_channel(scene.rgb[rows]) + settings.log_offset, out=signal[rows])

    def normalise(rows: slice) -> None:
        band = rescale(signal[rows], low, high)
        signal[rows] = band if scene.valid is None else band.clip(0, 1)

    each_band(take_log, scene.shape)
    low, high = meter.read("range", lambda: extremes(scene.counted(signal)))
    each_band(normalise, scene.shape)
    layers = split(signal, settings, settings.shrink, scene.panorama)
    return recompose(scene, layers, settings, meter)


def recompose(scene: Scene, layers: Layers, settings: Settings, meter: Meter) -> Rendering:
    """The steps after the decomposition: V′ from the layers, and C′ from the scene's colours."""
    (peak,) = meter.read("peak detail", lambda: scene.counted(layers.D1).max())
    tone = np.empty(scene.shape, np.float32)
    each_band(
        lambda rows: np.copyto(tone[rows], _merge(layers.part(rows), peak, settings)), scene.shape
    )
    ends = settings.black_percentile, settings.white_percentile
    black, white = meter.read("ends", lambda: each(partial(_percentile, scene.counted(tone)), ends))

    def colour(rows: slice) -> Floats:
        rgb, shown = scene.rgb[rows], rescale(tone[rows], black, white).clip(0, 1)
        value, codes = brightest_channel(rgb), new_rgb(*shown.shape)
        divisor = np.maximum(value, np.finfo(np.float32).smallest_subnormal)
        for channel in range(3):
            saturation = (value - rgb[..., channel]) / divisor
            codes[..., channel] = shown * (1 - settings.hsv_saturation * saturation)
        return codes

    return Rendering(LazyRows(scene.rgb.shape, np.float32, colour), lambda: layers)


def _percentile(values: Floats, percent: float) -> float:
    """As `np.percentile`, which is slower: only a partition at a single rank is vectorised."""
    rank, share = divmod((values.size - 1) * percent / 100, 1)
    upper = np.partition(values, int(rank), axis=None)[int(rank) :]
    return float(upper[0] + share * (upper[1:].min() - upper[0]) if share else upper[0])


def _merge(band: Layers, peak: float, settings: Settings) -> Floats:
    fine = band.D1
    if peak > 1e-6:  # less is the solver's rounding
        size = np.maximum(np.abs(fine) / peak, 1e-20)
        # NumPy vectorises exp and log on every processor, but its power only with AVX-512.
        stretched = np.copysign(peak * np.exp(settings.detail_exponent * np.log(size)), fine)
        fine = np.where(size <= 1, stretched, fine)
    detail = settings.fine_gain * fine + settings.coarse_gain * band.D2
    base = np.exp(np.log(np.maximum(band.B2, 1e-30)) / settings.base_gamma) * (band.B2 > 0)
    return settings.detail * detail + settings.base_gain * base
