"""Sorting a card's files into sets of exposures and single photographs.

The rules are in `merging/grouping/`. This module reads the headers for them, and
chooses among twins: the files, such as raw and JPEG, in which a camera saved one photograph.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from hdrtm_cli.batch.comparing import Candidate, compare
from hdrtm_cli.batch.sources import Inputs, Source, natural_order
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, ConfigError, FileError
from hdrtm_cli.formats.captures import read_capture, read_thumbnail
from hdrtm_cli.merging.grouping.capture import Capture
from hdrtm_cli.merging.grouping.copies import find_copies
from hdrtm_cli.merging.grouping.evidence import SAME_STATED, Objection, Photo, pause, stated_step
from hdrtm_cli.merging.grouping.rules import (
    Group,
    cut_by_headers,
    find_groups,
    middle_exposure,
    states_steps,
)

_DCF_FOLDER = re.compile(r"[1-9]\d\d\w{5}", re.ASCII)  # such as 100CANON
_UNKNOWN = Capture("", ())
_LONGEST_BRACKET = 13  # frames
_COPY = Objection("it is a copy or an edit of another photograph")


class FrameSet(NamedTuple):
    reference: str
    frames: tuple[str, ...]  # in the order given


@dataclass
class Grouping:
    """Every path is in exactly one of `sets`, `alone`, `damaged` and `passed_over`."""

    sets: list[FrameSet] = field(default_factory=list)
    alone: dict[str, Objection] = field(default_factory=dict)  # why each is in no set
    damaged: dict[str, str] = field(default_factory=dict)  # each one's error
    passed_over: dict[str, str | None] = field(default_factory=dict)
    twins: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # by chosen file


def group_sources(
    files: Sequence[Source], settings: Settings, keep_singles: bool, workers: Workers
) -> Inputs:
    """One source for each set, and with `keep_singles` for each photograph in none."""
    grouping = group_frames([file.path for file in files], settings, workers)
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
    singles = {path: f"in no set: {objection.reason}" for path, objection in grouping.alone.items()}
    outcome = "; it is mapped alone" if keep_singles else ""
    warnings = [
        f"{path}: {reason}{outcome}"
        for path, reason in singles.items()
        if grouping.alone[path].near_miss
    ]
    unused = [] if keep_singles else list(singles)
    return Inputs(sources, grouping.damaged, grouping.passed_over, warnings, unused, singles)


def group_frames(
    paths: Sequence[str], settings: Settings, workers: Workers | None = None
) -> Grouping:
    """Sort files into sets, as `group` and `ev` say. A bad file is listed, and raises no error."""
    stops, grouping = settings.ev_stops, Grouping()
    captures = _read_captures(paths, grouping)
    photos = dict(_photographs(captures, settings))
    copies = find_copies(list(photos))
    readable = set(map(photograph_key, captures))
    unpaired = [path for path in grouping.damaged if photograph_key(path) not in readable]
    count = len(photos) + len(unpaired)
    if settings.group == "all" or (settings.group == "auto" and len(stops) == count > 0):
        # The user has named this set, so it fails with a damaged frame rather than go without it.
        for path in unpaired:
            del grouping.damaged[path]
            captures[path] = _UNKNOWN
            photos[Photo(path, _UNKNOWN)] = [path]
        if len(stops) != count and count - len(copies) > 1:
            for copy in copies:
                grouping.passed_over |= dict.fromkeys(
                    photos.pop(copy), "a copy or an edit of a frame"
                )
        groups, _ = compare([Candidate(list(photos))] if photos else [], None)
    else:
        groups = _find_sets(photos, copies, settings, workers, grouping)

    places = {path: place for place, path in enumerate(paths)}
    for members, reference, objection in sorted(
        groups, key=lambda group: places[group.photos[0].name]
    ):
        # Raw and other frames cannot be merged with each other.
        raw = all(captures[photos[photo][0]].raw for photo in members)
        chosen = {photo: _choose(photos[photo], raw, captures, grouping) for photo in members}
        if objection:
            is_copy = reference in copies
            grouping.alone[chosen[reference]] = _COPY if is_copy else objection
            continue
        members = sorted(members, key=lambda photo: places[chosen[photo]])
        place = settings.reference_among([photos[photo] for photo in members])
        if place is not None:
            reference = members[place]
        elif len(stops) == len(members):
            reference = middle_exposure(members, stops)
        grouping.sets.append(FrameSet(chosen[reference], tuple(chosen[photo] for photo in members)))
    _check_settings_fit(grouping, settings)
    return grouping


def _find_sets(
    photos: dict[Photo, list[str]],
    copies: dict[Photo, str],
    settings: Settings,
    workers: Workers | None,
    grouping: Grouping,
) -> list[Group]:
    """Group automatically or by count. A file that crashes a decoder is entered as damaged."""
    candidates, left_over = [], []
    if settings.group == "auto":
        runs = [run for series in _series(list(photos), copies) for run in cut_by_headers(series)]
        candidates = [Candidate(*run) for run in runs]
    else:
        size = int(settings.group)
        objection = Objection(f"left over from sets of {size}", near_miss=True)
        for series in _series(list(photos), copies, by_camera=False):
            whole = len(series) - len(series) % size
            candidates += [Candidate(series[at : at + size]) for at in range(0, whole, size)]
            left_over += [Group([photo], photo, objection) for photo in series[whole:]]
    groups, failures = compare(candidates, None if _is_one_job(candidates) else workers)
    for photo, error in failures.items():
        grouping.damaged[photo.name] = str(error)
        if twins := [path for path in photos[photo] if path != photo.name]:
            rest = Photo(twins[0], photo.capture)
            photos[rest] = twins
            groups.append(Group([rest], rest, Objection("its twin cannot be read", near_miss=True)))
    return groups + left_over


def _is_one_job(candidates: Sequence[Candidate]) -> bool:
    """Whether the inputs look like one bracket, by their headers or for want of any.

    A lone job is decoded in this process anyway, and starting a worker would double its time.
    HEIC and AVIF always get a worker, as their decoders are known to crash and are slow besides.
    """
    if len(candidates) != 1:
        return False
    photos, objection = candidates[0]
    if any(photo.capture.format in ("heic", "avif") for photo in photos):
        return False
    if not states_steps(photos):
        return len(photos) <= _LONGEST_BRACKET
    headers = Candidate([Photo(photo.name, photo.capture) for photo in photos], objection)
    groups, _ = compare([headers], None)
    return len(groups) == 1


def _check_settings_fit(grouping: Grouping, settings: Settings) -> None:
    """Refuse an `ev` or a `reference` that suits none of the sets."""
    sets = [found for found in grouping.sets if len(found.frames) > 1]
    if not sets:
        return
    stops, first = settings.ev_stops, sets[0]
    if stops and all(len(found.frames) != len(stops) for found in sets):
        raise ConfigError(
            f"{first.reference}: its set has {len(first.frames)} frames, but --ev gives "
            f"{len(stops)} exposures; give one for each frame"
        )
    places = (
        settings.reference_among([[frame, *grouping.twins[frame]] for frame in found.frames])
        for found in sets
    )
    if settings.reference != "auto" and all(place is None for place in places):
        raise ConfigError(
            f"--reference {settings.reference} is no frame of any set",
            remedy="give a frame's name, or its number in its set, counting from 1",
        )


def looks_like_brackets(paths: Sequence[str]) -> bool:
    """Whether the headers alone suggest a bracket."""
    captures = _read_captures(paths, Grouping())
    photos = [
        Photo(path, capture) for path, capture in captures.items() if capture.stops is not None
    ]
    return any(
        len(group.photos) > 2 or pause(*group.photos) < 5
        for series in _series(photos, find_copies(photos))
        for run in cut_by_headers(series)
        for group in find_groups(run)
        if not group.objection
    )


def _read_captures(paths: Sequence[str], grouping: Grouping) -> dict[str, Capture]:
    """The files that can be frames. The others are entered in `grouping`."""
    captures = {}
    for path in paths:
        try:
            captures[path] = read_capture(path)
        except FileError as error:
            if error.cause is Cause.NOT_A_FRAME:
                grouping.alone[path] = Objection(error.reason, near_miss=True)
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


def _series(
    photos: Sequence[Photo], copies: dict[Photo, str], by_camera: bool = True
) -> Iterator[list[Photo]]:
    """The photographs of each folder, and perhaps of each camera, in the order taken.

    Copies are kept apart by their kind, so that the edits of a whole bracket are a set too.
    """
    series = defaultdict(list)
    for photo in photos:
        folder = os.path.dirname(os.path.abspath(photo.name))
        # A camera starts a new folder when its counter runs out, even in the middle of a bracket.
        parent, name = os.path.split(folder)
        numbered = _DCF_FOLDER.fullmatch(name) or os.path.basename(parent).upper() == "DCIM"
        if numbered and photo.capture.time is not None:
            folder = os.path.join(parent, "*")
        camera = (photo.capture.raw, photo.capture.camera) if by_camera else ()
        series[folder, camera, copies.get(photo)].append(photo)
    for members in series.values():
        yield sorted(
            members, key=lambda photo: (photo.capture.time or 0, natural_order(photo.name))
        )
