"""The exposure that a picture was taken at: from its EXIF, or from the record in a merged file."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.metadata import attributes, exif, tags
from hdrtm_cli.scene.model import EXPOSURE_ATTRIBUTE, Metadata

_RECORD = re.compile(r"lightValue=(unknown|-?\d{1,3}\.\d+) asShot=([01])")


class CaptureExposure(NamedTuple):
    light_value: float | None
    as_shot: bool


def record(light_value: float | None, as_shot: bool) -> str:
    """The exposure as text for our HDR files. It describes the pixels, so it is always written."""
    stated = "unknown" if light_value is None else f"{light_value:.17f}"
    return f"lightValue={stated} asShot={as_shot:d}"


def recorded(metadata: Metadata) -> CaptureExposure | None:
    """Radiance files hold the record under a numbered name."""
    for name in (EXPOSURE_ATTRIBUTE, f"{EXPOSURE_ATTRIBUTE}:0"):
        if found := _RECORD.fullmatch(str(metadata.attributes.get(name, ""))):
            light_value = None if found[1] == "unknown" else float(found[1])
            return CaptureExposure(light_value, found[2] == "1")
    return None


def light_value(metadata: Metadata) -> float | None:
    """log₂(N²/t · 100/ISO), if the time t, the f-number N and the ISO speed are all stated."""
    block, found = attributes.with_blocks(metadata).exif, exif.Exif()
    with suppress(FileError):
        found = exif.parse(block) if block else found
    attributes.copy_to_exif(metadata.attributes, found)
    wanted = tags.EXPOSURE_TIME, tags.F_NUMBER, tags.ISO
    time, f_number, iso = (found.photo[t].numbers[0] if t in found.photo else 0 for t in wanted)
    if not all(0 < value < math.inf for value in (time, f_number, iso)):
        return None
    return math.log2(f_number**2 / time * 100 / iso)
