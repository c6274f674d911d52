"""The default operator: relight the scene through its ℓ1-ℓ0 layers, then develop it."""

import numpy as np

from hdrtm_cli.bands import LazyRows
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.natural.analysis import analyse, meters_by_file
from hdrtm_cli.operators.natural.gain_map import with_recovered_highlights
from hdrtm_cli.operators.natural.shading import shaded
from hdrtm_cli.operators.natural.tuning import Tuning
from hdrtm_cli.scene.colour import srgb_encode
from hdrtm_cli.scene.model import Scene

__all__ = ["meters_by_file", "render"]

TUNING = Tuning()


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """With N a norm between luminance and the largest channel M, and f a floor under the shadows:

        S = log₂(1 + N/f), split into a base B and fine detail D as by Liang et al. (CVPR 2018)
        M′ = shoulder(2^(curve(B) + g(B)·D + broad(B))·(M + f)/(N + f) − toe)
        C′ = M′·((C + f)/(M + f))^s, where s is a camera's colour power, and falls past white

    Only the decomposition is the paper's. `broad` is a local Laplacian filter's detail, which gives
    back the shape that the curve flattens. docs/method.md explains each rule.
    """
    if scene.sdr is not None and settings.starts_from_makers_picture:
        scene = with_recovered_highlights(scene, scene.sdr, settings.highlights, meter)
        if settings.keeps_makers_picture:
            return _unchanged(scene, settings)
    analysis = analyse(scene, settings, meter, TUNING)
    return Rendering(shaded(analysis, settings, TUNING), analysis.layering.whole)


def _unchanged(scene: Scene, settings: Settings) -> Rendering:
    """The layers are solved only if they are asked for."""
    codes = LazyRows(scene.rgb.shape, np.float32, lambda rows: srgb_encode(scene.rgb[rows]))
    return Rendering(codes, lambda: analyse(scene, settings, Meter(), TUNING).layering.whole())
