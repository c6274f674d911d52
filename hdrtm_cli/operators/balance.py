"""White balance: making a chosen light neutral."""

from dataclasses import replace

import numpy as np

from hdrtm_cli.arrays import LARGEST, LUMINANCE_WEIGHTS, Floats, new_rgb
from hdrtm_cli.bands import each_band
from hdrtm_cli.config import Settings
from hdrtm_cli.scene.colour import BRADFORD, REC709, to_xyz
from hdrtm_cli.scene.model import Scene

NEUTRAL = Settings().temperature
TINT_STEP = 1 / 3000  # a unit of tint in CIE 1960 uv, as in raw converters


def balance_matrix(settings: Settings) -> Floats:
    """The Bradford adaptation of linear Rec.709 that makes the light grey.

    The light is the black body of `temperature`, moved at right angles to their locus by `tint`.
    It is adapted to the black body of 6500 K and not to D65, so that 6500 changes nothing.
    """
    light, neutral = _light(settings.temperature, settings.tint), _light(NEUTRAL, 0)
    # A reddish light that is also very green or magenta lies outside the real colours.
    gains = (BRADFORD @ neutral) / np.maximum(BRADFORD @ light, 0.05)
    cones = BRADFORD @ to_xyz(REC709)
    matrix = np.linalg.solve(cones, gains[:, None] * cones)
    return matrix / (LUMINANCE_WEIGHTS @ matrix @ np.linalg.solve(to_xyz(REC709), light))


def adapt(scene: Scene, settings: Settings) -> Scene:
    matrix = balance_matrix(settings)
    sdr = None if scene.sdr is None else _converted(scene.sdr, matrix)
    return replace(scene, rgb=_converted(scene.rgb, matrix), sdr=sdr)


def _converted(given: Floats, matrix: Floats) -> Floats:
    height, width = given.shape[:2]
    rgb = new_rgb(height, width)

    def convert(rows: slice) -> None:
        old = given[rows]
        for channel, (red, green, blue) in enumerate(matrix):  # in float64, which cannot overflow
            new = red * old[..., 0] + green * old[..., 1] + blue * old[..., 2]
            rgb[rows, :, channel] = new.clip(0, LARGEST)

    each_band(convert, (height, width))
    return rgb


def _light(kelvins: float, tint: float) -> Floats:
    """Its XYZ, with Y = 1."""
    place = _black_body(kelvins)
    along = _black_body(kelvins * 1.001) - place
    u, v = place + tint * TINT_STEP * np.array([along[1], -along[0]]) / np.hypot(*along)
    return np.array([1.5 * u, v, 2 - 0.5 * u - 5 * v]) / v


def _black_body(t: float) -> Floats:
    """CIE 1960 uv, by the fit of M. Krystek, Color Research and Application 10(1), 1985."""
    u = (0.860117757 + 1.54118254e-4 * t + 1.28641212e-7 * t * t) / (
        1 + 8.42420235e-4 * t + 7.08145163e-7 * t * t
    )
    v = (0.317398726 + 4.22806245e-5 * t + 4.20481691e-8 * t * t) / (
        1 - 2.89741816e-5 * t + 1.61456053e-7 * t * t
    )
    return np.array([u, v])
