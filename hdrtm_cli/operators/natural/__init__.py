"""The default operator: the ℓ1-ℓ0 decomposition, compressed only as much as the scene needs."""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.natural.cast import measure_cast, neutralised
from hdrtm_cli.operators.natural.finish import shading
from hdrtm_cli.operators.natural.layering import Layering
from hdrtm_cli.operators.natural.light import Light, file_light, measure_light
from hdrtm_cli.operators.natural.survey import Survey, take_survey
from hdrtm_cli.operators.natural.tone import file_tones, scene_tones
from hdrtm_cli.rows import LazyRows
from hdrtm_cli.scene.model import Scene


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """With N a norm between luminance and the largest channel M, and f a floor under the shadows:

        S = log₂(1 + N/f), split into a base B and detail D as by Liang et al. (CVPR 2018)
        M′ = finish(2^(curve(B) + gain(B)·D)·(M + f)/(N + f))
        C′ = M′·((C + f)/(M + f))^s, where s falls from 1 as M′ nears white

    Only the decomposition is the paper's. docs/method.md explains each rule, and its bounds.
    """
    light = Light(*meter.read("light", lambda: measure_light(scene)))
    by_file = meters_by_file(scene, settings)
    if by_file:
        light = file_light(light, settings.exposure)
    layering = Layering(scene, light, settings)
    survey = Survey.of(meter.read("survey", lambda: take_survey(layering)))
    tones = (file_tones if by_file else scene_tones)(light, survey, settings)
    tables = shading(light, tones, settings, 0 if by_file else settings.exposure)
    cast = None
    if settings.neutralise:
        measured = meter.read("cast", lambda: measure_cast(scene, light, survey.key))
        cast = settings.neutralise * np.array(measured)

    def shade(rows: slice) -> Floats:
        rgb, (signal, detail) = scene.rgb[rows], layering.signal_and_detail(rows)
        if cast is not None:
            rgb = neutralised(rgb, signal, cast, light, survey.key)
        return kernels.shade(rgb, signal, detail, tables)

    return Rendering(LazyRows(scene.rgb.shape, np.float32, shade), layering.whole)


def meters_by_file(scene: Scene, settings: Settings) -> bool:
    return settings.metering == "file" or (settings.metering == "auto" and scene.white_stated)
