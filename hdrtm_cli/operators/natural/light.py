"""The levels of light in a scene, which make the picture independent of the file's units."""

import math
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import LARGEST, Floats, Mask, luminance
from hdrtm_cli.formats.scene import Scene

SPAN = 16  # stops to a unit of S, the same for every scene so that the λs mean the same
HEADROOM = 3  # stops above the highlights that are still told apart
DEEPEST = 20  # stops below the highlights, likewise
FLOOR_SHARE = 0.65  # of the shadows' level
NOISE_WEIGHT = 90
SAMPLE_PIXELS = 150_000


class Light(NamedTuple):
    """Luminances, as log₂."""

    floor: float
    shadows: float
    highlights: float

    @property
    def top(self) -> float:
        """The largest S."""
        return (math.log2(1 + 2 ** (self.highlights - self.floor)) + HEADROOM) / SPAN

    def signal(self, y: Floats) -> Floats:
        """S = log₂(1 + Y/f)/16. It flattens toward black, which hides the noise there."""
        ceiling = min(2**self.floor * (2 ** (self.top * SPAN) - 1), LARGEST)
        return np.log2(1 + np.minimum(y, ceiling) * 2**-self.floor) / SPAN


def sample_rows(scene: Scene) -> slice:
    """Whole rows, so that turning a panorama changes no measurement."""
    height, width = scene.shape
    step = min(max(1, height * width // SAMPLE_PIXELS), height)
    rows = slice(step // 2, None, step)
    return rows if scene.valid is None or scene.valid[rows].sum() > 1000 else slice(None)


def measure_light(scene: Scene) -> Light:
    rows = sample_rows(scene)
    y = luminance(scene.rgb[rows])
    counted = (y > 0) if scene.valid is None else (y > 0) & scene.valid[rows]
    levels = np.sort(y[counted])
    if not levels.size:
        return Light(0, 0, 0)
    # Even in a small picture, neither end rests on one or two stray pixels.
    last, strays = len(levels) - 1, min(2, len(levels) // 8)
    shadows = float(levels[max(last // 100, strays)])
    highlights = float(levels[last - max(last // 2000, strays)])
    floor = FLOOR_SHARE * shadows + _noise_floor(y, counted)
    floor = min(max(floor, highlights * 2**-DEEPEST), highlights)
    return Light(*(math.log2(max(one, 1 / LARGEST)) for one in (floor, shadows, highlights)))


def _noise_floor(y: Floats, counted: Mask) -> float:
    """n·(n/m)², weighted, for the darkest fifth's level m and pixel-to-pixel fluctuation n.

    The square makes it negligible for texture, which is a small share of the level, and large where
    the shadows hold little but noise.
    """
    local = (np.roll(y, 2, axis=1) + y + np.roll(y, -2, axis=1))[counted] / 3
    ordered = np.sort(local)
    fluctuations = np.sort(np.abs(y[counted] - local)[local <= ordered[len(ordered) // 5]])
    noise, level = float(fluctuations[len(fluctuations) // 2]), float(ordered[len(ordered) // 10])
    return NOISE_WEIGHT * noise * min(noise / level, 0.4) ** 2 if level > 0 else 0
