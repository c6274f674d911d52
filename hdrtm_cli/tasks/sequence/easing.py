"""Easing a fade into black.

Half the light is still 73% of the codes, and more where highlights clip, so a short fade in light
would go out with a jolt.
"""

from collections.abc import Container
from dataclasses import replace
from itertools import product

import numpy as np

from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Readings
from hdrtm_cli.operators.table import render
from hdrtm_cli.scene.model import NO_MARGINS, Scene

LAST_STEPS = 4  # equal steps from full brightness to black, if the fade has so many
MOST_EASING = 12.0  # stops
TRIAL_SIDE = 128  # pixels, at most
TRIALS = 9


def ceiling(at: int, faded: Container[int], black: Container[int]) -> float:
    """The share of its full brightness that a faded frame may keep."""
    for steps, away in product(range(1, LAST_STEPS), (1, -1)):
        if (end := at - away * steps) in black:
            unfaded = (far for far in range(steps, LAST_STEPS) if end + away * far not in faded)
            return steps / next(unfaded, LAST_STEPS)
    return 1


def eased(scene: Scene, settings: Settings, readings: Readings, fade: float, share: float) -> float:
    """The stops, `fade` or lower, that leave at most this share of the picture's mean code.

    Each operator and view answers exposure in its own way, so a small copy is tried, by bisection.
    """
    # Not `shrunk`: averaging spreads small lights, and left as little as 20% where 25% was meant.
    stride = -(-max(scene.shape) // TRIAL_SIDE)
    sample = scene.rgb[::stride, ::stride].copy()
    small = replace(scene, rgb=sample, alpha=None, valid=None, infinite=None, margins=NO_MARGINS)

    def brightness(stops: float) -> float:
        trial = replace(settings, exposure=settings.exposure + stops)
        return float(np.asarray(render(small, trial, Meter(readings)).codes).mean())

    most = share * brightness(0)
    if brightness(fade) <= most:
        return fade
    low, high = fade - MOST_EASING, fade
    for _ in range(TRIALS):
        middle = (low + high) / 2
        low, high = (middle, high) if brightness(middle) <= most else (low, middle)
    return low
