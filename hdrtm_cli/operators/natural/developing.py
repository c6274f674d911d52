"""Development: the curve that each channel of the relit light passes through, as in a camera."""

import math

import numpy as np

from hdrtm_cli._kernels.contracts import Development
from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.config.rules import Mode
from hdrtm_cli.operators.natural import controls

KNOTS = 2049
GREY = 0.18

POWER = 1.43  # stops shown for a stop of light, in the shadows
WHITE_STOPS = 4.0  # above mid-grey
SHOULDER_STOPS = 2.3  # above mid-grey
SATURATION = 1.11  # a factor, which gives strong colours a camera's strength
BLEACH_STOPS = 7.6  # above mid-grey: a colour this bright is half way to white
HUE_SHARE = 0.42  # of the hue that the curve turns, which is put back
COLOUR_SHARE = 0.9  # of the saturation that the shoulder takes, which is put back
DISPLAY_KNEE = 0.88  # linear light, above which a finished picture is rolled off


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
    light = places / (1 - places)
    if settings.whites:
        light = controls.move_whites(light, settings.whites)
    shown = camera_curve(light) if mode.develops else display_curve(light, white)
    if settings.blacks:
        shown = controls.move_blacks(shown, settings.blacks)
    curve = shown.clip(0, 1).astype(np.float32)
    if not mode.develops:
        return Development(curve, settings.saturation, 0, 1, 1)
    bleach = math.exp2(-BLEACH_STOPS)
    return Development(curve, SATURATION * settings.saturation, bleach, HUE_SHARE, COLOUR_SHARE)
