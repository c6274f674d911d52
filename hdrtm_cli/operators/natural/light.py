"""The levels of light in a scene, which make the picture independent of the file's units."""

import math
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import LARGEST, Floats, Mask, luminance
from hdrtm_cli.scene.model import Scene

SPAN = 16  # stops to a unit of S, the same for every scene so that the λs mean the same
HEADROOM = 3  # stops above the highlights that are still told apart
DEEPEST = 20  # stops below the highlights, likewise
FLOOR_SHARE = 0.65  # of the shadows' level
NOISY_SHARE, NOISY_FLOOR = 0.195, 2.3  # both are multiples of the darkest fifth's level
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
    """A floor above the darkest fifth of the picture, if that holds little but noise.

    The sixth power makes a soft switch: texture fluctuates by a smaller share of its level than
    such noise does. Once on it stays level, so shrinking a noisy picture changes little.
    """
    local = (np.roll(y, 2, axis=1) + y + np.roll(y, -2, axis=1))[counted] / 3
    ordered = np.sort(local)
    fluctuations = np.sort(np.abs(y[counted] - local)[local <= ordered[len(ordered) // 5]])
    noise, level = float(fluctuations[len(fluctuations) // 2]), float(ordered[len(ordered) // 10])
    return NOISY_FLOOR * level * min(noise / level / NOISY_SHARE, 1) ** 6 if level > 0 else 0
