"""`RawImage`, the undeveloped picture, and the corrections that its file asks for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array, Floats

RED, GREEN, BLUE = range(3)
# The patterns of sensors that have no mosaic.
FULL_COLOUR, MONOCHROME = np.arange(3).reshape(3, 1, 1), np.full((1, 1, 1), GREEN)

WHOLE = slice(None)


class GainMap(NamedTuple):
    """Gains on a coarse grid, as in DNG's opcode. Places are shares of the height and width."""

    gains: Floats  # planes × rows × columns; the last plane serves any further ones
    origin: tuple[float, float]  # of the first gain: down, across
    spacing: tuple[float, float]
    planes: slice = WHOLE  # these three select the samples that it applies to
    rows: slice = WHOLE
    columns: slice = WHOLE


class Warp(NamedTuple):
    """A correction of geometry."""

    # For rising columns x and rows y of a picture of this shape, the x and y to take each pixel
    # from: 1 or 3 planes × 2 × rows × columns.
    sources: Callable[[Floats, Floats, tuple[int, int]], Floats]
    aligns_colours: bool = False


class Lens(NamedTuple):
    """What a file says of its optics. Unknown values are empty or 0."""

    camera_make: str = ""
    camera_model: str = ""
    name: str = ""
    focal_length: float = 0
    f_number: float = 0


@dataclass(kw_only=True)
class RawImage:
    """A sensor's samples, and all that is needed to develop them."""

    samples: Array  # 1 or 3 planes, in linear units
    pattern: Array  # planes × rows × columns: the colours of the samples, repeated from the corner
    black: Floats | float = 0.0  # an array is laid out like `pattern`
    white: float = 1.0  # as stated; many sensors saturate below it
    ceiling: Floats | None = None  # H × W: for a merge, the value at which each sample clips
    balance: Floats  # the three factors that make the light neutral; green's is 1
    matrix: Floats  # from balanced camera colours to Rec.709
    baseline_exposure: float = 0.0  # in stops

    bad_photosites: Array = field(default_factory=lambda: np.empty((2, 0), int))  # rows, columns
    shading: list[GainMap | Warp] = field(default_factory=list)  # gains, before demosaicing
    optics: list[GainMap | Warp] = field(default_factory=list)  # after it, in this order
    lens: Lens = field(default_factory=Lens)
    # A library's demosaicing, for a pattern other than Bayer's.
    interpolate: Callable[[Floats], Floats] | None = None

    crop: tuple[int, int, int, int] | None = None  # top, left, height, width
    stretch: float = 1.0  # the width over the height of pixels that are to be made square
    pixel_aspect: float = 1.0  # the same, for pixels that are to stay as they are
    orientation: int = 1  # as in EXIF
    as_shot: bool = True  # False for floats, which hold a merge on a scale of its own
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, int]:
        return self.samples.shape[1], self.samples.shape[2]

    @property
    def cropped_shape(self) -> tuple[int, int]:
        return self.crop[2:] if self.crop else self.shape

    @property
    def blacks(self) -> Floats:
        """The black level at each site of the pattern."""
        return np.broadcast_to(self.black, self.pattern.shape)

    @property
    def span(self) -> float:
        """From black to the stated white."""
        return self.white - float(self.blacks.min())


def is_bayer(pattern: Array) -> bool:
    if pattern.shape != (1, 2, 2):
        return False
    diagonals = sorted(pattern[0].diagonal().tolist()), sorted(pattern[0, ::-1].diagonal().tolist())
    return sorted(diagonals) == [[RED, BLUE], [GREEN, GREEN]]


def samples_of(raw: RawImage, colour: int) -> tuple[Array, float]:
    """The samples at one site of the pattern that has this colour, and their black level."""
    plane, y, x = np.argwhere(raw.pattern == colour)[0]
    _, down, across = raw.pattern.shape
    height, width = raw.shape
    lattice = raw.samples[plane, y::down, x::across][: height // down, : width // across]
    return lattice, float(raw.blacks[plane, y, x])


def tiler(values: Array, width: int) -> Callable[[slice], Array]:
    """A function that repeats `values`, which are laid out like a pattern, over a run of rows."""
    if values.shape[1:] == (1, 1):
        return lambda rows: values
    wide = np.tile(values, -(-width // values.shape[2]))[..., :width]
    return lambda rows: wide.take(np.arange(rows.start, rows.stop) % wide.shape[1], axis=1)
