"""Fitting a scene's highlights under the brightest that a gain map may restore, and back.

Screens and decoders clip at 10,000 cd/m². Above the knee, each stop of a pixel's brightest channel
becomes `slope` stops. The gain map's XMP states the slope, so that hdrtm reads the scene whole.
"""

import math
import re

import numpy as np

from hdrtm_cli.arrays import LARGEST, Floats, brightest_channel
from hdrtm_cli.threads import each_band

KNEE, CEILING = 3, math.log2(10_000 / 203)  # stops above white
LEAST_SLOPE = 0.2
NAME = "hdrtm:HighlightSlope"
_STATED = re.compile(NAME.encode() + rb"""(?:=["']|>)(0\.\d{1,20})""")


def slope_for(peak: float, most: float) -> float:
    """That which brings `peak` down to `most`, both in stops above white; 1 if it is below."""
    return 1 if peak <= most else round(max((most - KNEE) / (peak - KNEE), LEAST_SLOPE), 4)


def bent(rgb: Floats, slope: float) -> Floats:
    if slope == 1:
        return rgb
    excess = np.maximum(brightest_channel(rgb) * 2.0**-KNEE, 1)
    return rgb * (excess ** (slope - 1))[..., None]


def straighten(rgb: Floats, packet: bytes) -> None:
    """Undo, in place, what a gain map's XMP says was done. Only ours say anything."""
    stated = _STATED.search(packet)
    if stated and (slope := float(stated[1])) >= LEAST_SLOPE:

        def undo(rows: slice) -> None:
            rgb[rows] = np.minimum(bent(rgb[rows].astype(np.float64), 1 / slope), LARGEST)

        each_band(undo, rgb.shape)
