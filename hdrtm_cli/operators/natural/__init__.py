"""The default operator: meter the scene, relight it through its ℓ1-ℓ0 layers, and develop it."""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli._kernels.contracts import Denoising
from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import LazyRows
from hdrtm_cli.config import Settings
from hdrtm_cli.config.rules import Mode
from hdrtm_cli.layers.split import Layers
from hdrtm_cli.operators.meter import Meter, Rendering, choose_mode
from hdrtm_cli.operators.natural.cast import neutralise
from hdrtm_cli.operators.natural.developing import choose_development
from hdrtm_cli.operators.natural.gain_map import with_recovered_highlights
from hdrtm_cli.operators.natural.layering import Layering
from hdrtm_cli.operators.natural.metering import MID_GREY, Metering, meter_scene
from hdrtm_cli.operators.natural.noise import choose_denoising
from hdrtm_cli.operators.natural.relighting import (
    ToneCurve,
    choose_relighting,
    relight_base,
    tone_curve,
    unbent_detail,
)
from hdrtm_cli.scene.colour import srgb_encode
from hdrtm_cli.scene.model import Scene

__all__ = ["Metering", "measure", "render"]


def measure(scene: Scene, settings: Settings, meter: Meter) -> Metering:
    """Fill `meter` with every reading that `render` takes, without solving for the layers."""
    return meter_scene(_source(scene, settings, meter), choose_mode(scene, settings), meter)


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """Meter, decompose, relight and develop. docs/method.md explains each step.

    With S the log of the scene's light, I the illumination of its base, and T the tone curve:

        S′ = S + T(I) − I + boost·structure,    C′ = develop(2^(S′ − S)·C) for each channel C

    Only the decomposition is that of Liang et al. (CVPR 2018).
    """
    mode, scene = choose_mode(scene, settings), _source(scene, settings, meter)
    if mode is Mode.MAKERS:
        return _unchanged(scene, settings)
    metering = meter_scene(scene, mode, meter)
    scene.notes.append(_describe(metering, mode))
    layering = Layering(scene, metering, settings, mode)

    curve = tone_curve(metering, settings, mode)
    relit_base = relight_base(layering, metering, curve, settings, mode)
    relighting = choose_relighting(layering, metering, curve, settings, mode)
    white = relighting.contrast * curve.white + relighting.shift
    development = choose_development(settings, mode, white)

    denoising = _denoising(metering, curve, settings, mode)
    cast = settings.neutralise * metering.red_cast, settings.neutralise * metering.blue_cast

    def shade(rows: slice) -> Floats:
        rgb = scene.rgb[rows]
        if denoising:
            rgb = kernels.denoise(scene.rgb, rows, denoising, scene.panorama)
        signal = layering.signal(rgb)
        detail, structure = layering.detail(rows, signal), layering.structure(rows, signal)
        if not mode.develops:
            detail = unbent_detail(signal, detail, layering, curve)
        base = relit_base(rows, signal - detail)
        if settings.neutralise:
            rgb = neutralise(rgb, *cast, relighting.floor)
        return kernels.shade(rgb, signal, base, detail, structure, relighting, development)

    return Rendering(LazyRows(scene.rgb.shape, np.float32, shade), layering.whole)


def _source(scene: Scene, settings: Settings, meter: Meter) -> Scene:
    if scene.sdr is not None and settings.starts_from_makers_picture:
        return with_recovered_highlights(scene, scene.sdr, settings.highlights, meter)
    return scene


def _denoising(
    metering: Metering, curve: ToneCurve, settings: Settings, mode: Mode
) -> Denoising | None:
    if not mode.develops:
        return None
    gain = MID_GREY + curve.at(metering.shadows) - metering.shadows + max(settings.shadows, 0)
    gain += 0 if mode.by_file else settings.exposure
    lift = gain - (1 - metering.trust) * metering.exposure
    noise = metering.chroma_noise, metering.luminance_noise
    return choose_denoising(*noise, gain, lift, settings.denoise)


def _describe(metering: Metering, mode: Mode) -> str:
    note = f"look: {mode.value}, exposed by {metering.exposure:+.1f} stops"
    if mode is Mode.EXPOSED and metering.trust < 1:
        note += f"; its levels are unusual, so its own exposure counts by {metering.trust:.0%}"
    return note


def _unchanged(scene: Scene, settings: Settings) -> Rendering:
    """The layers are solved only if they are asked for."""
    codes = LazyRows(scene.rgb.shape, np.float32, lambda rows: srgb_encode(scene.rgb[rows]))

    def solve() -> Layers:
        metering = meter_scene(scene, Mode.MAKERS, Meter())
        return Layering(scene, metering, settings, Mode.MAKERS).whole()

    return Rendering(codes, solve)
