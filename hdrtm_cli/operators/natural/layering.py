"""The two-scale split, solved at a bounded size and read back at full size."""

import math

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.layers.split import Layers, split
from hdrtm_cli.layers.working import Enlarged, shrink, working_shape
from hdrtm_cli.operators.natural.light import Light
from hdrtm_cli.scene.model import Scene

SPAN = 16  # stops to a unit of S, the same for every scene so that the λs mean the same
USUAL_SIDE = 800  # of the square picture that λ1 and ρ are given for
LEAST_MAGNIFIED = 0.25
COARSE_REACH = 2  # how much further than its λ3 and ρ say the second scale smooths
COARSE_WEIGHT = 0.55  # the share of D2 that is treated as detail
FINE_EDGE, COARSE_EDGE = 1.5, 0.9  # the step, in stops, at which an edge costs the base half


class Layering:
    """A scene's layers at the working size, and its detail at any rows of the full size."""

    def __init__(self, scene: Scene, light: Light, settings: Settings) -> None:
        self.scene, self.light = scene, light
        small = working_shape(scene.shape, settings.working_megapixels)
        self._shrunken = shrink(
            lambda rows: light.signal(scene.rgb[rows]), scene.shape, small, scene.panorama
        )
        signal = self._shrunken.mean / SPAN
        side = math.sqrt(signal.size)
        coarse_side = min(side, settings.coarse_size)
        self.small = split(
            signal,
            settings,
            side / coarse_side,
            scene.panorama,
            guide_range=(0, light.top / SPAN),
            magnified=(
                max(side / USUAL_SIDE, LEAST_MAGNIFIED),
                max(COARSE_REACH * coarse_side / settings.coarse_size, LEAST_MAGNIFIED),
            ),
            edges=(FINE_EDGE / SPAN, COARSE_EDGE / SPAN),
        )
        self._detail = self._above(self.small.B1 - COARSE_WEIGHT * self.small.D2)

    def signal_and_detail(self, rows: slice) -> tuple[Floats, Floats]:
        """Both in stops, at full size."""
        signal = self.light.signal(self.scene.rgb[rows])
        return signal, self._detail.rows(rows, signal)

    def whole(self) -> Layers:
        """The layers at full size."""
        if self.small.S.shape == self.scene.shape:
            return self.small
        signal = self.light.signal(self.scene.rgb)
        bases = self.small.B1, self.small.B2
        first, second = (signal - self._above(one).rows(slice(None), signal) for one in bases)
        return Layers(*(np.divide(one, SPAN, out=one) for one in (signal, first, second)))

    def _above(self, base: Floats) -> Enlarged:
        return Enlarged(self._shrunken, SPAN * base, self.scene.shape, self.scene.panorama)
