"""Whether two photographs may be frames of one bracket.

Automatic exposure changes the settings but keeps the brightness. A bracket changes the brightness
as its settings say, over one view. Each `*_objection` function returns None if it finds no
reason to keep two photographs apart.
"""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hdrtm_cli.arrays import Array
from hdrtm_cli.merging.grouping.capture import Capture, ExposureMode
from hdrtm_cli.merging.grouping.views import compare_views
from hdrtm_cli.merging.matching import brightness, stops_apart

SAME_STATED, SAME_MEASURED, FULL_STOP = 0.15, 0.25, 0.85  # stops, allowing for rounded dials
BURST_PAUSE, QUICK_PAUSE, HAND_HELD_PAUSE, LONGEST_PAUSE = 3, 10, 120, 600  # seconds
_TRIPOD, _HAND_HELD = 0.02, 0.15  # the camera's movement, as a share of the longer side
_NO_OVERLAP = 8  # stops assumed between frames that have no tone well exposed in both
# The share of the detail that must agree. More may have moved where the other evidence is strong.
_TAGGED_SIMILARITY, _USUAL_SIMILARITY, _STRICT_SIMILARITY = 0.15, 0.5, 0.7


class Objection(NamedTuple):
    """Why photographs are not frames of one bracket."""

    reason: str
    near_miss: bool = False  # the photographer may well have meant them as one


@dataclass(eq=False)
class Photo:
    """A capture and its thumbnail. `load` gives upright 8-bit sRGB, or None if there is none."""

    name: str
    capture: Capture
    load: Callable[[], Array | None] | None = None

    @cached_property
    def thumbnail(self) -> Array | None:
        return self.load() if self.load else None

    def release_thumbnail(self) -> None:
        vars(self).pop("thumbnail", None)

    @property
    def is_auto_bracketed(self) -> bool:
        return self.capture.mode is ExposureMode.BRACKET

    @property
    def brightness(self) -> float:
        """The thumbnail's mean code value."""
        if self.thumbnail is None:
            return 0
        return brightness(self.thumbnail)

    @property
    def is_blank(self) -> bool:
        """Whether it is nearly black or white."""
        return not 12 < self.brightness < 243


def pair_names(first: Photo, second: Photo) -> str:
    return f"{os.path.basename(first.name)} and {os.path.basename(second.name)}"


def pause(first: Photo, second: Photo) -> float:
    """The seconds between two photographs, less those for which the shutter was open."""
    if first.capture.time is None or second.capture.time is None:
        return 0
    open_for = max(first.capture.seconds, second.capture.seconds)
    return max(abs(second.capture.time - first.capture.time) - open_for, 0)


def stated_step(first: Photo, second: Photo) -> float | None:
    """By how many stops the settings expose `second` more."""
    ours, theirs = first.capture.stops, second.capture.stops
    return None if ours is None or theirs is None else theirs - ours


def measured_step(first: Photo, second: Photo) -> float | None:
    """By about how many stops `second` looks brighter."""
    if first.thumbnail is None or second.thumbnail is None:
        return None
    stops = stops_apart(first.thumbnail, second.thumbnail)
    if stops is None and abs(lead := second.brightness - first.brightness) > 32:
        return math.copysign(_NO_OVERLAP, lead)
    return stops


def is_metered_alike(first: Photo, second: Photo) -> bool:
    """Whether the camera chose both exposures, and aimed at the same brightness."""
    automatic = first.capture.mode is second.capture.mode is ExposureMode.AUTO
    return automatic and abs((first.capture.bias or 0) - (second.capture.bias or 0)) < SAME_STATED


def is_deliberate_step(first: Photo, second: Photo) -> bool:
    """Whether the photographer, and not the meter, changed the exposure by a stop or more."""
    return abs(stated_step(first, second) or 0) >= FULL_STOP and not is_metered_alike(first, second)


def header_objection(first: Photo, second: Photo) -> Objection | None:
    """Compare the headers of two photographs that were taken one after the other."""
    reason = _header_conflict(first, second)
    if reason is None:
        return None
    modes = first.capture.mode, second.capture.mode
    quick = pause(first, second) <= QUICK_PAUSE and ExposureMode.OTHER_BRACKET not in modes
    return Objection(
        reason, near_miss=quick and is_deliberate_step(first, second) and modes[0] is modes[1]
    )


