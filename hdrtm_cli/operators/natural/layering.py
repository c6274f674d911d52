"""A scene's base and detail layers: solved at a bounded size, and read at full size."""

import math

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import LARGEST, Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.config.rules import Mode
from hdrtm_cli.layers.split import Layers, split
from hdrtm_cli.layers.working import Enlarger, working_shape
from hdrtm_cli.operators.natural.metering import MID_GREY, NORM_SHARE, Metering
from hdrtm_cli.resample import resize_with_variance
from hdrtm_cli.scene.model import Scene

SPAN = 16  # stops to a unit of S, the same for every scene so that the λs mean the same
FLOOR_DEPTH = 4  # stops from the shadows, or from mid-grey if they are lighter, down to the floor
HEADROOM = 4  # stops above the peak that are still told apart
MOST_STOPS = 36  # from the floor to the top
USUAL_SIDE = 800  # pixels, of the square picture that λ1 and ρ are given for
LEAST_MAGNIFIED = 0.25  # of that size
COARSE_REACH = 2  # how much further than its λ3 and ρ say the second scale smooths
EDGE_STOPS = 1.4, 0.9  # an edge this strong costs each base half


class Layering:
    """S = log₂(1 + N/f) = B2 + D2 + D1, for the norm N and a floor f under the shadows."""

    def __init__(self, scene: Scene, metering: Metering, settings: Settings, mode: Mode) -> None:
        self.scene = scene
        grey = MID_GREY - metering.exposure - (settings.exposure if mode.by_file else 0)
        self.floor = max(min(metering.shadows, grey) - FLOOR_DEPTH, -math.log2(LARGEST))  # as log₂
        self.top = min(max(metering.peak - self.floor, 0) + HEADROOM, MOST_STOPS)
        shape = working_shape(scene.shape, settings.working_megapixels)
        shrunk = resize_with_variance(
            lambda rows: self.signal(scene.rgb[rows]), scene.shape, shape, scene.panorama
        )
        self._small = self._split(shrunk.mean / SPAN, settings)
        self._enlarger = Enlarger(shrunk, scene.shape, scene.panorama)

        self.small_base = SPAN * self._small.B2
        self.detail = self._enlarger.detail_above(self.small_base)
        # Grain is too faint to pay the ℓ0 term's price, so it is in neither D1 nor D2.
        self.structure = self._enlarger.without_grain(shrunk.mean - self.small_base)

    def signal(self, rgb: Floats) -> Floats:
        """S, in stops."""
        return kernels.log_light(rgb, 2**self.floor, self.top, NORM_SHARE)

    def whole(self) -> Layers:
        """The layers at full size."""
        if self._small.S.shape == self.scene.shape:
            return self._small
        signal = self.signal(self.scene.rgb)
        first, second = (
            signal - self._enlarger.detail_above(SPAN * base)(slice(None), signal)
            for base in (self._small.B1, self._small.B2)
        )
        return Layers(*(np.divide(plane, SPAN, out=plane) for plane in (signal, first, second)))

    def _split(self, signal: Floats, settings: Settings) -> Layers:
        side = math.sqrt(signal.size)
        coarse_side = min(side, settings.coarse_size)
        return split(
            signal,
            settings,
            side / coarse_side,
            self.scene.panorama,
            guide_range=(0, self.top / SPAN),
            magnified=(
                max(side / USUAL_SIDE, LEAST_MAGNIFIED),
                max(COARSE_REACH * coarse_side / settings.coarse_size, LEAST_MAGNIFIED),
            ),
            edges=(EDGE_STOPS[0] / SPAN, EDGE_STOPS[1] / SPAN),
        )
