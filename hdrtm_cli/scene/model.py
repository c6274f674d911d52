"""A picture in memory: `LinearImage`, the light that a file holds, with its `Metadata`; and
`Scene`, the cleaned form that operators receive.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array, Floats, Mask
from hdrtm_cli.resample import FullSize
from hdrtm_cli.scene.colour import REC709, Primaries

Attribute = str | int | float

LONGEST_BLOCK = 8 << 20
EXPOSURE_ATTRIBUTE = "hdrtm:exposure"  # a merged file's light value and scale


@dataclass(frozen=True)
class Metadata:
    """Each block as the source holds it, unchecked and without its container's wrapping."""

    exif: bytes = b""  # a TIFF structure, from its byte-order mark on
    xmp: bytes = b""  # an XML packet
    iptc: bytes = b""  # IIM datasets, bare or among Photoshop's resources
    more_xmp: tuple[bytes, ...] = ()  # a JPEG's further packets, and its Extended XMP
    # OpenEXR's attributes or Radiance's NAME=value lines, by their own names
    attributes: Mapping[str, Attribute] = field(default_factory=dict)
    faults: tuple[str, ...] = ()  # what could not be read; a warning each, if metadata is wanted

    def __bool__(self) -> bool:
        return bool(self.exif or self.xmp or self.iptc or self.attributes or self.faults)


NO_METADATA = Metadata()


Margins = tuple[tuple[int, int], tuple[int, int]]
NO_MARGINS: Margins = ((0, 0), (0, 0))


class ImageInfo(NamedTuple):
    """All that an output's metadata depends on."""

    shape: tuple[int, int]
    metadata: Metadata
    pixel_aspect: float = 1.0
    spherical: bool = False


class ShrinkTo(NamedTuple):
    """The shrinking that is left for after tone mapping."""

    shape: tuple[int, int]
    source: FullSize  # what the scene's pixels span, margins included


@dataclass(kw_only=True)
class LinearImage:
    """Linear float32 H × W × 3, top row first, in any primaries and perhaps not finite."""

    rgb: Floats
    alpha: Floats | None = None  # rgb is premultiplied by it
    primaries: Primaries = REC709
    margins: Margins = NO_MARGINS  # empty pixels (above, below), (left, right)
    pixel_aspect: float = 1.0  # width over height
    panorama: bool = False  # the left and right edges are to be joined
    untagged: bool = False  # floats whose primaries nobody stated
    white_stated: bool = False  # the format says where diffuse white is, and that is 1 here
    sdr: Floats | None = None  # a gain-map file's SDR image: linear, and laid out like `rgb`
    out_of_gamut: Floats | None = None  # for a view: the negative parts clipped from `rgb`
    light_value: float | None = None  # log₂(N²/t · 100/ISO) of the photographer's exposure
    as_shot: bool = False  # 1 is where that exposure clips, as in a raw file or our own merge
    exposed: bool = False  # an artist or a camera chose its levels, as in a render or a raw file
    metadata: Metadata = field(default_factory=Metadata)
    notes: list[str] = field(default_factory=list)  # what was chosen and why, for -v
    warnings: list[str] = field(default_factory=list)


@dataclass(kw_only=True)
class Scene(LinearImage):
    """Rec.709, finite and not negative. If alpha is kept, it is straight."""

    valid: Mask | None = None  # the pixels that statistics may use; None for all
    infinite: Mask | None = None  # the pixels that must come out white
    spherical: bool = False  # a panorama for viewers, even if the operator does not join its edges
    panorama_detected: bool = False  # by its edges; the file does not say so
    shrink_to: ShrinkTo | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.rgb.shape[0], self.rgb.shape[1]

    @property
    def framed_shape(self) -> tuple[int, int]:
        """With the margins: the shape of the picture."""
        return self.shape[0] + sum(self.margins[0]), self.shape[1] + sum(self.margins[1])

    @property
    def info(self) -> ImageInfo:
        shape = self.shrink_to.shape if self.shrink_to else self.framed_shape
        return ImageInfo(shape, self.metadata, self.pixel_aspect, self.spherical)

    def counted(self, values: Array) -> Array:
        """The entries of a per-pixel array that statistics may use."""
        return values if self.valid is None else values[self.valid]

    def framed(self, values: Array) -> Array:
        """A per-pixel array with the scene's margins around it, as zeros."""
        if self.margins == NO_MARGINS:
            return values
        return np.pad(values, [*self.margins, (0, 0)][: values.ndim])
