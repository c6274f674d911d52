"""What a format's header tells without decoding any pixels. Loads no NumPy."""

from enum import Enum, auto
from typing import NamedTuple

from hdrtm_cli.scene.spaces import HLG, LINEAR, PQ, UNTAGGED, Space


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


def content_of(space: Space, bits: int, gain_map: bool = False) -> Content:
    """What integer samples of this colour space and depth hold."""
    if space.curve in (PQ, HLG):
        return Content.HDR_DISPLAY
    if gain_map:
        return Content.SDR_WITH_GAIN_MAP
    return Content.LINEAR if space.curve == LINEAR and bits > 8 else Content.SDR
