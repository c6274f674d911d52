"""Recovery of the camera response and the frames' exposures from the pixels.

With g the log of the light that gives a code value, and dₖ the log exposure from frame k to the
next, matched values satisfy g(brighter) − g(darker) = dₖ (Debevec and Malik 1997). We solve that by
least squares for g and every dₖ at once, and depart from the paper in three ways. The matches are
medians over the flat areas that two frames share. The smoothness term acts on g's departure from
the file's stated curve. And stated exposures are a prior, which the pixels refine.

A "tone" here is an sRGB code value scaled to the range 0 to 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.merging.align import in_pixels, transform_points
from hdrtm_cli.merging.matching import FOG, quantiles
from hdrtm_cli.merging.planes import binned_medians
from hdrtm_cli.scene.colour import srgb_decode, srgb_encode

_KNOTS = 40
_SMOOTHNESS = 100.0
_SAMPLES, _BINS = 16_000, 64
# Over the mid-tones, camera JPEGs span this share of the stops that sRGB would. Thirteen brackets
# with EXIF, from ten cameras, lie between 0.68 and 0.77.
_CAMERA_POWER = 0.74
_TOE = np.array([8, 10]) / 255  # below these, noise and rounding hide the curve's shape
_MIDTONES = np.array([0.2, 0.7])  # between these the curve spans what the stated one does


class Levels(NamedTuple):
    """The tones, from 0 to 1, of no light in each channel and of clipping."""

    black: Floats
    white: float

    def stretch(self, tones: Floats) -> Floats:
        """3 × N tones, with black at 0 and white at 1."""
        black = self.black[:, None]
        if not black.any() and self.white > 0.9999:
            return tones
        light, top = (
            srgb_decode(((tone - black) / (1 - black)).clip(0)) for tone in (tones, self.white)
        )
        return srgb_encode(light / top)


class Patches(NamedTuple):
    """Stretched tones at the same points of two frames, each 3 × N."""

    darker: Floats
    brighter: Floats
    roughness: Floats  # the range of tones around each point, summed over both frames


class Pairs(NamedTuple):
    """Stretched tones that show the same light in two frames, one pair for each bin of tones."""

    darker: Floats
    brighter: Floats
    errors: Floats  # of their log ratio of light


@dataclass(frozen=True)
class Response:
    """The inverse camera response: the sRGB curve, reshaped by `offsets` and raised to `power`."""

    offsets: Floats  # what is added to the log of the stated curve, at each knot
    power: float = 1.0

    def light(self, tones: Floats) -> Floats:
        """Linear light, with 1 at clipping, for stretched tones."""
        grid = np.linspace(0, 1, 1024)
        offsets = np.interp(_knot(grid), np.arange(_KNOTS), self.offsets - self.offsets[-1])
        stated = srgb_decode(grid[1:])
        # However poor the data, the curve must rise.
        rises = np.maximum(np.diff(np.log(stated) + offsets[1:]), 0.2 * np.diff(np.log(stated)))
        gains = np.exp(-np.r_[rises[::-1].cumsum()[::-1], 0] * self.power) / stated
        return srgb_decode(tones) * np.interp(tones, grid[1:], gains)

    def light_with_toe(self, tones: Floats) -> Floats:
        """Like `light`, but never steeper near black than the curve is just above it.

        A camera crushes its blacks, so code 0 stands for a range of faint light. Taking it for
        none would turn noise of one code value into speckles many stops deep.
        """
        below, above = self.light(_TOE)
        tangent = below + (tones - _TOE[0]) * (above - below) / (_TOE[1] - _TOE[0])
        light = self.light(tones)
        return np.where(tones < _TOE[0], np.maximum(light, tangent), light)


AS_STATED = Response(np.zeros(_KNOTS))


def find_levels(previews: Sequence[Array], white: float, linear: bool) -> Levels:
    """The black and white levels of previews in order of exposure.

    Scanned film has base fog, and some cameras clip short of full scale. Either
    shows as a pile of pixels at a tone that more exposure does not move.
    """
    darkest, middle = (quantiles(previews[k], np.array([0.03])) for k in (0, len(previews) // 2))
    brightest = quantiles(previews[-1], np.array([0.03, 0.99, 0.9999]))
    lifted = (brightest[:, :1] > 1.2 * darkest).all()
    unchanged = (middle - darkest < 0.2 * darkest).all() and lifted
    foggy = unchanged and darkest.max() < FOG and not linear
    black = darkest[:, 0].clip(0) / 255 if foggy else np.zeros(3)

    tops = brightest[:, 1]
    piled = (brightest[:, 2] - tops < 1.5) & (tops > 215) & (tops < 254)
    return Levels(
        black, float(tops[piled].min() - 0.5) / 255 if piled.any() and white > 0.999 else white
    )


def sample_patches(darker: Array, brighter: Array, movement: Floats, levels: Levels) -> Patches:
    """The tones of two previews at the same points of the scene."""
    height, width = darker.shape[:2]
    step = max(1, round((height * width / _SAMPLES) ** 0.5))
    y, x = (axis.ravel() for axis in np.mgrid[:height:step, :width:step])
    there_x, there_y = np.rint(transform_points(in_pixels(movement, darker.shape), x, y)).astype(
        np.intp
    )
    inside = (there_x >= 0) & (there_x < width) & (there_y >= 0) & (there_y < height)
    low, low_range = _patches(darker, x[inside], y[inside])
    high, high_range = _patches(brighter, there_x[inside], there_y[inside])
    return Patches(levels.stretch(low), levels.stretch(high), low_range + high_range)


def pair_tones(patches: Patches) -> Pairs:
    """For each bin of the brighter frame's tones, the median tone of the darker one."""
    low, high, roughness = patches
    # A mean across an edge is not the tone of the mean light, and cameras bend strong colours in
    # ways that no one curve describes. So each bin of tones keeps its flatter, greyer half.
    penalty = roughness.max(axis=0) + 0.2 * np.ptp(high, axis=0)
    penalty = np.tile(penalty + 0.2 * (high.max(axis=0) > 0.97), 3)
    low, high = low.ravel(), high.ravel()
    bins = (high * _BINS).astype(np.intp)
    plain = penalty <= binned_medians(penalty, bins)[bins] + 0.01
    rough = (roughness / (low + high + 0.1).reshape(3, -1)).ravel()
    low, high, rough, bins = low[plain], high[plain], rough[plain], bins[plain]

    # The median ignores moving things. If they fill a bin, its scatter lowers its weight.
    ratios = np.log((low + 0.05) / (high + 0.05))
    ratio, high = binned_medians(ratios, bins), binned_medians(high, bins)
    low = np.exp(ratio) * (high + 0.05) - 0.05
    scatter, counts = binned_medians(abs(ratios - ratio[bins]), bins), np.bincount(bins)
    usable = (counts >= 4) & (np.minimum(low, high) > 0.015) & (np.maximum(low, high) < 0.975)
    scatter = np.hypot(0.7 * scatter, 2 * binned_medians(rough, bins) ** 2)
    low, high, counts, scatter = (column[usable] for column in (low, high, counts, scatter))
    # Rounding errors are largest near black, and a camera's curve is least regular near white.
    errors = np.hypot(np.hypot(0.008, 0.003 / low), scatter) * (1 + 2 * high**16)
    return Pairs(low, high, errors * np.hypot(1, 5 / np.sqrt(counts)))


