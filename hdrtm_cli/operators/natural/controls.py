"""The controls that move one part of the tones. Levels are in stops from mid-grey."""

import numpy as np

from hdrtm_cli.arrays import Floats, smoothstep

STEPS = 32
# The levels over which each control fades in
SHADOWS = 0.8, -2.2
RAISED_HIGHLIGHTS = -0.3, 1.9
LOWERED_HIGHLIGHTS = 0.65, 1.35  # from the key, which leaves walls and faces nearly alone
WHITES = 0.7, 2.5
BLACKS = -3.5, -7.0  # from white

LEAST_SLOPE = 0.12  # of their contrast, which lowered highlights keep
LOWERING_GAIN = 1.55  # makes up for what a level loses as it leaves its range
VISIBLE = 0.17  # of mid-grey: light in which a stop is about ten 8-bit codes
BLACKS_PEDESTAL = 0.004  # of white: it moves with the blacks, since no stop would move 0


def lower_highlights(levels: Floats, stops: float, key: float) -> Floats:
    start, stop = np.add(LOWERED_HIGHLIGHTS, np.clip(key, -1.5, 0.3))
    lowered = _flow(levels, LOWERING_GAIN * stops, start, stop)
    return lowered + LEAST_SLOPE * (levels - lowered)


def raise_highlights(levels: Floats, stops: float) -> Floats:
    return _flow(levels, stops, *RAISED_HIGHLIGHTS)


def move_shadows(levels: Floats, stops: float, darkest: float, toe: float) -> Floats:
    """As `_flow`, for the light above the toe.

    Tones that are too near black for a stop to show are lifted as much as those where it does.
    """
    least = VISIBLE if stops > 0 else 0
    # In a pale picture the shadows are light too, so their range moves up with it.
    start, stop = np.add(SHADOWS, max(darkest - SHADOWS[1], 0))
    for _ in range(STEPS):
        light, step = np.exp2(levels), stops / STEPS * smoothstep(levels, start, stop)
        levels = np.log2(light + np.maximum(light - toe, least) * (np.exp2(step) - 1))
    return levels


def move_whites(light: Floats, stops: float) -> Floats:
    """Of light before development, in units of mid-grey."""
    return np.exp2(_flow(np.log2(light), stops, *WHITES))


def move_blacks(shown: Floats, stops: float) -> Floats:
    """Of the display's linear light."""
    return np.exp2(_flow(np.log2(shown + BLACKS_PEDESTAL), stops, *BLACKS)) - BLACKS_PEDESTAL


def _flow(levels: Floats, stops: float, start: float, stop: float) -> Floats:
    """Move the levels past `stop` by so many stops, and leave those before `start` alone.

    Each follows dL/ds = smoothstep(L), so tones keep their order, and more always does more.
    """
    for _ in range(STEPS):
        levels = levels + stops / STEPS * smoothstep(levels, start, stop)
    return levels
