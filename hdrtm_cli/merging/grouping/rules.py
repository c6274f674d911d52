"""Dividing one camera's photographs into brackets and single pictures.

There are four steps. Headers cut the photographs into runs, and thumbnails cut those wherever the
view or the light changes. The pattern of exposures then divides what is left into candidates,
and each must show enough evidence of being a bracket. In doubt, its photographs stay single.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from hdrtm_cli.merging.grouping.capture import ExposureMode
from hdrtm_cli.merging.grouping.evidence import (
    BURST_PAUSE,
    FULL_STOP,
    QUICK_PAUSE,
    SAME_MEASURED,
    SAME_STATED,
    Objection,
    Photo,
    brightness_objection,
    header_objection,
    is_metered_alike,
    measured_step,
    pair_names,
    pause,
    stated_step,
    view_objection,
)

# The least range of exposures in a set, in stops: ±1/3 and ±2/3, allowing for rounding.
_BURST_SPAN, _USUAL_SPAN = 0.55, 1.25
_WIDE_STEP = 1.4  # stops; a meter does not waver by so much
_LOOK_BACK = 16  # photographs, which is more than any camera's bracket


class Group(NamedTuple):
    """A bracket, or one photograph and why it is in none."""

    photos: list[Photo]
    reference: Photo
    objection: Objection | None = None


class Run(NamedTuple):
    """Photographs in the order taken, and why they do not join those before or after them."""

    photos: list[Photo]
    objection: Objection


class _Exposure(NamedTuple):
    photo: Photo
    stops: float  # from the origin of its run


def find_groups(run: Run) -> Iterator[Group]:
    """Divide one of `cut_by_headers`'s runs. Each of its photographs is in exactly one group."""
    for scene in _cut_by_thumbnails(run, states_steps(run.photos)):
        for group in _groups_in(scene):
            for photo in group.photos:
                photo.release_thumbnail()
            yield group