def fit(
    pairs: Sequence[Pairs], steps: Floats, sigma: float | None, linear: bool
) -> tuple[Response, Floats]:
    """The curve, and the stops from each frame to the next.

    `steps` are the stated ones, each with a standard error of `sigma` stops, or mere guesses if
    that is None. The unknowns are the curve's offsets, a correction to each step, and a common
    factor on the steps, whose inverse becomes the curve's power.
    """
    count = len(pairs)
    stated = steps * np.log(2)
    low, high, errors = (np.concatenate(part) for part in zip(*pairs, strict=True))
    which = np.repeat(np.eye(count), [len(pair.errors) for pair in pairs], axis=0)
    data = np.c_[_basis(high) - _basis(low), -which, -which @ stated]
    wanted = np.log(srgb_decode(low) / srgb_decode(high))

    offsets, corrections, factor = np.split(np.eye(data.shape[1]), [_KNOTS, _KNOTS + count])
    priors = np.vstack(
        [
            1e5 * offsets if linear else _SMOOTHNESS * np.diff(offsets, 2, axis=0),
            2 * np.diff(offsets, axis=0),  # so that the curve does not run away beyond the data
            1e4 * _basis(_MIDTONES) @ offsets,
            corrections * (1e-2 if sigma is None else 1 / (sigma * np.log(2))),
            factor * (1e5 if linear or sigma is None else 1),
        ]
    )
    expected = np.r_[np.zeros(len(priors) - 1), priors[-1, -1]]
    weights = 1 / errors
    for step in range(12):  # reweighted: an ℓ1 loss at first, then one that ignores outliers
        system = np.vstack([data * weights[:, None], priors])
        solution = np.linalg.solve(system.T @ system, system.T @ np.r_[wanted * weights, expected])
        residuals = (data @ solution - wanted) / (2 * errors)
        weights = (1 + residuals**2) ** (-0.25 if step < 6 else -0.75) / errors

    power = 1 / max(float(solution[-1]), 0.01)
    found = (stated + solution[_KNOTS:-1] * power) / np.log(2)
    if linear:
        return AS_STATED, found
    if sigma is not None:
        return Response(solution[:_KNOTS], power), found
    power = _likely_power(Response(solution[:_KNOTS]))
    measured = [len(pair.errors) > 0 for pair in pairs]
    return Response(solution[:_KNOTS], power), np.where(measured, found * power, found)


