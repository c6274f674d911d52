"""Compressing highlights so that they fit a gain map, and expanding them again.

Displays and decoders clip at 10,000 cd/m². Above the knee, each stop of a pixel's brightest channel
becomes `slope` stops. Our gain map's XMP states the slope, so that hdrtm reads the scene whole.
"""

import math

import numpy as np

from hdrtm_cli.arrays import LARGEST, Floats, brightest_channel
from hdrtm_cli.formats.gain_maps.records import LEAST_SLOPE

KNEE, CEILING = 3, math.log2(10_000 / 203)  # stops above white


def slope_for(peak: float, most: float) -> float:
    """The slope that brings `peak` down to `most`, both in stops above white; 1 if it is below."""
    return 1 if peak <= most else round(max((most - KNEE) / (peak - KNEE), LEAST_SLOPE), 4)


def straighten(band: Floats, slope: float) -> None:
    """Undo the compression, in place."""
    if slope != 1:
        excess = np.maximum(brightest_channel(band).astype(np.float64) * 2.0**-KNEE, 1)
        band[:] = np.minimum(band * (excess ** (1 / slope - 1))[..., None], LARGEST)
