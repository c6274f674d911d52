"""Broad detail as it is shown: with it, each part of the picture has a tone curve of its own."""

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.layers.local_laplacian import BroadDetail
from hdrtm_cli.operators.natural.analysis import SceneAnalysis
from hdrtm_cli.operators.natural.tone import base_levels


def shown_broad_detail(
    analysis: SceneAnalysis, curve: Floats, gain: Floats, least_slope: float
) -> BroadDetail:
    """The stops to add to the base's curve, at each place and level.

    Bright things stand out from their surroundings, which would undo their compression. So the
    mean at each level is taken away. Then each place's curve is made to rise, or a small light
    could come out darker than its own edge.
    """
    light, statistics = analysis.layering.light, analysis.statistics

    def show(bases: Floats, broad: Floats) -> Floats:
        shown, gains, mean = (
            np.interp(bases + light.floor, base_levels(light), table).astype(np.float32)
            for table in (curve, gain, statistics.mean_broad)
        )
        steps = np.diff(shown, prepend=shown[0])
        spare = np.maximum(steps - least_slope * bases[1], 0).cumsum().astype(np.float32)
        local = gains * (broad - mean) + spare
        key = int(np.abs(bases + light.floor - statistics.key).argmin())
        local[..., key:] = np.maximum.accumulate(local[..., key:], axis=2)
        local[..., key::-1] = np.minimum.accumulate(local[..., key::-1], axis=2)
        return local - spare

    return analysis.layering.broad.changed(show)
