"""Cut detection, from thumbnails of log₂ luminance in which NaN marks a cell with no light."""

from collections import deque
from collections.abc import Iterator
from itertools import product

import numpy as np

from hdrtm_cli.arrays import Floats

THUMBNAIL = 32  # cells a side
LONGEST_FLASH = 2  # frames; a change that lasts longer may be a cut
MAX_FLICKER = 2.0  # stops; so may a greater jump in exposure
LOOK_BACK = 2 * LONGEST_FLASH + 1  # frames
CUT_CONTEXT = 6  # frames each way that decide on a cut

CERTAIN_CUT = 0.8  # a dissimilarity that no motion explains
PERHAPS_CUT = 0.5  # the least that counts as one, if nothing moves
MAX_SHIFT = 4  # cells that the camera may move between frames
FAINT = 0.05  # stops; weaker texture counts for little


class CutDetector:
    """Takes thumbnails in order. It keeps only the last few, and six numbers for each frame."""

    def __init__(self) -> None:
        self._textures: deque[Floats] = deque(maxlen=LOOK_BACK)  # the latest first
        self._last: Floats | None = None
        self._dissimilarities: list[Floats] = []  # of each frame from those 1, 2, … before it
        self._steps: list[float] = []

    def add(self, thumbnail: Floats) -> None:
        texture = _texture(thumbnail)
        earlier = np.reshape(self._textures, (-1, *texture.shape))
        self._dissimilarities.append(_dissimilarity(earlier, texture))
        self._steps.append(0 if self._last is None else level_change(self._last, thumbnail))
        self._textures.appendleft(texture)
        self._last = thumbnail

    def levels(self, start: int, stop: int) -> Floats:
        """Those frames' brightness in stops from the first's, by summing the median changes."""
        return np.cumsum([0.0, *self._steps[start + 1 : stop]])

    def cuts(self) -> list[int]:
        """The frames at which the picture changes, and does not change back as after a flash.

        A cut must take away more than half of the similarity that nearby motion leaves.
        """
        apart = self._dissimilarities
        changes = np.array([from_earlier[0] for from_earlier in apart[1:]])
        found = []
        for at in range(1, len(apart)):
            sides = changes[max(at - CUT_CONTEXT, 0) : at - 1], changes[at : at + CUT_CONTEXT - 1]
            motion = max((np.quantile(side, 0.4) for side in sides if side.size), default=0)
            bound = min(PERHAPS_CUT + motion / 2, CERTAIN_CUT)
            pairs = _pairs_across(at, len(apart))
            if all(apart[after][after - before - 1] > bound for before, after in pairs):
                found.append(at)
        return found


def level_change(before: Floats, after: Floats) -> float:
    """The median change in stops, rounded so that a sum is exact wherever it starts."""
    change = after - before
    change = change[np.isfinite(change)]
    return round(float(np.median(change)) * 2**16) / 2**16 if change.size else 0


def are_unrelated(first: Floats, second: Floats) -> bool:
    return bool(_dissimilarity(_texture(first)[None], _texture(second))[0] > PERHAPS_CUT)


def exposure_jumps(level: Floats) -> list[int]:
    """The frames at which the same picture becomes far brighter or darker, and stays so."""

    def lasting(at: int) -> float:
        return min(
            abs(level[after] - level[before]) for before, after in _pairs_across(at, len(level))
        )

    return [at for at in range(1, len(level)) if lasting(at) > MAX_FLICKER]


def _texture(thumbnail: Floats) -> Floats:
    """Each cell's contrast with the 5 × 5 around it, from −1 to 1. Lighting changes it little."""
    filled = np.fmax(thumbnail, np.nanmin(thumbnail, initial=128) - 1)
    mean = np.pad(filled, 2, "symmetric")
    for _ in range(2):
        mean = np.mean([mean[at : at + len(mean) - 4] for at in range(5)], axis=0).T
    return np.tanh((filled - mean) / FAINT)


def _dissimilarity(earlier: Floats, texture: Floats) -> Floats:
    """For each earlier texture, 1 − its correlation at the best shift: near 1 if unrelated."""
    products = np.fft.irfft2(np.fft.rfft2(earlier) * np.fft.rfft2(texture).conj(), texture.shape)
    near = np.arange(-MAX_SHIFT, MAX_SHIFT + 1)
    shared = products[:, near[:, None], near].max(axis=(1, 2)) / texture.size
    energy = np.mean(earlier**2 + texture**2, axis=(1, 2)) / 2
    return (energy - shared) / (energy + 0.02)  # so that two blank frames are alike


def _pairs_across(at: int, count: int) -> Iterator[tuple[int, int]]:
    """The pairs of nearby frames that have one before `at`, and one at or after it."""
    before = range(at - 1, -1, -1)[: LONGEST_FLASH + 1]
    return product(before, range(at, count)[: LONGEST_FLASH + 1])