def middle_exposure(photos: Sequence[Photo], given_stops: Sequence[float] = ()) -> Photo:
    """The reference of a set: its middle exposure, or the darker of two."""
    if len(given_stops) == len(photos):
        ranks = given_stops
    elif len(photos) == 1 or states_steps(photos):
        ranks = [photo.capture.stops or 0 for photo in photos]
    else:
        ranks = [photo.brightness for photo in photos]
    return photos[sorted(range(len(photos)), key=ranks.__getitem__)[(len(photos) - 1) // 2]]


def states_steps(photos: Sequence[Photo]) -> bool:
    """False if EXIF is missing, or the same for all: some editors copy one frame's to the rest."""
    stops = [photo.capture.stops for photo in photos if photo.capture.stops is not None]
    return len(stops) == len(photos) and max(stops) - min(stops) >= SAME_STATED


def cut_by_headers(photos: Sequence[Photo]) -> Iterator[Run]:
    """Cut one camera's photographs, in the order taken, without decoding any."""
    start, before = 0, Objection("no other frame comes from its camera and folder")
    for at in range(1, len(photos)):
        if after := header_objection(photos[at - 1], photos[at]):
            yield Run(list(photos[start:at]), _nearer(before, after))
            start, before = at, after
    if photos:
        yield Run(list(photos[start:]), before)


def _cut_by_thumbnails(run: Run, stated: bool) -> Iterator[Run]:
    """Each photograph is compared with the earlier one that is nearest to it in exposure."""
    scene, before = run.photos[:1], run.objection
    step = stated_step if stated else _estimated_step
    for at, photo in enumerate(run.photos[1:], 1):
        if at > _LOOK_BACK:
            run.photos[at - _LOOK_BACK - 1].release_thumbnail()
        recent = [earlier for earlier in scene[-_LOOK_BACK:] if earlier.thumbnail is not None]
        # Rounding favours the latest among equals, from which the camera has drifted least.
        nearest = min(
            reversed(recent or scene[-1:]),
            key=lambda earlier: round(2 * abs(step(earlier, photo) or 0)),
        )
        if after := _picture_objection(nearest, photo):
            yield Run(scene, _nearer(before, after))
            scene, before = [], after
        scene.append(photo)
    yield Run(scene, before)


def _nearer(before: Objection, after: Objection) -> Objection:
    return before if before.near_miss and not after.near_miss else after


def _picture_objection(first: Photo, second: Photo) -> Objection | None:
    unchanged = stated_step(first, second) == 0
    if unchanged and first.is_blank and second.is_blank:  # all that is left to compare is noise
        return None
    if unchanged and first.capture.time == second.capture.time:  # perhaps copied EXIF
        return view_objection(first, second)
    if unchanged and abs(measured_step(first, second) or 0) >= FULL_STOP:  # or a manual lens
        return view_objection(first, second, strict=True)
    return brightness_objection(first, second) or view_objection(first, second)


def _groups_in(scene: Run) -> Iterator[Group]:
    if len(scene.photos) == 1:
        photo, (reason, near_miss) = scene.photos[0], scene.objection
        yield Group([photo], photo, Objection(reason, near_miss or _is_stray_frame(photo)))
        return
    stated = states_steps(scene.photos)
    frames = _with_exposures(scene.photos, stated)
    same = SAME_STATED if stated else SAME_MEASURED
    start = 0
    for stop in [*_pattern_breaks(frames, same), len(frames)]:
        photos = [frame.photo for frame in frames[start:stop]]
        if objection := _candidate_objection(frames, start, stop, stated):
            yield from (Group([photo], photo, objection) for photo in photos)
        else:
            yield Group(photos, middle_exposure(photos))
        start = stop


def _is_stray_frame(photo: Photo) -> bool:
    """Whether the camera says that it is a step of a bracket. Some tag every picture, as step 0."""
    return photo.is_auto_bracketed and bool(photo.capture.bracket_step or photo.capture.bias)


def _with_exposures(photos: Sequence[Photo], stated: bool) -> list[_Exposure]:
    if stated:
        return [_Exposure(photo, photo.capture.stops or 0) for photo in photos]
    frames = [_Exposure(photos[0], 0)]
    for at, photo in enumerate(photos[1:], 1):
        if at > _LOOK_BACK:
            photos[at - _LOOK_BACK - 1].release_thumbnail()
        steps = [
            (_estimated_step(frame.photo, photo), frame.stops) for frame in frames[-_LOOK_BACK:]
        ]
        frames.append(_Exposure(photo, sum(min(steps, key=lambda pair: abs(pair[0])))))
    return frames


def _estimated_step(first: Photo, second: Photo) -> float:
    """Frames that are nearly black or white are compared by how far they are from being so."""
    if (step := measured_step(first, second)) is not None:
        return step
    ours, theirs = (
        math.log2((photo.brightness + 0.1) / (255.1 - photo.brightness))
        for photo in (first, second)
    )
    return theirs - ours


def _pattern_breaks(frames: Sequence[_Exposure], same: float) -> Iterator[int]:
    """The index of each frame that starts a new candidate."""
    marks = _bracket_marks([frame.photo for frame in frames])
    start = 0
    for at in range(1, len(frames)):
        # A camera at the end of its range repeats a mark, but a new bracket has the first again.
        stuck = marks and marks[start] != marks[at] == marks[at - 1]
        marked = marks and marks[at] in marks[start:at] and not stuck
        if marked or _repeats_steps(frames[start:at], frames[at : 2 * at - start]):
            yield (start := at)
        elif not marks and (cut := _break_at_repeat(frames, start, at, same)):
            yield (start := cut)


def _bracket_marks(photos: Sequence[Photo]) -> list[float | None]:
    """For each frame, what the camera says of its place in the bracket; empty if it does not."""
    if all(photo.is_auto_bracketed for photo in photos):
        steps = [photo.capture.bracket_step for photo in photos]
        for marks in steps, [photo.capture.bias for photo in photos]:
            if None not in marks and len(set(marks)) > 1:
                return marks
    return []


def _repeats_steps(first: Sequence[_Exposure], second: Sequence[_Exposure]) -> bool:
    """Whether `second` repeats the exposure steps of `first`, perhaps from another base.

    The two must overlap in range, which the halves of one long bracket do not.
    """
    if not 3 <= len(first) == len(second) <= _LOOK_BACK:
        return False
    shifts = [theirs.stops - ours.stops for ours, theirs in zip(first, second, strict=True)]
    return max(shifts) - min(shifts) < 2 * SAME_STATED and abs(shifts[0]) < _span(first)


def _break_at_repeat(frames: Sequence[_Exposure], start: int, at: int, same: float) -> int | None:
    """Where the candidate ends if frame `at` repeats an exposure; None if it stays in the set."""

    def repeated(index: int) -> int | None:
        earlier = reversed(range(start, at))
        return next((k for k in earlier if abs(frames[k].stops - frames[index].stops) < same), None)

    def pause_before(index: int) -> float:
        return pause(frames[index - 1].photo, frames[index].photo)

    if (twin := repeated(at)) is None:
        return None
    following = len(frames) - at - 1
    # A bracket that reaches the limit of the shutter or of the ISO speed repeats its last exposure.
    if twin == at - 1 and at - start > 2 and _span(frames[start:at]) >= _USUAL_SPAN:
        if not following:
            return None
        goes_back = at - 2 == repeated(at + 1)  # as the same bracket does, if shot in reverse
        before, after = pause_before(at), pause_before(at + 1)
        if after > before + 1 or (after >= before - 1 and not goes_back):
            return None
    # After a trial shot or between two brackets, the photographer waits longer than within one.
    longest = max(range(at, twin, -1), key=pause_before)
    others = [pause_before(k) for k in range(start + 1, min(at + 2, len(frames))) if k != longest]
    if others and pause_before(longest) > 2 * sorted(others)[(len(others) - 1) // 2] + 2:
        return longest
    if following and repeated(at + 1) is not None:  # the sequence starts again
        return at
    if twin == at - 1:
        return None
    leftover = start > 0 and not following
    return at if leftover or (at - start > 2 and following > 1) else None


def _candidate_objection(
    frames: Sequence[_Exposure], start: int, stop: int, stated: bool
) -> Objection | None:
    """Why `frames[start:stop]` are no bracket, or None if they are one."""
    candidate, same = frames[start:stop], SAME_STATED if stated else SAME_MEASURED
    ranked = sorted(candidate, key=lambda frame: frame.stops)
    steps = [brighter.stops - darker.stops for darker, brighter in pairwise(ranked)]
    exposures = 1 + sum(step >= same for step in steps)
    if len(candidate) == 1:
        neighbour = frames[start - 1 if start else 1].photo
        photo = candidate[0].photo
        reason = f"{pair_names(photo, neighbour)} are not steps of one bracket"
        return Objection(
            reason,
            near_miss=_span(frames) >= _USUAL_SPAN and not is_metered_alike(photo, neighbour),
        )
    first, second = candidate[0].photo, candidate[1].photo
    names = pair_names(ranked[0].photo, ranked[-1].photo)
    if exposures == 1 and _span(candidate) < same:
        return Objection(f"{names} have the same exposure")
    # Some makers tag every burst, in which automatic exposure may waver a little.
    tagged = stated and first.is_auto_bracketed
    if tagged and len(candidate) <= 2 * exposures and _span(candidate) >= _BURST_SPAN:
        return None
    longest_pause = max(pause(ours.photo, theirs.photo) for ours, theirs in pairwise(candidate))
    # Small steps are usually a wavering meter, or a photographer who corrects a picture.
    chosen = first.capture.mode is ExposureMode.MANUAL or first.capture.bias != second.capture.bias
    burst_span = _BURST_SPAN if exposures > 2 else FULL_STOP
    if _span(candidate) < (burst_span if chosen and longest_pause <= BURST_PAUSE else _USUAL_SPAN):
        return Objection(f"the exposures of {names} hardly differ", chosen and exposures > 2)
    if len(candidate) > (2 * exposures if exposures > 2 else 2) or (
        len(candidate) == 2 and _is_between_bursts(frames, start, stop, same)
    ):
        return Objection(f"{names} are among several pictures at the same exposure", exposures > 2)
    # The header speaks against a bracket here, so the pictures must leave no doubt.
    unchanged = stated_step(first, second) == 0 and first.capture.time != second.capture.time
    doubtful = is_metered_alike(first, second) if stated else unchanged
    if doubtful and (len(candidate) < 3 or min(steps) < FULL_STOP or longest_pause > QUICK_PAUSE):
        return Objection(f"nothing in the EXIF of {names} shows a bracket", len(candidate) > 2)
    if stated and not _brightens_as_stated(ranked):
        return Objection(f"{names} do not differ in brightness as their settings do", chosen)
    weak = not chosen and longest_pause > BURST_PAUSE and min(steps) < _WIDE_STEP
    if doubtful or weak or len(candidate) == 2:
        darker, brighter = ranked[(len(ranked) - 1) // 2 :][:2]
        return view_objection(darker.photo, brighter.photo, strict=True)
    return None


def _is_between_bursts(frames: Sequence[_Exposure], start: int, stop: int, same: float) -> bool:
    """Whether a neighbour has the same exposure, as after a correction in manual mode."""
    edges = [at for at in (start, stop) if 0 < at < len(frames)]
    return any(abs(frames[at].stops - frames[at - 1].stops) < same for at in edges)


def _brightens_as_stated(ranked: Sequence[_Exposure]) -> bool:
    """Judged over the whole set, since one small step cannot be told from a camera's metering."""
    seen, stated = 0.0, 0.0
    for darker, brighter in pairwise(ranked):
        if (step := measured_step(darker.photo, brighter.photo)) is not None:
            seen, stated = seen + step, stated + min(brighter.stops - darker.stops, 4)
    return seen >= 0.6 * stated


def _span(frames: Sequence[_Exposure]) -> float:
    stops = [frame.stops for frame in frames]
    return max(stops) - min(stops)