def _header_conflict(first: Photo, second: Photo) -> str | None:
    ours, theirs, names = first.capture, second.capture, pair_names(first, second)
    if ours.sides and theirs.sides and ours.sides != theirs.sides:
        return f"{names} differ in size"
    if pause(first, second) > LONGEST_PAUSE:
        return f"{names} were taken over {LONGEST_PAUSE // 60} minutes apart"
    lengths = ours.focal_length, theirs.focal_length
    if lengths[0] and lengths[1] and not math.isclose(lengths[0], lengths[1], rel_tol=0.06):
        return f"{names} differ in focal length"
    flash_bracket = ours.flash and theirs.flash and first.is_auto_bracketed
    if (ours.flash or theirs.flash) and not flash_bracket:
        return f"the flash fired for {'both' if ours.flash == theirs.flash else 'one'} of {names}"
    if ours.mode and theirs.mode and ours.mode is not theirs.mode:
        return f"{names} were taken with {ours.mode.value} and {theirs.mode.value}"
    if ours.mode is ExposureMode.OTHER_BRACKET:
        return f"{names} were taken with {ours.mode.value}"
    # Some cameras do not tag their brackets, so a quick and wide step is left to the pictures.
    quick = pause(first, second) <= QUICK_PAUSE
    step = abs(stated_step(first, second) or 0)
    copied = ours.time == theirs.time and not step
    if is_metered_alike(first, second) and not copied and not (quick and step >= FULL_STOP):
        return f"{names} were both exposed automatically, with the same compensation"
    return None


def brightness_objection(first: Photo, second: Photo) -> Objection | None:
    """Check brightness against EXIF. Tone curves can double a step, and clipping can halve it."""
    stated, measured = stated_step(first, second), measured_step(first, second)
    if stated is None or measured is None or abs(measured) == _NO_OVERLAP:
        return None
    expected, seen = abs(stated), measured * math.copysign(1, stated)
    if 0.5 * min(expected, 4) - 0.2 <= seen <= 2.2 * expected + 0.5:
        return None
    return Objection(
        f"{pair_names(first, second)} do not differ in brightness as their settings do"
    )


def view_objection(first: Photo, second: Photo, strict: bool = False) -> Objection | None:
    """Why the two show different views, if they do. `strict` is for weak evidence in headers."""
    if first.thumbnail is None or second.thumbnail is None:
        return None  # the merge will say what is wrong with the file
    # A camera that points straight up or down may tag one frame with another orientation.
    turned = first.capture.orientation != second.capture.orientation
    turned |= _is_portrait(first.thumbnail) != _is_portrait(second.thumbnail)
    similarity, movement = compare_views(first.thumbnail, second.thumbnail, turned)
    names, waited = pair_names(first, second), pause(first, second)
    tagged = first.is_auto_bracketed and second.is_auto_bracketed
    stepped = abs(measured_step(first, second) or 0) >= FULL_STOP and not is_metered_alike(
        first, second
    )
    if similarity is None:
        # A bracket's outer frames may be nearly black or white, but two others prove nothing.
        blank = first.is_blank or second.is_blank
        timed = None not in (first.capture.time, first.capture.stops) and waited <= QUICK_PAUSE
        if tagged or (not strict and (blank or timed)):
            return None
        return Objection(f"{names} have too little detail in common to be compared", stepped)
    least = _TAGGED_SIMILARITY if tagged else _STRICT_SIMILARITY if strict else _USUAL_SIMILARITY
    if similarity < least:
        return Objection(
            f"{names} show different views", stepped and similarity >= _USUAL_SIMILARITY
        )
    may_be_hand_held = waited <= (QUICK_PAUSE if strict else HAND_HELD_PAUSE)
    if not tagged and movement > (_HAND_HELD if may_be_hand_held else _TRIPOD):
        return Objection(f"the camera moved too far between {names}", stepped)
    return None


def _is_portrait(thumbnail: Array) -> bool:
    return bool(thumbnail.shape[0] > thumbnail.shape[1])
