"""What a format's reader returns, a `Summary` of the header or the `Decoded` samples, and the
size limits that it checks before allocating memory.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.scene.cleaning import has_panorama_shape
from hdrtm_cli.scene.colour import HLG, LINEAR, PQ, UNTAGGED, Primaries, Space
from hdrtm_cli.scene.model import NO_MARGINS, Margins

if TYPE_CHECKING:
    from hdrtm_cli.formats.gain_maps.records import Record

ZERO_RUN = 256  # bytes: half a disk sector


class Content(Enum):
    SDR = auto()
    SDR_WITH_LOST_GAIN_MAP = auto()  # the header announces a map that the file does not hold
    SDR_WITH_GAIN_MAP = auto()
    HDR_DISPLAY = auto()  # PQ or HLG
    LINEAR = auto()  # floats, camera raw, or linear integers of more than 8 bits

    @property
    def is_hdr(self) -> bool:
        return self not in (Content.SDR, Content.SDR_WITH_LOST_GAIN_MAP)


class Summary(NamedTuple):
    width: int  # 0 where the header does not tell
    height: int
    content: Content = Content.LINEAR
    space: Space = UNTAGGED
    bits: int = 8  # of a sample, where the format has a choice


def content_of(space: Space, bits: int, gain_map: bool = False) -> Content:
    """What integer samples of this colour space and depth hold."""
    if space.curve in (PQ, HLG):
        return Content.HDR_DISPLAY
    if gain_map:
        return Content.SDR_WITH_GAIN_MAP
    return Content.LINEAR if space.curve == LINEAR and bits > 8 else Content.SDR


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
    exposed_by: str = ""  # the evidence that its author chose its levels, with 0.18 as mid-grey
    gain_map: GainMap | None = None
    developed: bool = False  # a raw file, developed to linear Rec.709; no curve applies
    as_shot: bool = False  # of a developed one: 1 is where the exposure clips
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.full_shape = self.full_shape or self.samples.shape[:2]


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


def check_size(width: int, height: int, settings: InputSettings) -> None:
    if width < 1 or height < 1:
        raise FileError(Cause.DAMAGED, f"the header gives an impossible size, {width} × {height}")
    if width * height > settings.max_megapixels * 1e6:
        raise FileError(
            Cause.TOO_LARGE,
            f"{width} × {height} is past the limit of {settings.max_megapixels:g} megapixels",
            remedy="raise it with --set max_megapixels=N",
        )


def too_short(width: int, height: int) -> FileError:
    return FileError(
        Cause.DAMAGED, f"the file is truncated: too short for its {width} × {height} pixels"
    )


def check_not_zeroed(coded: bytes | bytearray, kind: str, run: int = ZERO_RUN) -> None:
    """Refuse entropy-coded data that holds a run of zeros, as a bad disk or download leaves.

    Decoders make a wrong picture of it, and report nothing. Callers pass only data in which their
    format's encoders write no such run, however black the picture.
    """
    if bytes(run) in coded:
        raise FileError(Cause.DAMAGED, f"the {kind} data is damaged: part of it is zeroed")


def header_too_long(limit: int) -> FileError:
    return FileError(Cause.TOO_LARGE, f"the header is longer than the limit of {limit >> 20} MiB")
