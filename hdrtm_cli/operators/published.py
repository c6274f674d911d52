"""The ℓ1-ℓ0 tone mapper as published: presets `paper`, `plus`, `one-scale` and `l1l1`."""

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel, new_rgb, rescale
from hdrtm_cli.config import Settings
from hdrtm_cli.layers.split import Layers, split
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.shared import extremes
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.threads import each_band


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """Liang, Xu, Zhang, Cao and Zhang, CVPR 2018. With V = max(R, G, B), and the paper's constants:

        S  = ln(V + 1e-4), scaled to [0, 1] and split into D1 + D2 + B2
        V′ = 1.2·stretch(D1) + D2 + 0.8·B2^(1/2.2), with percentiles 0.5 and 99.5 sent to 0 and 1
        C′ = V′·(1 − 0.6·(1 − C/V))

    Where the printed paper and its authors' release differ, this follows the release.
    """
    value = brightest_channel(scene.rgb)
    signal = np.log(value + settings.log_offset)
    signal = rescale(signal, *meter.read("range", lambda: extremes(scene.counted(signal))))
    if scene.valid is not None:
        signal = signal.clip(0, 1)
    layers = split(signal, settings, settings.shrink, scene.panorama)

    (peak,) = meter.read("peak detail", lambda: scene.counted(layers.D1).max())
    tone = np.concatenate(
        each_band(lambda rows: _merge(layers.part(rows), peak, settings), scene.shape)
    )
    ends = settings.black_percentile, settings.white_percentile
    black, white = meter.read("ends", lambda: np.percentile(scene.counted(tone), ends))
    codes = new_rgb(*scene.shape)

    def colour(rows: slice) -> None:
        shown = rescale(tone[rows], black, white).clip(0, 1)
        for channel in range(3):
            ratio = np.ones_like(shown)
            np.divide(scene.rgb[rows, :, channel], value[rows], out=ratio, where=value[rows] > 0)
            codes[rows, :, channel] = shown * (1 - settings.hsv_saturation * (1 - ratio))

    each_band(colour, scene.shape)
    return Rendering(codes, lambda: layers)


def _merge(band: Layers, peak: float, settings: Settings) -> Floats:
    fine = band.D1
    if peak > 1e-6:  # less is the solver's rounding
        size = np.abs(fine)
        stretched = np.copysign(peak * (size / peak) ** settings.detail_exponent, fine)
        fine = np.where(size <= peak, stretched, fine)
    detail = settings.fine_gain * fine + settings.coarse_gain * band.D2
    base = np.maximum(band.B2, 0) ** (1 / settings.base_gamma)
    return settings.detail * detail + settings.base_gain * base
