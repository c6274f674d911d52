"""Finding the SDR white of an HDR desktop in its screenshot.

Windows draws ordinary windows with white at a level that its user sets, and the file does not say
which.
"""

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel
from hdrtm_cli.scene.curves import WHITE_NITS

LOWEST_NITS, HIGHEST_NITS = 80, 480  # the range of Windows' slider
_SAMPLED_PIXELS = 1 << 18
_TOLERANCE = 0.005  # relative; half floats round by a tenth of it
_LEAST_WHITE = 0.002  # of the picture: a text field, say
_PAPER = 0.75  # of white: the light greys of a window
_LEAST_PAPER = 0.05  # of the picture
_MOST_BRIGHTER = 0.3  # HDR content in a window


def desktop_white(rgb: Floats) -> float | None:
    """The cd/m² of the brightest flat, neutral area, if enough of the picture is near it.

    Photographs and games have noise or shading, and where they clip to flat white it is usually
    above the slider's range.
    """
    step = max(1, round((rgb.size / 3 / _SAMPLED_PIXELS) ** 0.5))
    with np.errstate(invalid="ignore", over="ignore"):  # bad values are repaired later
        sample = rgb[::step, ::step] * WHITE_NITS
        level = brightest_channel(sample)
        neutral = np.where(sample.min(axis=2) >= level * (1 - _TOLERANCE), level, 0)
        corner = neutral[:-1, :-1]
        flat = np.logical_and.reduce(
            [
                np.abs(other - corner) <= corner * (_TOLERANCE / 5)
                for other in (neutral[1:, :-1], neutral[:-1, 1:], neutral[1:, 1:])
            ]
        )
    # A gradient is flat locally too, but holds no one level for long.
    levels, counts = np.unique(corner[flat], return_counts=True)
    shares = counts / level.size
    is_plateau = (shares >= _LEAST_WHITE) & (levels <= HIGHEST_NITS * (1 + _TOLERANCE))
    plateaus = levels[is_plateau]
    white = float(plateaus[-1]) if len(plateaus) else 0
    is_desktop = (
        white >= LOWEST_NITS * (1 - _TOLERANCE)
        and shares[is_plateau & (levels >= _PAPER * white)].sum() >= _LEAST_PAPER
        and np.mean(level > white * (1 + _TOLERANCE)) <= _MOST_BRIGHTER
    )
    return white if is_desktop else None
