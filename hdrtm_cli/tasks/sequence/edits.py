"""Finding an editor's cuts and fades, from thumbnails: light in stops, or NaN for none."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np
from scipy import ndimage

from hdrtm_cli.arrays import Floats

LONGEST_FLASH = 2  # frames; a change that lasts longer may be a cut
MOST_FLICKER = 2.0  # stops; so may a greater jump in exposure

SURE_CUT = 0.8  # an unlikeness that no motion explains
MOST_SHIFT = 4  # cells that the camera may move between frames
FAINT = 0.05  # stops; weaker texture counts for little

# How steep a fade's dark end is at least, in stops a frame, and how deep, in stops.
FADE, FADE_TO_BLACK = (0.4, 3.0), (0.1, 1.0)


def cuts(thumbnails: Floats) -> list[int]:
    """The frames at which the picture becomes another, and does not come back at once.

    Of the likeness that the motion on either side leaves, a cut takes more than half.
    """
    textures = [texture(thumbnail) for thumbnail in thumbnails]
    changes = np.array([unlikeness(*pair) for pair in pairwise(textures)])
    found = []
    for at in range(1, len(textures)):
        sides = changes[max(at - 6, 0) : at - 1], changes[at : at + 5]
        motion = max((np.quantile(side, 0.4) for side in sides if side.size), default=0)
        bound = min((1 + motion) / 2, SURE_CUT)
        pairs = _across(at, len(textures))
        if all(unlikeness(textures[one], textures[other]) > bound for one, other in pairs):
            found.append(at)
    return found


def texture(thumbnail: Floats) -> Floats:
    """Whether each cell is lighter or darker than those around it, from −1 to 1.

    A change of light, even a passing cloud's shadow, leaves most of this alone.
    """
    filled = np.fmax(thumbnail, np.nanmin(thumbnail, initial=128) - 1)
    return np.tanh((filled - ndimage.uniform_filter(filled, 5)) / FAINT)


def unlikeness(first: Floats, second: Floats) -> float:
    """One less the textures' correlation at their best shift: near 1 for unrelated pictures."""
    products = np.fft.irfft2(np.fft.rfft2(first) * np.fft.rfft2(second).conj(), first.shape)
    near = np.arange(-MOST_SHIFT, MOST_SHIFT + 1)
    shared = products[np.ix_(near, near)].max() / first.size
    energy = np.mean(first**2 + second**2) / 2
    return float((energy - shared) / (energy + 0.02))  # so that two blank frames are alike


def jumps(level: Floats) -> list[int]:
    """The frames at which the same picture becomes far brighter or darker, and stays so."""

    def lasting(at: int) -> float:
        return min(abs(level[one] - level[other]) for one, other in _across(at, len(level)))

    return [at for at in range(1, len(level)) if lasting(at) > MOST_FLICKER]


def _across(at: int, count: int) -> Iterator[tuple[int, int]]:
    """The pairs of frames near `at`, one before it and one not; the nearest pair first."""
    before = range(at - 1, -1, -1)[: LONGEST_FLASH + 1]
    return product(before, range(at, count)[: LONGEST_FLASH + 1])


def levels(thumbnails: Floats) -> Floats:
    """Each frame's light against the first's, in stops, by the change that most cells share."""
    changes = (change[np.isfinite(change)] for change in np.diff(thumbnails, axis=0))
    return np.cumsum([0.0, *(np.median(change) if change.size else 0 for change in changes)])


def fades(level: Floats, black_before: Sequence[bool], black_after: Sequence[bool]) -> Floats:
    """How many stops each frame of a shot is faded by, in or out: 0 or less."""
    return np.minimum(
        _fade_out(level, black_after), _fade_out(level[::-1], black_before[::-1])[::-1]
    )


def _fade_out(level: Floats, black_after: Sequence[bool]) -> Floats:
    """Light on its way to nothing falls ever faster in stops, where dusk is slow or levels off."""
    fade = np.zeros_like(level)
    falls = -np.diff(level, prepend=level[0], append=level[-1])  # into each frame
    for end in range(1, len(level)):
        if falls[end] <= 0 or (falls[end + 1] > 0.01 and not black_after[end]):
            continue
        start = end - 1
        # A fade's steps shrink gradually toward its start, but for the last, which may be any size.
        while falls[start] > max(0.005, 0.4 * falls[start + 1] * (end - start > 2)):
            start -= 1
        # The fall from a flash starts at a height that was never held.
        top = level[max(start - LONGEST_FLASH - 1, 0) : start + 1].min()
        last_falls = np.append([0, 0], falls[start + 1 : end + 1])[-3:]
        steepness, depth = FADE_TO_BLACK if black_after[end] else FADE
        if np.median(last_falls) < steepness or top - level[end] < depth:
            continue
        stop = end + 1
        while stop < len(level) and level[stop] < top - depth:
            stop += 1
        fade[start:stop] = np.minimum(fade[start:stop], level[start:stop] - top)
    return fade
