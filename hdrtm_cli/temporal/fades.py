"""Finding fades from the frames' brightness, and easing their last steps into black."""

from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.operators.meter import Meter, Readings
from hdrtm_cli.scene.model import NO_MARGINS, Scene
from hdrtm_cli.temporal.cuts import LONGEST_FLASH

# How steep a fade's dark end is at least, in stops a frame, and how deep, in stops.
FADE, FADE_TO_BLACK = (0.4, 3.0), (0.1, 1.0)

LEAST_FALL = 0.005  # stops a frame
# In frames. These bound what a frame depends on; the start of a longer fade counts as dusk.
LONGEST_FADE, LONGEST_HOLD = 48, 4

LAST_STEPS = 4  # equal steps from full brightness to black, if the fade has so many
MAX_EASING = 12.0  # stops
TRIAL_SIDE = 128  # pixels, at most
TRIALS = 9


def find_fades(level: Floats, black_before: Sequence[bool], black_after: Sequence[bool]) -> Floats:
    """How many stops each frame of a shot is faded by, in or out: 0 or less."""
    return np.minimum(
        _fade_out(level, black_after), _fade_out(level[::-1], black_before[::-1])[::-1]
    )


def _fade_out(level: Floats, black_after: Sequence[bool]) -> Floats:
    """A fade to black falls ever faster when measured in stops; dusk is slow, or levels off."""
    fade = np.zeros_like(level)
    falls = -np.diff(level, prepend=level[0], append=level[-1])  # into each frame
    for end in range(1, len(level)):
        if falls[end] <= 0 or (falls[end + 1] > 0.01 and not black_after[end]):
            continue
        start = end - 1
        # A fade's steps shrink gradually toward its start, but for the last, which may be any size.
        while falls[start] > LEAST_FALL and end - start < LONGEST_FADE:
            if end - start > 2 and falls[start] <= 0.4 * falls[start + 1]:
                break
            start -= 1
        # The fall from a flash starts at a level that was never sustained.
        top = level[max(start - LONGEST_FLASH - 1, 0) : start + 1].min()
        last_falls = np.append([0, 0], falls[start + 1 : end + 1])[-3:]
        steepness, depth = FADE_TO_BLACK if black_after[end] else FADE
        if np.median(last_falls) < steepness or top - level[end] < depth:
            continue
        stop = end + 1
        while stop < min(len(level), end + 1 + LONGEST_HOLD) and level[stop] < top - depth:
            stop += 1
        fade[start:stop] = np.minimum(fade[start:stop], level[start:stop] - top)
    return fade


def brightness_limit(at: int, faded: Container[int], black: Container[int]) -> float:
    """The share of its full brightness that a faded frame may keep.

    Half the light still gives 73% of the code values, and more where highlights clip. Without
    this limit, a short fade in linear light would end with a jolt.
    """
    for steps, away in product(range(1, LAST_STEPS), (1, -1)):
        if (end := at - away * steps) in black:
            unfaded = (far for far in range(steps, LAST_STEPS) if end + away * far not in faded)
            return steps / next(unfaded, LAST_STEPS)
    return 1


def fade_easing(
    scene: Scene, settings: Settings, readings: Readings, fade: float, share: float
) -> float:
    """The stops, 0 or less, that leave a faded frame at most `share` of its unfaded mean code.

    Each operator and view responds to exposure differently, so this bisects on a small copy.
    """
    # Not resized: averaging spreads small lights, and left as little as 20% where 25% was meant.
    stride = -(-max(scene.shape) // TRIAL_SIDE)
    planes = {name: getattr(scene, name) for name in ("rgb", "sdr", "out_of_gamut")}
    samples = {
        name: plane[::stride, ::stride].copy()
        for name, plane in planes.items()
        if plane is not None
    }
    small = replace(scene, **samples, alpha=None, valid=None, infinite=None, margins=NO_MARGINS)

    def brightness(stops: float) -> float:
        trial = replace(settings, exposure=settings.exposure + stops)
        return float(np.asarray(render(small, trial, Meter(readings)).codes).mean())

    most = share * brightness(-fade)
    if brightness(0) <= most:
        return 0
    low, high = -MAX_EASING, 0.0
    for _ in range(TRIALS):
        middle = (low + high) / 2
        low, high = (middle, high) if brightness(middle) <= most else (low, middle)
    return low
