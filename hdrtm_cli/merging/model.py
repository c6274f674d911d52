"""What goes into a merge, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from hdrtm_cli.arrays import Array, Floats


@dataclass(frozen=True)
class Frame:
    """One exposure. Its pixels are fetched when needed, so that a set takes one frame's memory."""

    name: str  # for messages
    shape: tuple[int, int]
    read: Callable[[int], Array]  # uint8 or uint16 H × W × 3 codes, that many times smaller
    stops: float | None = None  # the stated exposure, from any origin
    iso: float = 100.0


class Coding(NamedTuple):
    """What a set's codes mean."""

    curve: Callable[[Floats], Floats]  # the stated one, from codes in [0, 1] to linear light
    linear: bool = False  # the curve is the whole truth, as for a sensor's values


class Merged(NamedTuple):
    rgb: Floats  # linear, in the frames' own primaries, with 1 where the reference clips
    reference: int
    notes: list[str]
    warnings: list[str]
