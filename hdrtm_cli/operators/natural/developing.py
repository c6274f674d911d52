"""Development: the curve that each channel of the relit light passes through, as in a camera."""

import math

import numpy as np

from hdrtm_cli._kernels.contracts import Development
from hdrtm_cli.arrays import Floats, smoothstep
from hdrtm_cli.config import Settings
from hdrtm_cli.config.modes import Mode

KNOTS = 2049
GREY = 0.18

POWER = 1.48  # stops shown for a stop of light, in the shadows
WHITE_STOPS = 4.0  # above mid-grey
SHOULDER_STOPS = 2.3  # above mid-grey
SATURATION = 1.04
BLEACH_STOPS = 8.0  # above mid-grey: a colour this bright is half way to white
HUE_SHARE = 0.4  # of the hue that the curve turns, which is put back
COLOUR_SHARE = 0.7  # of the saturation that the shoulder takes, which is put back
DISPLAY_KNEE = 0.88  # linear light, above which a finished picture is rolled off

WHITES_RANGE = 0.7, 2.5  # stops from mid-grey over which `whites` fades in
BLACKS_RANGE = -3.5, -7.0  # likewise for `blacks`, from white
BLACKS_PEDESTAL = 0.004  # linear light that moves with the blacks, since no stop would move 0
FLOW_STEPS = 32


def camera_curve(light: Floats) -> Floats:
    """The log-logistic curve y = a·xᵖ/(xᵖ + b) that keeps mid-grey and reaches 1 at the white.

    `light` is in units of mid-grey, and the result in those of the display's white.
    """
    white = 2 ** (WHITE_STOPS * POWER)
    b = white * (1 - GREY) / (GREY * white - 1)
    return np.minimum(GREY * (1 + b) * light**POWER / (light**POWER + b), 1)


def light_for_stops(stops: float, level: float) -> float:
    """The stops of light that move a level by so many stops on the display.

    The curve's shoulder would hold it back, so from there on they are stops of light.
    """
    levels = np.linspace(-60, SHOULDER_STOPS, 1024)
    shown = np.log2(camera_curve(np.exp2(levels)))
    levels, shown = np.append(levels, SHOULDER_STOPS + 60), np.append(shown, shown[-1] + 60)
    level = max(level, -20)
    return float(np.interp(np.interp(level, levels, shown) + stops, shown, levels)) - level


def display_curve(light: Floats, white_stops: float) -> Floats:
    """No change below the knee. What is t above it is shown at t/√(1 + k·t²), to end at white."""
    white = max(GREY * 2 ** min(white_stops, 40), 1)
    over = np.maximum(GREY * light - DISPLAY_KNEE, 0) / (1 - DISPLAY_KNEE)
    bend = 1 - ((1 - DISPLAY_KNEE) / (white - DISPLAY_KNEE)) ** 2
    shoulder = (1 - DISPLAY_KNEE) * over / np.sqrt(1 + bend * over**2)
    return np.minimum(np.minimum(GREY * light, DISPLAY_KNEE) + shoulder, 1)


def choose_development(settings: Settings, mode: Mode, white: float) -> Development:
    """A finished picture gets only a shoulder, which ends `white` stops above mid-grey."""
    places = np.linspace(0, 1, KNOTS).clip(1e-9, 1 - 1e-9)
    light = np.exp2(flow(np.log2(places / (1 - places)), settings.whites, *WHITES_RANGE))
    shown = camera_curve(light) if mode.develops else display_curve(light, white)
    raised = flow(np.log2(shown + BLACKS_PEDESTAL), settings.blacks, *BLACKS_RANGE)
    curve = (np.exp2(raised) - BLACKS_PEDESTAL).clip(0, 1).astype(np.float32)
    if not mode.develops:
        return Development(curve, settings.saturation, 0, 1, 1)
    bleach = math.exp2(-BLEACH_STOPS)
    return Development(curve, SATURATION * settings.saturation, bleach, HUE_SHARE, COLOUR_SHARE)


def flow(levels: Floats, stops: float, start: float, stop: float) -> Floats:
    """Move the levels past `stop` by so many stops, and leave those before `start` alone.

    Each follows dL/ds = smoothstep(L), so tones keep their order, and more always does more.
    """
    for _ in range(FLOW_STEPS if stops else 0):
        levels = levels + stops / FLOW_STEPS * smoothstep(levels, start, stop)
    return levels