def _likely_power(curve: Response) -> float:
    """Estimate the response's exponent from its shoulder, for when no exposure is known.

    A camera that adds mid-tone contrast must compress its highlights to make room, and that shape
    does not depend on the exponent. A curve with no shoulder is taken to be the file's stated one.
    """
    codes = np.array([0.1, 0.3, 0.7, 0.9])
    slopes = np.diff(np.log(curve.light(codes))) / np.diff(np.log(srgb_decode(codes)))
    shoulder = float(np.interp(slopes[2] / slopes[0], [1.23, 1.7], [0, 1]))  # sRGB has 1
    return 1 + shoulder * (_CAMERA_POWER - 1)


def _patches(tones: Array, x: Array, y: Array) -> tuple[Floats, Floats]:
    """The mean and the range of five pixels around each point, as 3 × N from 0 to 1."""
    height, width = tones.shape[:2]
    places = [
        (y + down).clip(0, height - 1) * width + (x + across).clip(0, width - 1)
        for down, across in ((0, 0), (-1, -1), (-1, 1), (1, -1), (1, 1))
    ]
    values = tones.reshape(-1, 3).take(places, axis=0)
    mean, spread = values.mean(axis=0, dtype=np.float32), np.ptp(values, axis=0)
    return np.ascontiguousarray(mean.T) / 255, np.ascontiguousarray(spread.T) / np.float32(255)


def _knot(tones: Floats) -> Floats:
    """Where tones lie among the knots, which crowd at the toe and the shoulder."""

    def spread(tone: Floats | float) -> Floats:
        return np.log(tone + 0.05) - 0.7 * np.log(1.15 - tone)

    return (spread(tones) - spread(0)) / (spread(1) - spread(0)) * (_KNOTS - 1)


def _basis(tones: Floats) -> Floats:
    return np.maximum(1 - abs(_knot(tones)[:, None] - np.arange(_KNOTS)), 0)
