"""What readers hand on: a file's contents as stored, and the clean scene made from them."""

from dataclasses import dataclass, field

import numpy as np

from hdrtm_cli.arrays import Array, Floats, Mask
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.colour import REC709, Primaries

Margins = tuple[tuple[int, int], tuple[int, int]]
NO_MARGINS: Margins = ((0, 0), (0, 0))


@dataclass(kw_only=True)
class Stored:
    """Linear float32 H × W × 3, top row first, in any primaries and perhaps not finite."""

    rgb: Floats
    alpha: Floats | None = None  # rgb is premultiplied by it
    primaries: Primaries = REC709
    margins: Margins = NO_MARGINS  # empty pixels (above, below), (left, right)
    pixel_aspect: float = 1.0  # width over height
    panorama: bool = False
    warnings: list[str] = field(default_factory=list)


@dataclass(kw_only=True)
class Scene(Stored):
    """Rec.709, finite and not negative. If alpha is kept, it is straight."""

    valid: Mask | None = None  # the pixels that statistics may use; None for all
    infinite: Mask | None = None  # the pixels that must come out white

    @property
    def shape(self) -> tuple[int, int]:
        return self.rgb.shape[0], self.rgb.shape[1]

    def counted(self, values: Array) -> Array:
        """The entries of a per-pixel array that statistics may use."""
        return values if self.valid is None else values[self.valid]

    def framed(self, values: Array) -> Array:
        """A per-pixel array with the scene's margins around it, as zeros."""
        if self.margins == NO_MARGINS:
            return values
        return np.pad(values, [*self.margins, (0, 0)][: values.ndim])


def check_size(width: int, height: int, settings: Settings) -> None:
    if width < 1 or height < 1:
        raise ContentError(f"the header gives an impossible size, {width} × {height}")
    if width * height > settings.max_megapixels * 1e6:
        raise ContentError(
            f"{width} × {height} is past the limit of {settings.max_megapixels:g} megapixels; "
            "raise it with --set max_megapixels=N"
        )


def too_short(width: int, height: int) -> ContentError:
    return ContentError(f"the file is truncated: too short for its {width} × {height} pixels")


def header_too_long(limit: int) -> ContentError:
    return ContentError(f"the header is longer than the limit of {limit >> 20} MiB")
