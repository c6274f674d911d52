"""Levels: where each channel really clips, how noisy the shadows are, and samples as light."""

from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.bands import each_band
from hdrtm_cli.development.model import GREEN, RawImage, samples_of, tiler
from hdrtm_cli.development.noise import Noise, measure_noise

# A sensor stops being linear just below saturation, so a sample counts as clipped by degrees.
_NEARLY_CLIPPED, _CLIPPED = 0.93, 0.99
_OUTLIERS = 4  # rows whose brightest sample may be a hot photosite
_SMALLEST_PILE = 16
_LOWEST_SATURATION = 0.2  # of the stated range
_MOST_SAMPLES = 400_000  # of each colour, in the search for saturation


class Levels(NamedTuple):
    """As shares of the stated range above black."""

    clipping: Floats  # for red, green and blue; infinite for a channel that never gets there
    noise: Noise


class Photosites(NamedTuple):
    light: Floats  # white-balanced, with 1 at green's stated white; noise goes below 0
    clipped: Array  # uint8, from 0 for a sound sample to 255 for a saturated one


def measure_levels(raw: RawImage) -> Levels:
    clipping = _clipping_levels(raw) if raw.ceiling is None else np.ones(3)
    return Levels(clipping, measure_noise(*samples_of(raw, GREEN), raw.span))


def linearise(raw: RawImage, levels: Levels) -> Photosites:
    """Subtract black and balance the colours. Contiguous float32 samples are converted in place."""
    samples, width = raw.samples, raw.shape[1]
    in_place = samples.dtype == np.float32 and samples.flags.carray
    light = samples if in_place else np.empty(samples.shape, np.float32)
    clipped = np.zeros(samples.shape, np.uint8)
    black = tiler(raw.blacks.astype(np.float32), width)
    gain = tiler((raw.balance / raw.span).astype(np.float32)[raw.pattern], width)
    per_clip = tiler((1 / (levels.clipping * raw.span)).astype(np.float32)[raw.pattern], width)
    lowest = _NEARLY_CLIPPED * levels.clipping.min() * raw.span

    def convert(rows: slice) -> None:
        band = np.subtract(samples[:, rows], black(rows), out=light[:, rows], dtype=np.float32)
        if raw.ceiling is not None:
            clipped[:, rows] = _clippedness(band / (raw.ceiling[rows] - black(rows)))
        elif band.max() > lowest:
            clipped[:, rows] = _clippedness(band * per_clip(rows))
        band *= gain(rows)

    each_band(convert, raw.shape)
    return Photosites(light, clipped)


def _clippedness(fullness: Floats) -> Floats:
    fullness -= _NEARLY_CLIPPED
    fullness *= 255 / (_CLIPPED - _NEARLY_CLIPPED)
    return fullness.clip(0, 255, out=fullness)


def _clipping_levels(raw: RawImage) -> Floats:
    """A channel saturates below the stated white only if its samples show it."""
    colours = range(3) if raw.pattern.size > 1 else [GREEN] * 3
    lattices = [samples_of(raw, colour) for colour in colours]
    if not lattices[0][0].size:
        return np.ones(3)
    row_peaks = np.concatenate(each_band(lambda rows: raw.samples[:, rows].max((0, 2)), raw.shape))
    rows = _telling_rows(row_peaks, raw.pattern.shape[1], lattices[0][0].shape)
    channels = [
        (lattice[rows].astype(np.float32) - black) / raw.span for lattice, black in lattices
    ]
    peaks = np.sort([channel.max(axis=1) for channel in channels])
    tops = peaks[:, -min(_OUTLIERS, peaks.shape[1])].astype(np.float64)
    saturated = [
        top
        for colour, top in enumerate(tops.tolist())
        if top > _LOWEST_SATURATION and _saturates(channels, colour, tops)
    ]
    # The channels share a converter, so one with too few bright samples to tell follows the others.
    lowest = min(saturated, default=1.0)
    clipping = np.where(tops < 1.1 * lowest, np.maximum(tops, lowest), np.maximum(tops, 1))
    clipping = np.where(np.isin(tops, saturated), tops, clipping)
    reached = saturated or row_peaks.max() >= raw.white - (1 - _CLIPPED) * raw.span
    return clipping if reached else np.full(3, np.inf)


def _telling_rows(row_peaks: Array, period: int, shape: tuple[int, ...]) -> Array:
    """Rows of one colour's samples: some evenly spread, and the brightest, for small highlights."""
    count = _MOST_SAMPLES // shape[1] // 2 + 1
    peaks = row_peaks[: shape[0] * period].reshape(-1, period).max(axis=1)
    chosen = np.arange(shape[0]) % (shape[0] // count + 1) == 0
    chosen[np.argsort(peaks, kind="stable")[-count:]] = True
    return np.flatnonzero(chosen)


def _saturates(channels: list[Floats], colour: int, tops: Floats) -> bool:
    """Whether a channel's brightest samples pile up at one level, which light alone cannot explain.

    Shot noise gives a bright, even area a thin upper tail. In a picture without noise it piles up
    too, so the other channels must also vary there, or have stopped at the same level.
    """
    channel, top = channels[colour], float(tops[colour])
    bright = channel[channel > 0.96 * top]
    # Unbalanced channels that end at one level are evidence in themselves.
    smallest_pile = _OUTLIERS if tops.max() < 1.01 * tops.min() else _SMALLEST_PILE

    def piles_up(width: float, least_below: int) -> bool:
        pile = np.count_nonzero(bright > (1 - width) * top)
        below = np.count_nonzero(bright > (1 - 4 * width) * top) - pile
        return bool(pile >= max(smallest_pile, 1.5 * below) and below >= least_below)

    # Some sensors saturate at one code, and some over a spread. An empty band under a narrow pile
    # only means that the codes are coarse.
    if not (piles_up(0.001, least_below=1) or piles_up(0.008, least_below=0)):
        return False
    if tops.max() < 1.1 * tops.min():
        return True
    at_top = channel > 0.992 * top
    for other in channels:
        values = np.sort(other[at_top])
        if values[len(values) // 10] < 0.96 * values[-1 - len(values) // 10]:
            return True
    return False
