"""A scene's base, fine detail and broad detail: solved at a bounded size, read at full size."""

import math

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.layers.local_laplacian import BroadDetail
from hdrtm_cli.layers.split import Layers, split
from hdrtm_cli.layers.working import Enlarged, working_shape
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.operators.natural.light import Light, histograms
from hdrtm_cli.operators.natural.tuning import Tuning
from hdrtm_cli.resample import resize_with_variance
from hdrtm_cli.scene.model import Scene

SPAN = 16  # stops to a unit of S, the same for every scene so that the λs mean the same
USUAL_SIDE = 800  # of the square picture that λ1 and ρ are given for
LEAST_MAGNIFIED = 0.25
COARSE_REACH = 2  # how much further than its λ3 and ρ say the second scale smooths


class Layering:
    """A scene's layers at the working size, and its detail at any rows of the full size."""

    def __init__(
        self, scene: Scene, light: Light, settings: Settings, meter: Meter, tuning: Tuning
    ) -> None:
        self.scene, self.light = scene, light
        small = working_shape(scene.shape, settings.working_megapixels)
        self._shrunken = resize_with_variance(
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
            edges=(tuning.edge_steps[0] / SPAN, tuning.edge_steps[1] / SPAN),
        )
        base = self.small.B1 - tuning.coarse_share * self.small.D2
        self._fine = self._above(base)
        stops = SPAN * base
        histogram = np.array(meter.read("base histogram", lambda: _shares(stops / light.top)))
        self.broad = BroadDetail(
            stops, light.top, histogram, tuning.broad_sigma, scene.shape, scene.panorama
        )

    def signal_and_fine(self, rows: slice) -> tuple[Floats, Floats]:
        """Both in stops, at full size."""
        signal = self.light.signal(self.scene.rgb[rows])
        return signal, self._fine.rows(rows, signal)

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


def _shares(places: Floats) -> Floats:
    some = places.ravel()[:: 1 + places.size // 100_000]
    return histograms(some, np.full(some.size, 1 / some.size))[0]
