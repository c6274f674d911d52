"""The input and output types of a merge."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from hdrtm_cli.arrays import Floats
from hdrtm_cli.merging.codes import Codes

PREVIEW_PIXELS = 1.6e6  # at most; a movement is found to a few hundredths of such a pixel


@dataclass(frozen=True)
class Frame:
    """One exposure. Its pixels are fetched when needed, so that a set takes one frame's memory."""

    name: str  # for messages
    read: Callable[[], Codes]
    stops: float | None = None  # the stated exposure, from any origin
    iso: float = 100.0
    flash: bool = False  # the file says that a flash fired
    chosen: bool = False  # the user wants it as the reference, even if another would be better


class Coding(NamedTuple):
    """How to convert a set's code values to linear light."""

    curve: Callable[[Floats], Floats]  # the stated one, from codes in [0, 1] to light in [0, 1]
    linear: bool = False  # the stated curve is exact, as for raw files, so no response is fitted


class Merged(NamedTuple):
    rgb: Floats  # linear, in the frames' own primaries, with 1 where the reference clips
    ceiling: Floats  # for each pixel, the light that even its shortest frame clips
    notes: list[str]
