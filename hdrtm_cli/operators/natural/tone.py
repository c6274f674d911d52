"""The base's curve and the gains on its detail. Levels are in stops, and display white is 0."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.natural.light import BINS, Light

DEFAULTS = Settings()


class Tones(NamedTuple):
    """The tables are at BINS + 1 bases, from 0 to the largest signal."""

    curve: Floats
    fine_gain: Floats
    broad_contrast: float  # the slope that broad detail keeps where the curve is flatter
    toe: float  # the level that becomes black
    knee: float  # where the shoulder starts, in linear light
    white: float  # the level that the shoulder takes to white


def base_levels(light: Light) -> Floats:
    """The level in the scene of each entry in the tables."""
    return np.linspace(0, light.top, BINS + 1) + light.floor


def brightening(settings: Settings) -> float:
    """The `brightness` setting, in stops."""
    return 2.2 * math.log2(settings.brightness / DEFAULTS.brightness)


def boldness(settings: Settings) -> float:
    """The `local_contrast` setting, as a factor."""
    return settings.local_contrast / DEFAULTS.local_contrast


def soft_limit(span: float, room: float, least_slope: float) -> float:
    """A short span is unchanged. A long one comes to `room`, and `least_slope` of its length."""
    return least_slope * span + (1 - least_slope) * span / (1 + (span / room) ** 4) ** 0.25


def blended(first: Tones, second: Tones, share: float) -> Tones:
    if share in (0, 1):
        return second if share else first
    # The shoulder depends on 2^−white, which is finite.
    white = -math.log2((1 - share) * 2**-first.white + share * 2**-second.white)
    pairs: Iterable[tuple[Any, Any]] = zip(first[:-1], second[:-1], strict=True)
    return Tones._make([*(one + share * (other - one) for one, other in pairs), white])
