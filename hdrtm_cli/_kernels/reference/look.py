"""The default look's shading."""

import numpy as np

from hdrtm_cli._kernels.contracts import FINISH_RANGE, Shading
from hdrtm_cli._kernels.reference.layers import mix
from hdrtm_cli.arrays import Floats, brightest_channel, luminance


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


def shade(rgb: Floats, signal: Floats, fine: Floats, broad: Floats, tables: Shading) -> Floats:
    """The sRGB code values of linear pixels, given their `log_light` and the detail in it.

    Strong fine detail is limited, and what it loses goes back to the base. The largest channel
    passes through the finishing curve, and the others follow at a power of their ratios to it.
    Bleach draws the nearer channels up to it, as a shoulder on each channel would.
    """
    kept = fine / np.sqrt(1 + (fine / tables.strongest_detail) ** 2)
    place = (signal - kept) / tables.top
    curve, gain = (interpolate(place, column) for column in tables.tones.T)
    level = _with_detail(curve, broad, tables.broad_ceiling)
    level = _with_detail(level, gain * kept, tables.ceiling)

    channels = _over_floor(rgb, tables.floor)
    most = brightest_channel(channels)
    spread = most + brightest_channel(-channels)
    wanted = level + min(tables.saturation, 1) * (most - signal)
    place = (wanted - FINISH_RANGE[0]) / (FINISH_RANGE[1] - FINISH_RANGE[0])
    peak, fade, bleach = (interpolate(place, curve)[..., None] for curve in tables.finish.T)
    strength = tables.saturation * tables.colour_power / (1 + fade * spread[..., None])
    below = most[..., None] - channels
    shown = np.exp2(peak - strength * below * (1 - bleach / (1 + below))).clip(0, 1)
    return np.where(shown < 0.0031308, 12.92 * shown, 1.055 * shown ** (1 / 2.4) - 0.055)


def _with_detail(level: Floats, detail: Floats, ceiling: float) -> Floats:
    """Detail that would lift a pixel past the ceiling is softly limited."""
    return level + detail / np.hypot(1, detail.clip(0) / np.maximum(ceiling - level, 0.25))


def denoise_chroma(rgb: Floats, rows: slice, noise: float, wrap: bool) -> Floats:
    """Those rows, with their luminance kept and weak departures from the local colour removed.

    The local colour is the mean of 5 × 5 pixels, two apart, scaled to the pixel's luminance. A
    departure of length r from it is multiplied by r⁴/(r⁴ + noise⁴).
    """
    height, width = rgb.shape[:2]
    steps, columns = range(-4, 5, 2), np.arange(width)
    tall = sum(rgb[(np.arange(height)[rows] + step).clip(0, height - 1)] / 32 for step in steps)
    taps = [
        (columns + step) % width if wrap else (columns + step).clip(0, width - 1) for step in steps
    ]
    local = np.sum([np.take(tall, tap, axis=1) for tap in taps], axis=0)
    own = rgb[rows]
    colour = local / (luminance(local)[..., None] + np.float32(1e-37))
    expected = colour * luminance(own)[..., None]
    departure = own - expected
    with np.errstate(over="ignore"):
        length = (np.square(departure * np.float32(1 / noise))).sum(axis=2, keepdims=True)
        return own - departure / (1 + length**2)
