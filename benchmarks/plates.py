"""An exposed picture's rendering, against a plain camera curve at its author's exposure."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hdrtm_cli.arrays import Floats, luminance
from looks import lab, lightness


class Comparison(NamedTuple):
    """In L*, but for the last. A figure is NaN if the picture has nothing for it to measure."""

    level: float  # our median
    authors_level: float
    drift: float
    lights: float
    held: float


def compare(scene: Floats, codes: Floats) -> Comparison:
    power = (scene / 0.18) ** 1.4
    plain, shown = lab(power / (power + 1 / 0.18 - 1))[..., 0], lightness(codes)
    y = luminance(scene)
    stops = np.log2(np.maximum(y, np.percentile(y[y > 0], 0.5)) / 0.18)
    skin = (stops > -3) & (stops < 1.5)
    smooth = ndimage.gaussian_filter(stops, 0.7)
    cores = smooth >= np.percentile(smooth, 99.97)
    is_lit = smooth[cores].mean() > max(np.percentile(stops, 90) + 3, 4)
    burnt = ndimage.minimum_filter(plain > 93, 9)
    return Comparison(
        level=float(np.median(shown)),
        authors_level=float(np.median(plain)),
        drift=abs((shown - plain)[skin].mean()) if skin.mean() > 0.02 else np.nan,
        lights=shown[cores].mean() if is_lit else np.nan,
        held=(shown[burnt] <= 93).mean() if burnt.mean() > 0.01 else np.nan,
    )


def summarise(plates: Iterable[Comparison]) -> dict[str, float]:
    level, authors_level, drift, lights, held = np.transpose(list(plates))
    return {
        "Mood": np.polyfit(authors_level, level, 1)[0],
        "Drift": np.nanmedian(drift),
        "Worst drift": np.nanmax(drift),
        "Dullest lights": np.nanpercentile(lights, 10),
        "Highlights held": np.nanmean(held),
    }
