"""Array types, and the few operations on pictures that every layer shares."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hdrtm_cli.errors import Cause, FileError

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]

LUMINANCE_WEIGHTS = (0.2126, 0.7152, 0.0722)
# Leaves room to add a few channels together without overflowing float32.
LARGEST = 2.0**125

# glibc hands freed memory back to the system until it has seen a larger block freed, and then each
# band's temporaries fault in afresh. Freeing this untouched one saves up to a fifth of a short run.
np.empty(15 << 20, np.uint8)


def new_rgb(height: int, width: int, dtype: DTypeLike = np.float32) -> Floats:
    """An uninitialised H × W × 3 picture stored plane by plane, which NumPy vectorises best."""
    return np.empty((3, height, width), dtype).transpose(1, 2, 0)


def luminance(rgb: Array) -> Floats:
    red, green, blue = LUMINANCE_WEIGHTS
    return red * rgb[..., 0] + green * rgb[..., 1] + blue * rgb[..., 2]


def brightest_channel(rgb: Floats) -> Floats:
    return np.maximum(np.maximum(rgb[..., 0], rgb[..., 1]), rgb[..., 2])


def rescale(values: Floats, low: float, high: float) -> Floats:
    """Send `low` to 0 and `high` to 1, without clipping. An empty range sends both to 0.5."""
    if high - low <= 1e-6 * max(abs(low), abs(high), 1e-6):
        return values - float(low) + 0.5
    return (values - float(low)) / float(high - low)


def smoothstep(values: Floats | float, start: float, stop: float) -> Floats:
    """0 up to `start`, 1 from `stop`, and a smooth step between."""
    share = np.clip((values - start) / (stop - start), 0, 1)
    return share * share * (3 - 2 * share)


def check_same_size(source: Array, picture: Array) -> None:
    if source.shape[:2] != picture.shape[:2]:
        ours, theirs = (f"{plane.shape[1]} × {plane.shape[0]}" for plane in (picture, source))
        raise FileError(Cause.UNSUITABLE, f"the picture is {ours}, but its source is {theirs}")
