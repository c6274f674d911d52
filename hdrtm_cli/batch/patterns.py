"""Names that stand for many files: shot.####.exr, shot.%04d.exr, and wildcards."""

import os
import re
from itertools import pairwise

_FRAME = re.compile(r"#+|%(0?[0-9]{1,2})?d")
_MOST_GAPS = 8  # that a warning lists


def is_pattern(given: str) -> bool:
    special = _FRAME.search(os.path.basename(given)) or re.search(r"[*?]|\[.+\]", given)
    return bool(special) and not os.path.lexists(given)


def expand(pattern: str) -> tuple[list[str], list[str]]:
    """The files that match, and a warning for each run of frames with some missing."""
    import glob

    folder, name = os.path.split(pattern)
    markers = list(_FRAME.finditer(name))
    if not markers:
        # A folder such as "[2024] Iceland" is meant as it stands.
        literal = os.path.join(glob.escape(folder), name) if os.path.isdir(folder) else pattern
        return sorted(glob.glob(literal, recursive=True), key=natural_order), []
    folders = expand(folder)[0] if folder and is_pattern(folder) else [folder]
    paths, warnings = [], []
    for one in folders:
        frames = _frames(one, markers[-1])
        paths += [path for _, path in frames]
        if gaps := _gaps([number for number, _ in frames]):
            warnings.append(f"{os.path.join(one, name)}: {gaps}")
    return paths, warnings


def _frames(folder: str, marker: re.Match[str]) -> list[tuple[int, str]]:
    import glob

    before, after = marker.string[: marker.start()], marker.string[marker.end() :]
    digits = len(marker[0]) if marker[0].startswith("#") else int(marker[1] or 1)
    form = re.compile(f"{re.escape(before)}(-?[0-9]+){re.escape(after)}")
    frames = []
    for path in glob.glob(glob.escape(os.path.join(folder, before)) + "*"):
        match = form.fullmatch(os.path.basename(path))
        if match and (digits < 2 or match[1] == f"{int(match[1]):0{digits}}"):
            frames.append((int(match[1]), path))
    return sorted(frames)


def _gaps(numbers: list[int]) -> str:
    gaps = [(last + 1, then - 1) for last, then in pairwise(numbers) if then - last > 1]
    count = sum(stop - start + 1 for start, stop in gaps)
    spelt = [str(start) if start == stop else f"{start}-{stop}" for start, stop in gaps]
    listed = ", ".join(spelt[:_MOST_GAPS]) + ", ..." * (len(gaps) > _MOST_GAPS)
    return f"{count} missing frame{'s' * (count > 1)}: {listed}" if gaps else ""


def natural_order(name: str) -> tuple[list[int | str], str]:
    """A sort key that puts f2 before f10."""
    pieces = re.split(r"([0-9]+)", name.casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], name
