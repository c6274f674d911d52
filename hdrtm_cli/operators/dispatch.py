"""Running the chosen operator, with the steps that come before and after every operator."""

from importlib import import_module
from types import ModuleType

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel, luminance
from hdrtm_cli.bands import LazyRows, Rows
from hdrtm_cli.config import Settings
from hdrtm_cli.config.effects import ignored_by_picture
from hdrtm_cli.config.operators import FUNCTION
from hdrtm_cli.layers.split import Layers
from hdrtm_cli.operators.meter import Meter, Rendering, choose_mode
from hdrtm_cli.scene.model import NO_MARGINS, Scene


def import_operator(settings: Settings) -> ModuleType:
    """Operators load on first use, as some baselines need SciPy. So does a user's own file."""
    module = import_module(f"hdrtm_cli.operators.{settings.traits.module}")
    if settings.traits.module == FUNCTION:
        module.load(settings)
    return module


def balanced(scene: Scene, settings: Settings) -> Scene:
    """The scene as the operator sees it."""
    if not settings.changes_white_balance:
        return scene
    from hdrtm_cli.operators.balance import adapt

    return adapt(scene, settings)


def render(scene: Scene, settings: Settings, meter: Meter | None = None) -> Rendering:
    """The finished picture, margins included. The scene must not change while it is being read."""
    operator = import_operator(settings)
    made: Rendering = operator.render(balanced(scene, settings), settings, meter or Meter())
    mode = choose_mode(scene, settings) if settings.traits.develops else None
    ignored = ignored_by_picture(settings, mode=mode)
    scene.warnings += [warning for warning in ignored if warning not in scene.warnings]
    return _finish(made, scene, settings)


def render_layers(scene: Scene, layers: Layers, settings: Settings) -> Rows:
    """The published method's picture of these layers, which include the scene's margins."""
    from hdrtm_cli.operators.published import recompose

    ((above, _), (left, _)), (height, width) = scene.margins, scene.shape
    window = np.s_[above : above + height, left : left + width]
    inner = Layers(layers.S[window], layers.B1[window], layers.B2[window])
    made = recompose(balanced(scene, settings), inner, settings, Meter())
    return _finish(made, scene, settings).codes


def _finish(made: Rendering, scene: Scene, settings: Settings) -> Rendering:
    """Apply the controls that the operator lacks, mark bad pixels, and add the margins."""
    unfinished = made.codes  # so that the rows do not keep the layers alive
    black = scene.valid is None and not scene.rgb[0].any() and not scene.rgb.any()

    def finished(rows: slice) -> Floats:
        codes = unfinished[rows].astype(np.float32, copy=False)
        if not settings.traits.applies_controls:
            codes = _apply_controls(codes, settings)
        if black:
            codes[:] = 0
        if scene.valid is not None:
            codes[~scene.valid[rows] & (brightest_channel(scene.rgb[rows]) == 0)] = 0
        if scene.infinite is not None:
            codes[scene.infinite[rows]] = 1
        return codes

    def framed_layers() -> Layers:
        assert made.layers
        return Layers(*map(scene.framed, (made.layers.S, made.layers.B1, made.layers.B2)))

    codes = _framed(LazyRows(scene.rgb.shape, np.float32, finished), scene)
    return Rendering(codes, framed_layers if made.make_layers else None)


def _apply_controls(codes: Floats, settings: Settings) -> Floats:
    stops = 0 if settings.traits.applies_exposure else settings.exposure
    if (stops, settings.contrast, settings.saturation) == (0, 1, 1):
        return codes
    codes = 0.5 + settings.contrast * (codes * 2 ** (stops / 2.2) - 0.5)
    grey = luminance(codes)[..., None]
    return np.clip(grey + settings.saturation * (codes - grey), 0, 1)


def _framed(codes: Rows, scene: Scene) -> Rows:
    if scene.margins == NO_MARGINS:
        return codes
    ((above, below), (left, right)), (height, width) = scene.margins, scene.shape

    def band(rows: slice) -> Floats:
        framed = np.zeros((rows.stop - rows.start, left + width + right, 3), np.float32)
        start, stop = max(rows.start - above, 0), min(rows.stop - above, height)
        if start < stop:
            at = start + above - rows.start
            framed[at : at + stop - start, left : left + width] = codes[start:stop]
        return framed

    return LazyRows((above + height + below, left + width + right, 3), np.float32, band)
