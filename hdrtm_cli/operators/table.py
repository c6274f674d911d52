"""The operators by name, and the steps that they all share."""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel, luminance
from hdrtm_cli.config import Settings
from hdrtm_cli.layers.split import Layers
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.scene.model import Scene

Operator = Callable[[Scene, Settings, Meter], Rendering]


def operator_named(name: str) -> Operator:
    """Each name in `config.OPERATORS` is a module here with a `render`, imported on demand."""
    return import_module(f"hdrtm_cli.operators.{name.replace('-', '_')}").render


def render(scene: Scene, settings: Settings, meter: Meter | None = None) -> Rendering:
    """The finished picture, margins included."""
    codes, layers = operator_named(settings.operator)(scene, settings, meter or Meter())
    if settings.operator != "natural":  # which has the controls built in
        codes = _apply_controls(codes.astype(np.float32, copy=False), settings)
    if scene.valid is not None:
        codes[~scene.valid & (brightest_channel(scene.rgb) == 0)] = 0
    elif not scene.rgb[0].any() and not scene.rgb.any():
        codes[:] = 0
    if scene.infinite is not None:
        codes[scene.infinite] = 1
    if layers:
        layers = Layers(*map(scene.framed, (layers.S, layers.B1, layers.B2)))
    return Rendering(scene.framed(codes), layers)


def _apply_controls(codes: Floats, settings: Settings) -> Floats:
    # `linear` exposes before it clips.
    stops = 0 if settings.operator == "linear" else settings.exposure
    if (stops, settings.contrast, settings.saturation) == (0, 1, 1):
        return codes
    codes = 0.5 + settings.contrast * (codes * 2 ** (stops / 2.2) - 0.5)
    grey = luminance(codes)[..., None]
    return np.clip(grey + settings.saturation * (codes - grey), 0, 1)
