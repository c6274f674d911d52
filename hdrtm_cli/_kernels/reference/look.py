"""The default look's shading."""

import numpy as np

from hdrtm_cli._kernels.contracts import (
    END_STOPS,
    MOST_BOOST,
    WHITENING,
    Denoising,
    Development,
    Relighting,
)
from hdrtm_cli._kernels.reference.layers import mix
from hdrtm_cli.arrays import Floats, brightest_channel, luminance, smoothstep


def interpolate(values: Floats, table: Floats) -> Floats:
    """Interpolate a curve whose knots are spread evenly over [0, 1]; it is constant outside."""
    return np.interp(values, np.linspace(0, 1, len(table)), table).astype(np.float32)


def log_light(rgb: Floats, floor: float, top: float, share: float) -> Floats:
    """log₂(1 + N/floor) up to `top`, for N `share` of the way from Y to the largest channel."""
    norm = mix(luminance(rgb), brightest_channel(rgb), share)
    return np.minimum(_over_floor(norm, floor), top)


def _over_floor(light: Floats, floor: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.log2(1 + np.clip(light * np.float32(1 / floor), 0, 1e30))


def shade(
    rgb: Floats,
    signal: Floats,
    base: Floats,
    detail: Floats,
    structure: Floats,
    relighting: Relighting,
    development: Development,
) -> Floats:
    """The sRGB code values of linear pixels, given their `log_light` and its layers.

    `base` is the level at which the base is to be shown.
    """
    ends = np.minimum((base / END_STOPS) ** 2, 1)
    boost = relighting.end_boost * ends * np.where(base > 0, detail, structure)
    boost += relighting.boost * structure
    room = np.where(boost > 0, (END_STOPS - base - detail).clip(0.1, MOST_BOOST), MOST_BOOST)
    level = base + relighting.detail * (detail + boost / np.hypot(1, boost / room))
    light = np.exp2((relighting.contrast * level + relighting.shift).clip(-60, 40))
    gain = np.maximum(light - relighting.toe, 0) * np.exp2(-signal)
    with np.errstate(over="ignore"):
        relit = (rgb * np.float32(1 / relighting.floor)).clip(0, 1e18) * gain[..., None]
    shown = _develop(relit, development)
    return np.where(shown < 0.0031308, 12.92 * shown, 1.055 * shown ** (1 / 2.4) - 0.055)


def _develop(rgb: Floats, development: Development) -> Floats:
    """Each channel passes through the curve. Part of the hue and saturation is then put back."""

    def ends(colours: Floats) -> tuple[Floats, Floats]:
        return -brightest_channel(-colours)[..., None], brightest_channel(colours)[..., None]

    # More saturation does less to a colour that is nearly pure, so no channel goes below 0.
    grey = luminance(rgb)[..., None]
    purity = 1 - ends(rgb)[0] / (grey + 1e-30)
    saturation = development.saturation / (1 + max(development.saturation - 1, 0) * purity)
    rgb = grey + saturation * (rgb - grey)
    high = ends(rgb)[1]
    rgb = high - (high - rgb) / (1 + development.bleach * high)

    shown = interpolate(rgb / (1 + rgb), development.curve)
    (low, high), (shown_low, shown_high) = ends(rgb), ends(shown)
    same_hue = mix(shown_low, shown_high, (rgb - low) / (high - low + 1e-30))
    below_white = smoothstep(shown_high, 1, WHITENING)
    shown = mix(shown, same_hue, development.hue_share * below_white)
    paling = np.maximum(shown - mix(development.curve[0], shown_high, rgb / (high + 1e-30)), 0)
    shown -= development.colour_share * below_white * paling
    return shown.clip(0, 1)


def denoise(rgb: Floats, rows: slice, denoising: Denoising, wrap: bool) -> Floats:
    """Those rows, with weak departures from the local colour and luminance removed.

    The local colour is the mean of 5 × 5 pixels, two apart, scaled to the pixel's luminance. The
    local luminance is a 3 × 3 binomial mean. Of a departure r, the share 1/(1 + (r/threshold)⁴) is
    noise.
    """
    height, width = rgb.shape[:2]

    def local_sum(weights: dict[int, float], scale: float) -> Floats:
        tall = sum(
            np.float32(scale * weight) * rgb[(np.arange(height)[rows] + step).clip(0, height - 1)]
            for step, weight in weights.items()
        )
        columns = np.arange(width)
        taps = (
            weight * np.take(tall, columns + step, axis=1, mode="wrap" if wrap else "clip")
            for step, weight in weights.items()
        )
        return np.sum(list(taps), axis=0)

    own, local = rgb[rows], local_sum(dict.fromkeys(range(-4, 5, 2), 1), 1 / 32)
    colour = local / (luminance(local)[..., None] + np.float32(1e-37))
    departure = own - colour * luminance(own)[..., None]
    grain = luminance(own - local_sum({-1: 0.25, 0: 0.5, 1: 0.25}, 1))[..., None]
    with np.errstate(over="ignore"):
        length = np.square(departure * np.float32(1 / denoising.chroma)).sum(axis=2, keepdims=True)
        grain /= 1 + np.square(np.square(grain * np.float32(1 / denoising.luminance)))
        return own - departure / (1 + length**2) - denoising.luminance_share * grain * colour
