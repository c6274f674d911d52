"""Shading: gains that undo a lens's dark corners and a sensor's colour cast across the frame."""

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.bands import each_band
from hdrtm_cli.development.model import GainMap


def apply_gain_map(planes: Floats, gain_map: GainMap, reduction: int = 1) -> None:
    """Multiply, in place, a picture that is `reduction` times smaller than the sensor.

    DNG clips the product at white. We keep it, since those are real highlights.
    """
    places = []
    for axis, selected in enumerate((gain_map.rows, gain_map.columns)):
        length = planes.shape[axis + 1]
        start, stop, step = selected.indices(length * reduction)
        pixels = slice(start // reduction, -(-stop // reduction), step)
        shares = (np.arange(length)[pixels] + 0.5) / length
        places.append((pixels, (shares - gain_map.origin[axis]) / gain_map.spacing[axis]))
    (rows, down), (columns, across) = places
    area = planes[gain_map.planes, rows, columns]
    if not area.size:
        return
    gains = gain_map.gains.take(np.arange(len(area)), axis=0, mode="clip").astype(np.float32)
    wide = _interpolate(gains.swapaxes(1, 2), across).swapaxes(1, 2).copy()

    def multiply(band: slice) -> None:
        area[:, band] *= _interpolate(wide, down[band])

    each_band(multiply, area.shape[1:])


def _interpolate(planes: Floats, places: Array) -> Floats:
    """Rows at fractional places, with the first and last repeated beyond them."""
    last = planes.shape[1] - 1
    places = places.clip(0, last)
    before = places.astype(np.intp)
    upper, lower = planes[:, before], planes[:, np.minimum(before + 1, last)]
    return upper + (places - before).astype(np.float32)[:, None] * (lower - upper)
