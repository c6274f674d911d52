"""What a photograph's header says about how it was taken."""

from enum import Enum
from typing import NamedTuple


class ExposureMode(Enum):
    AUTO = "automatic exposure"
    MANUAL = "manual exposure"
    BRACKET = "auto-bracketing"
    OTHER_BRACKET = "bracketing of white balance or D-Lighting"


class Capture(NamedTuple):
    format: str  # its key in the registry of formats
    sides: tuple[int, ...]  # the shorter first; empty for raw, whose header may not tell
    camera: tuple[str, ...] = ()  # make, model and serial number
    time: float | None = None  # in seconds, by the camera's clock
    seconds: float = 0.0  # the exposure time
    stops: float | None = None  # log2(t · ISO/100 / N²), with 100 and 1 for a missing ISO and N
    iso: float = 100.0
    focal_length: float | None = None
    mode: ExposureMode | None = None
    bias: float | None = None  # exposure compensation, in stops
    bracket_step: float | None = None  # the maker's shot number or offset within a bracket
    flash: bool = False  # it fired
    orientation: int = 1  # as in EXIF

    @property
    def raw(self) -> bool:
        return self.format == "raw"
