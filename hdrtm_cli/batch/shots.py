"""Sorting frames into sequences by their names: one folder and one name pattern, in order."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from operator import attrgetter
from typing import TypeVar

from hdrtm_cli.batch.sources import natural_order

Frame = TypeVar("Frame")

_TIME = r"\d\d[-.:]\d\d[-.:]\d\d"
_DATE_AND_TIME = r"(?:19|20)\d\d[-_.]?\d\d[-_.]?\d\d[-_ T]\d\d(?:[-_.:]?\d\d){1,2}"
_NUMBER = re.compile(rf"(?:{_DATE_AND_TIME}|{_TIME})(?!\d)|\d+")


def sequences(
    frames: Iterable[Frame], path_of: Callable[[Frame], str] = attrgetter("source")
) -> list[list[Frame]]:
    """Divide frames by name pattern. A folder's files that fit none form one more sequence.

    Where a folder gives only one frame, as in 0001/beauty.exr, the pattern is that of the folders.
    """
    by_path = {os.path.abspath(path_of(frame)): frame for frame in frames}
    found, lone = [], []
    for folder in _grouped(sorted(by_path, key=natural_order), os.path.dirname):
        if len(folder) == 1:
            lone += folder
            continue
        patterns = [
            pattern for family in _families(folder, _name) for pattern in _patterns(family, _name)
        ]
        odd = {pattern[0] for pattern in patterns if len(pattern) == 1}
        found += [pattern for pattern in patterns if len(pattern) > 1]
        if odd:
            found.append([path for path in folder if path in odd])
    for family in _families(lone, lambda path: os.path.join(os.path.dirname(path), _name(path))):
        found += _patterns(family, os.path.dirname)
    return [[by_path[path] for path in paths] for paths in found]


def _families(paths: Sequence[str], name: Callable[[str], str]) -> list[list[str]]:
    """Group the paths whose names differ only in their numbers."""
    return _grouped(paths, lambda path: tuple(_NUMBER.split(name(path))))


def _patterns(family: Sequence[str], name: Callable[[str], str]) -> list[list[str]]:
    """Split a family by every number in its names except the frame number.

    The frame number is the last that varies, as in sh010_0001, unless another is both longer and
    takes more values, as in 0001_v2.
    """
    columns = list(zip(*(_NUMBER.findall(name(path)) for path in family), strict=True))
    widths = [len(column[-1]) for column in columns]
    values = [len(set(column)) for column in columns]
    frame = len(columns) - 1
    for at in reversed(range(len(columns))):
        outranks = widths[at] > widths[frame] and values[at] > values[frame]
        if values[frame] == 1 or outranks:
            frame = at

    def other_numbers(path: str) -> Hashable:
        numbers = _NUMBER.findall(name(path))
        return tuple(number for at, number in enumerate(numbers) if at != frame)

    return _grouped(family, other_numbers)


def _name(path: str) -> str:
    stem, suffix = os.path.splitext(os.path.basename(path))
    return stem + suffix.lower()


def _grouped(paths: Iterable[str], key: Callable[[str], Hashable]) -> list[list[str]]:
    groups = defaultdict(list)
    for path in paths:
        groups[key(path)].append(path)
    return list(groups.values())
