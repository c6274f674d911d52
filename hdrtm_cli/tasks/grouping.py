"""Sorting a card into sets of exposures, from headers and thumbnails. Importing loads no NumPy."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from hdrtm_cli.batch.patterns import natural_order
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ConfigError, FileError
from hdrtm_cli.formats.captures import FRAME_FORMATS, Capture, NoFrameError, read_capture
from hdrtm_cli.formats.stamp import read_stamp

if TYPE_CHECKING:
    from hdrtm_cli.arrays import Array

FRAME_SUFFIXES = frozenset(suffix for format in FRAME_FORMATS for suffix in format.suffixes)

LONGEST_PAUSE = 600  # seconds between two frames of a set
_THUMBNAIL_PIXELS = 60_000
_SAME, _SAME_TO_THE_EYE, _LEAST_SPAN = 0.15, 0.25, 0.55  # stops
_MOST_STOPS = 40


class FrameSet(NamedTuple):
    reference: str
    frames: tuple[str, ...]  # in the order given


class Grouping(NamedTuple):
    sets: list[FrameSet]  # a damaged file is a set of its own, which fails with its reason
    alone: dict[str, str]  # why each is in no set
    passed_over: dict[str, str | None]  # twins; and, with no reason, earlier merges


@dataclass(eq=False)
class _Shot:
    path: str
    capture: Capture
    settings: Settings | None  # None if only the header may be read

    @cached_property
    def tones(self) -> "Array | None":
        """A thumbnail. A frame that has none stays in its set, and the merge says what is wrong."""
        if self.settings:
            from hdrtm_cli.formats.frames import read_thumbnail
            from hdrtm_cli.merging.matching import as_tones
            from hdrtm_cli.scene import curves, spaces

            with suppress(FileError):
                small = read_thumbnail(self.path, self.settings, _THUMBNAIL_PIXELS)
                curve = small.space.curve or spaces.SRGB
                return as_tones(small.codes.samples, lambda codes: curves.undo_each(codes, curve))
        return None

    @property
    def brightness(self) -> float:
        from hdrtm_cli.merging.matching import brightness

        return 0 if self.tones is None else brightness(self.tones)

    def stated_gap(self, other: "_Shot") -> float | None:
        ours, theirs = self.capture.stops, other.capture.stops
        return None if ours is None or theirs is None else abs(ours - theirs)

    def seen_gap(self, other: "_Shot") -> float | None:
        if self.tones is None or other.tones is None:
            return None
        from hdrtm_cli.merging.matching import stops_apart

        stops = stops_apart(self.tones, other.tones)
        return math.inf if stops is None else abs(stops)

    def shows_another_view(self, other: "_Shot") -> bool:
        lenses = self.capture.focal_length, other.capture.focal_length
        if lenses[0] and lenses[1] and not math.isclose(lenses[0], lenses[1], rel_tol=0.06):
            return True
        if self.tones is None or other.tones is None:
            return False
        from hdrtm_cli.merging.align import match

        darker, brighter = sorted((self, other), key=lambda shot: shot.brightness)
        assert darker.tones is not None and brighter.tones is not None
        return darker.tones.shape != brighter.tones.shape or (
            match(brighter.tones, darker.tones, hasty=True).other_scene
        )


def given_stops(settings: Settings) -> list[float]:
    """The numbers of `--ev`, if any. A config file may hold them as a list."""
    return settings.ev_stops


def set_size(settings: Settings) -> int | None:
    """The N of `--group N`; None for auto and all."""
    group = settings.group.strip().lower()
    if group in ("auto", "all"):
        return None
    if not re.fullmatch(r"[0-9]{1,4}", group) or int(group) < 2:
        raise ConfigError(f"group must be auto, all, or a number from 2, not '{settings.group}'")
    return int(group)


def group_frames(paths: Sequence[str], settings: Settings) -> Grouping:
    """Never raises for a bad file."""
    stops, size = given_stops(settings), set_size(settings)
    grouping = Grouping([], {}, {})
    shots, damaged = _read_shots(paths, settings, grouping)
    everything = settings.group.strip().lower() == "all" or (
        not size and len(stops) == len(shots) + len(damaged)
    )
    if everything:
        runs = [shots + damaged] if shots or damaged else []
    else:
        runs = [[shot] for shot in damaged]
        for series in _series(shots, by_camera=not size):
            runs += _counted(series, size, grouping) if size else _sets(series, grouping.alone)

    places = {path: place for place, path in enumerate(paths)}
    for run in runs:
        run.sort(key=lambda shot: places[shot.path])
        grouping.sets.append(FrameSet(_middle(run, stops).path, tuple(shot.path for shot in run)))
    counts = [len(one.frames) for one in grouping.sets if len(one.frames) > 1]
    if stops and counts and len(stops) not in counts:
        first = next(one for one in grouping.sets if len(one.frames) > 1)
        raise ConfigError(
            f"{first.reference}: its set has {counts[0]} frames, but --ev gives {len(stops)} "
            "exposures; give one for each frame"
        )
    return grouping


def looks_like_brackets(paths: Sequence[str]) -> bool:
    """From the headers alone."""
    shots, _ = _read_shots(paths, None, Grouping([], {}, {}))
    stated = [shot for shot in shots if shot.capture.stops is not None]
    return any(
        len(run) > 2 or _pause(*run) < 5
        for series in _series(stated, by_camera=True)
        for run in _sets(series, {})
    )


def _read_shots(
    paths: Sequence[str], settings: Settings | None, grouping: Grouping
) -> tuple[list[_Shot], list[_Shot]]:
    """The frames and the damaged files. The other files go to `grouping`."""
    shots, damaged = [], []
    for path in paths:
        if (stamp := read_stamp(path)) and stamp.intact and stamp.kind == "merged":
            grouping.passed_over[path] = None
            continue
        try:
            shots.append(_Shot(path, read_capture(path), settings))
        except FileError as error:
            if isinstance(error.__cause__, NoFrameError):
                grouping.alone[path] = f"in no set: {error.__cause__}"
            else:
                damaged.append(_Shot(path, Capture("", ()), None))
    grouping.passed_over.update(_twins(shots))
    return [shot for shot in shots if shot.path not in grouping.passed_over], damaged


def _twins(shots: Sequence[_Shot]) -> Iterator[tuple[str, str]]:
    """Each further file of one exposure, and why. Raw is kept first, and JPEG last."""
    kept: dict[str, _Shot] = {}
    for shot in sorted(shots, key=lambda one: (not one.capture.raw, one.capture.format == "jpg")):
        best = kept.setdefault(os.path.splitext(os.path.abspath(shot.path))[0].casefold(), shot)
        if best.capture.raw and not shot.capture.raw:
            yield shot.path, "the twin of a raw file"
        elif best.path != shot.path and shot.capture.time == best.capture.time:
            gap = shot.stated_gap(best)
            if gap is not None and gap < _SAME:
                yield shot.path, "the same frame as its namesake in another format"


def _series(shots: Sequence[_Shot], by_camera: bool) -> Iterator[list[_Shot]]:
    """The frames of each folder, and perhaps of each camera, in the order they were taken."""
    kinds = defaultdict(list)
    for shot in shots:
        camera = (shot.capture.raw, shot.capture.camera) if by_camera else ()
        kinds[os.path.dirname(os.path.abspath(shot.path)), camera].append(shot)
    for series in kinds.values():
        yield sorted(series, key=lambda shot: (shot.capture.time or 0, natural_order(shot.path)))


def _counted(series: list[_Shot], size: int, grouping: Grouping) -> list[list[_Shot]]:
    whole = len(series) - len(series) % size
    for shot in series[whole:]:
        grouping.alone[shot.path] = f"in no set: left over from sets of {size}"
    return [series[start : start + size] for start in range(0, whole, size)]


def _sets(series: list[_Shot], alone: dict[str, str]) -> Iterator[list[_Shot]]:
    """A set ends when an exposure repeats, or the size or the view changes."""
    run: list[_Shot] = []
    reason = "no other frame comes from its camera and folder"
    for shot in [*series, None]:
        cut, why = _ending(run, shot) if shot else (len(run), "")
        if cut:
            ended, run = run[:cut], run[cut:]
            if len(ended) > 1 and _span(ended) >= _LEAST_SPAN:
                yield from _repeats(ended)
            else:
                lack = "its neighbours' exposures hardly differ" if cut > 1 else why or reason
                alone |= {one.path: f"in no set: {lack}" for one in ended}
            reason = why
            for one in ended:
                vars(one).pop("tones", None)
        run += [shot] if shot else []


def _repeats(run: list[_Shot]) -> list[list[_Shot]]:
    """Part a bracket from its repeats: metered anew, they need share no exposure with it.

    A repeat has the same steps in the same order, and overlaps in range, as a ladder's rungs don't.
    """
    stops = [shot.capture.stops for shot in run if shot.capture.stops is not None]
    for size in range(3, len(run) // 2 + 1):
        if len(stops) < len(run) or len(run) % size:
            continue
        starts, span = range(0, len(run), size), max(stops[:size]) - min(stops[:size])
        shifts = [[stops[start + k] - stops[k] for k in range(size)] for start in starts]
        if all(max(one) - min(one) < 2 * _SAME and abs(one[0]) < span for one in shifts):
            return [run[start : start + size] for start in starts]
    return [run]


def _ending(run: list[_Shot], shot: _Shot) -> tuple[int, str]:
    """How many frames of the run end before this shot, and why."""
    if not run:
        return 0, ""
    names = " and ".join(os.path.basename(one.path) for one in (run[-1], shot))
    if shot.capture.sides != run[-1].capture.sides:
        return len(run), f"{names} differ in size"
    if _pause(run[-1], shot) > LONGEST_PAUSE:
        return len(run), f"{names} were taken over {LONGEST_PAUSE // 60} minutes apart"
    # Some editors copy one frame's EXIF to all, so that only the pictures can tell.
    stated = any(one.stated_gap(other) for one, other in pairwise([*run, shot]))
    gaps = [shot.stated_gap(one) if stated else shot.seen_gap(one) for one in run]
    gap, nearest = min((math.inf if gap is None else gap, k) for k, gap in enumerate(gaps))
    least = _SAME if stated else _SAME_TO_THE_EYE if shot.capture.stops is None else _LEAST_SPAN
    names = " and ".join(os.path.basename(one.path) for one in (run[nearest], shot))
    if gap < least:
        # After a trial shot, the pause before the set tells where that starts.
        pauses = [_pause(*pair) for pair in pairwise([*run[nearest:], shot])]
        longest = pauses.index(max(pauses))
        cut = nearest + 1 + longest if max(pauses) > 2 * pauses[-1] + 2 else len(run)
        if cut == len(run) or not shot.shows_another_view(run[-1]):
            return cut, f"{names} have the same exposure"
    if shot.shows_another_view(run[nearest]):
        return len(run), f"{names} show different views"
    return (len(run), f"{names} have the same exposure") if gap < least else (0, "")


def _pause(first: _Shot, second: _Shot) -> float:
    """Less the time that the shutter was open."""
    if first.capture.time is None or second.capture.time is None:
        return 0
    open_for = max(first.capture.seconds, second.capture.seconds)
    return max(second.capture.time - first.capture.time - open_for, 0)


def _span(run: Sequence[_Shot]) -> float:
    stated = max(one.stated_gap(other) or 0 for one in run for other in run)
    return stated or max(one.seen_gap(other) or 0 for one in run for other in run)


def _middle(run: Sequence[_Shot], stops: Sequence[float]) -> _Shot:
    """The middle exposure, or the darker of two."""
    stated = [shot.capture.stops for shot in run if shot.capture.stops is not None]
    if len(stops) == len(run):
        ranks = stops
    elif len(stated) == len(run) and (len(run) == 1 or max(stated) - min(stated) >= _SAME):
        ranks = stated
    else:
        ranks = [shot.brightness for shot in run]
    return run[sorted(range(len(run)), key=ranks.__getitem__)[(len(run) - 1) // 2]]
