"""What every decoder returns: the samples as stored, and what the file says of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.scene.model import NO_MARGINS, Margins
from hdrtm_cli.scene.panorama import has_panorama_shape
from hdrtm_cli.scene.spaces import UNTAGGED, Primaries, Space

if TYPE_CHECKING:
    from hdrtm_cli.formats.gain_maps.records import Record


class GainMap(NamedTuple):
    """A gain map, whose metadata and pixels are read only when they are needed."""

    read_record: Callable[[], "Record"]
    decode: Callable[[], "Decoded"]
    primaries: Primaries | None  # of the HDR rendition


@dataclass(kw_only=True)
class Decoded:
    samples: Array  # H × W × 1 or 3, integers or floats, in the stored orientation
    space: Space = UNTAGGED
    bits: int = 0  # how many bits of the integers are used; 0 for all
    alpha: Array | None = None  # H × W, on the samples' scale
    premultiplied: bool = False
    orientation: int = 1  # as in EXIF
    pixel_aspect: float = 1.0  # width over height, in the stored orientation
    reduction: int = 1  # the decoder followed the size hint, and made it this many times smaller
    full_shape: tuple[int, ...] = ()  # the height and width before that
    margins: Margins = NO_MARGINS
    panorama: bool = False
    gain_map: GainMap | None = None
    sensor: "Sensor | None" = None  # the samples are a camera's raw colours
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.full_shape = self.full_shape or self.samples.shape[:2]


@dataclass(frozen=True, kw_only=True)
class Sensor:
    """How to develop raw colours: linear, with no white balance, and 1 at full scale."""

    clip: float  # the level at which the channels saturate
    balance: Array  # the three factors that make the light neutral; green's is 1
    matrix: Array  # from balanced camera colours to Rec.709
    as_shot: bool = True  # False for floats, which hold a merge on a scale of its own


def split_alpha(samples: Array) -> tuple[Array, Array | None]:
    """The colours and the alpha of interleaved grey or RGB samples."""
    samples = np.atleast_3d(samples)
    colours = 3 if samples.shape[2] >= 3 else 1
    return samples[..., :colours], samples[..., colours] if samples.shape[2] > colours else None


def reduction_for(shape: tuple[int, ...], least_side: int) -> int:
    """The largest factor that leaves the longer side at `least_side` pixels. 0 is no hint."""
    # Whether a panorama's edges join can be told reliably only at full size.
    if not least_side or has_panorama_shape(*sorted(shape[:2])):
        return 1
    return max(max(shape[:2]) // least_side, 1)
