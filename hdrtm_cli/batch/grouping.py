"""Sorting a card's files into sets of exposures and single photographs.

The rules are in `merging/grouping/`. This module reads the headers and thumbnails for them, and
chooses among twins: the files, such as raw and JPEG, in which a camera saved one photograph.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from hdrtm_cli.batch.sources import Inputs, Source, natural_order
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, ConfigError, FileError
from hdrtm_cli.formats.captures import read_capture, read_thumbnail
from hdrtm_cli.formats.stamp import read_stamp
from hdrtm_cli.merging.grouping.capture import Capture
from hdrtm_cli.merging.grouping.evidence import SAME_STATED, Photo, pause, stated_step
from hdrtm_cli.merging.grouping.rules import Group, find_groups, middle_exposure

_DCF_FOLDER = re.compile(r"[1-9]\d\d\w{5}", re.ASCII)  # such as 100CANON
_UNKNOWN = Capture("", ())


class FrameSet(NamedTuple):
    reference: str
    frames: tuple[str, ...]  # in the order given


@dataclass
class Grouping:
    """Every path is in exactly one of `sets`, `alone`, `damaged` and `passed_over`."""

    sets: list[FrameSet] = field(default_factory=list)
    alone: dict[str, str] = field(default_factory=dict)  # why each is in no set
    damaged: dict[str, str] = field(default_factory=dict)  # each one's error
    passed_over: dict[str, str | None] = field(default_factory=dict)  # None for an earlier merge
    twins: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # by chosen file


def group_sources(files: Sequence[Source], settings: Settings, keep_singles: bool) -> Inputs:
    """One source for each set. A photograph in no set gets a warning, and perhaps a source too."""
    grouping = group_frames([file.path for file in files], settings)
    sets = {found.reference: found.frames for found in grouping.sets}
    sets |= {path: (path,) for path in grouping.alone if keep_singles}
    sources = [
        Source(
            path,
            relative,
            frames,
            tuple(twin for frame in frames for twin in grouping.twins[frame]),
        )
        for path, relative, *_ in files
        if (frames := sets.get(path))
    ]
    outcome = "; it is mapped alone" if keep_singles else ""
    warnings = [f"{path}: {reason}{outcome}" for path, reason in grouping.alone.items()]
    unused = [] if keep_singles else list(grouping.alone)
    return Inputs(sources, grouping.damaged, grouping.passed_over, warnings, unused)


def group_frames(paths: Sequence[str], settings: Settings) -> Grouping:
    """Sort files into sets, as `group` and `ev` say. A bad file is listed, and raises no error."""
    stops, grouping = settings.ev_stops, Grouping()
    captures = _read_captures(paths, grouping)
    photos = dict(_photographs(captures, settings))
    readable = set(map(photograph_key, captures))
    unpaired = [path for path in grouping.damaged if photograph_key(path) not in readable]
    if settings.group == "all" or (
        settings.group == "auto" and len(stops) == len(photos) + len(unpaired) > 0
    ):
        # The user has named this set, so it fails with a damaged frame rather than go without it.
        for path in unpaired:
            del grouping.damaged[path]
            captures[path] = _UNKNOWN
            photos[Photo(path, _UNKNOWN)] = [path]
        groups = [Group(list(photos), next(iter(photos)))] if photos else []
    elif settings.group == "auto":
        groups = [group for series in _series(list(photos)) for group in find_groups(series)]
    else:
        groups = list(_group_by_count(list(photos), int(settings.group)))

    places = {path: place for place, path in enumerate(paths)}
    for members, reference, reason in groups:
        # Raw and other frames cannot be merged with each other.
        raw = all(captures[photos[photo][0]].raw for photo in members)
        chosen = {photo: _choose(photos[photo], raw, captures, grouping) for photo in members}
        if reason:
            grouping.alone[chosen[reference]] = f"in no set: {reason}"
            continue
        members = sorted(members, key=lambda photo: places[chosen[photo]])
        if stops or settings.group != "auto":
            reference = middle_exposure(members, stops)
        grouping.sets.append(FrameSet(chosen[reference], tuple(map(chosen.__getitem__, members))))
        for photo in members:
            photo.release_thumbnail()

    counts = {
        len(found.frames): found for found in reversed(grouping.sets) if len(found.frames) > 1
    }
    if stops and counts and len(stops) not in counts:
        count, first = counts.popitem()
        raise ConfigError(
            f"{first.reference}: its set has {count} frames, but --ev gives {len(stops)} "
            "exposures; give one for each frame"
        )
    return grouping


def looks_like_brackets(paths: Sequence[str]) -> bool:
    """Whether the headers alone suggest a bracket."""
    captures = _read_captures(paths, Grouping())
    photos = [
        Photo(path, capture) for path, capture in captures.items() if capture.stops is not None
    ]
    return any(
        len(group.photos) > 2 or pause(*group.photos) < 5
        for series in _series(photos)
        for group in find_groups(series)
        if not group.reason
    )


def _read_captures(paths: Sequence[str], grouping: Grouping) -> dict[str, Capture]:
    """The files that can be frames. The others are entered in `grouping`."""
    captures = {}
    for path in paths:
        if (stamp := read_stamp(path)) and stamp.intact and stamp.kind == "merged":
            grouping.passed_over[path] = None
            continue
        try:
            captures[path] = read_capture(path)
        except FileError as error:
            if error.cause is Cause.NOT_A_FRAME:
                grouping.alone[path] = f"in no set: {error.reason}"
            else:
                grouping.damaged[path] = str(error)
    return captures


def photograph_key(path: str) -> str:
    """The path less its suffix, which twins share."""
    return os.path.splitext(os.path.abspath(path))[0].casefold()


def _photographs(
    captures: dict[str, Capture], settings: Settings
) -> Iterator[tuple[Photo, list[str]]]:
    """Each photograph and its files, best first: raw, then other formats, then JPEG."""
    by_key: dict[str, list[list[Photo]]] = defaultdict(list)
    for path in sorted(
        captures, key=lambda path: (not captures[path].raw, captures[path].format == "jpg")
    ):
        file, known = Photo(path, captures[path]), by_key[photograph_key(path)]
        if twins := next((files for files in known if _are_twins(files[0], file)), None):
            twins.append(file)
        else:
            known.append([file])
    for files in (files for known in by_key.values() for files in known):
        # The last is the quickest to decode, and its header tells its size.
        shown = files[-1]
        capture = shown.capture if shown.capture.stops is not None else files[0].capture
        load = partial(read_thumbnail, shown.name, settings, quick=shown.is_auto_bracketed)
        yield Photo(shown.name, capture, load), [file.name for file in files]


def _are_twins(best: Photo, other: Photo) -> bool:
    """Whether two files with one stem hold the same photograph."""
    if best.capture.raw and not other.capture.raw:
        return pause(best, other) <= 2
    step = stated_step(best, other)
    return best.capture.time == other.capture.time and step is not None and abs(step) < SAME_STATED


def _choose(files: list[str], raw: bool, captures: dict[str, Capture], grouping: Grouping) -> str:
    """The file to use for a photograph. Its twins are entered in `grouping`."""
    developed = [path for path in files if not captures[path].raw]
    chosen = developed[0] if developed and not raw else files[0]
    for path in files:
        if path != chosen:
            twin = "a raw file" if captures[chosen].raw else "a file in another format"
            grouping.passed_over[path] = f"the twin of {twin}"
            grouping.twins[chosen].append(path)
    return chosen


def _series(photos: Sequence[Photo], by_camera: bool = True) -> Iterator[list[Photo]]:
    """The photographs of each folder, and perhaps of each camera, in the order taken."""
    series = defaultdict(list)
    for photo in photos:
        folder = os.path.dirname(os.path.abspath(photo.name))
        # A camera starts a new folder when its counter runs out, even in the middle of a bracket.
        parent, name = os.path.split(folder)
        numbered = _DCF_FOLDER.fullmatch(name) or os.path.basename(parent).upper() == "DCIM"
        if numbered and photo.capture.time is not None:
            folder = os.path.join(parent, "*")
        camera = (photo.capture.raw, photo.capture.camera) if by_camera else ()
        series[folder, camera].append(photo)
    for members in series.values():
        yield sorted(
            members, key=lambda photo: (photo.capture.time or 0, natural_order(photo.name))
        )


def _group_by_count(photos: Sequence[Photo], size: int) -> Iterator[Group]:
    for series in _series(photos, by_camera=False):
        whole = len(series) - len(series) % size
        yield from (Group(series[at : at + size], series[at]) for at in range(0, whole, size))
        yield from (
            Group([photo], photo, f"left over from sets of {size}") for photo in series[whole:]
        )
