"""The default operator: the ℓ1-ℓ0 decomposition, rendered by rules that adapt to the scene."""

import math

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import luminance, new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.layers.split import split
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.natural import tone
from hdrtm_cli.operators.natural.colour import colourise
from hdrtm_cli.operators.natural.light import Light, measure_light
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.threads import each_band


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """With Y the luminance and f a floor set by the scene's shadows and their noise:

        S = log₂(1 + Y/f)/16, split into D1 + D2 + B2 as by Liang et al. (CVPR 2018)
        T = finish(curve(B2) + gain·detail(D1, D2))
        C′ = T·((C + f)/(Y + f))^s, brought into the gamut

    Only the decomposition is the paper's. docs/method.md explains each rule, and its bounds.
    """
    light = Light(*meter.read("light", lambda: measure_light(scene)))
    signal = np.empty(scene.shape, np.float32)

    def take_logarithm(rows: slice) -> None:
        signal[rows] = light.signal(luminance(scene.rgb[rows]))

    each_band(take_logarithm, scene.shape)
    # The second scale has one size, so that a picture looks the same at any resolution.
    shrink = max(1, math.sqrt(signal.size) / settings.coarse_size)
    layers = split(signal, settings, shrink, scene.panorama, (0, light.top))

    knots = meter.read("curve", lambda: tone.fit_curve(scene, layers, light, settings))
    curve = np.array(knots, np.float32).clip(0, 1)  # a sequence may have extrapolated it
    (gain,) = meter.read("gain", lambda: tone.fit_gain(scene, layers, light, curve, settings))
    finish = tone.finishing_curve(settings)
    codes = new_rgb(*scene.shape)

    def render_band(rows: slice) -> None:
        merged = tone.merge(layers.part(rows), light, curve, gain * settings.detail)
        shown = kernels.look_up(merged / tone.FINISH_REACH, finish)
        colourise(scene.rgb[rows], shown, light, settings.saturation, codes[rows])

    each_band(render_band, scene.shape)
    return Rendering(codes, layers)
