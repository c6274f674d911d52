"""Names that stand for many files: shot.####.exr, shot.%04d.exr, and wildcards."""

import os
import re
from collections import defaultdict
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
    paths, warnings = [], []
    if markers := list(_FRAME.finditer(name)):
        for one in expand(folder)[0] if folder and is_pattern(folder) else [folder]:
            for shot, frames in _shots(one, markers[-1]).items():
                paths += [path for _, path in sorted(frames)]
                if gaps := _gaps(sorted(number for number, _ in frames)):
                    warnings.append(f"{os.path.join(one, shot)}: {gaps}")
    if paths:
        return paths, warnings
    # A folder such as "[2024] Iceland" is taken literally, and so is the # of "take#1*".
    literal = os.path.join(glob.escape(folder), name) if os.path.isdir(folder) else pattern
    return sorted(glob.glob(literal, recursive=True), key=natural_order), []


def _shots(folder: str, marker: re.Match[str]) -> dict[str, list[tuple[int, str]]]:
    """The numbers and paths of the frames, by their pattern with its wildcards filled in."""
    import glob

    before, after = (
        re.escape(text).replace(r"\*", ".*?").replace(r"\?", ".")
        for text in (marker.string[: marker.start()], marker.string[marker.end() :])
    )
    sign = "" if before.endswith(".*?") else "-?"
    form = re.compile(f"({before})({sign}[0-9]+)({after})")
    digits = len(marker[0]) if marker[0].startswith("#") else int(marker[1] or 1)
    shots = defaultdict(list)
    for path in sorted(glob.glob(os.path.join(glob.escape(folder), "*"))):
        match = form.fullmatch(os.path.basename(path))
        if match and (digits < 2 or match[2] == f"{int(match[2]):0{digits}}"):
            shots[match[1] + marker[0] + match[3]].append((int(match[2]), path))
    return shots


def _gaps(numbers: list[int]) -> str:
    gaps = [(last + 1, then - 1) for last, then in pairwise(numbers) if then - last > 1]
    count = sum(stop - start + 1 for start, stop in gaps)
    ranges = [str(start) if start == stop else f"{start}-{stop}" for start, stop in gaps]
    listed = ", ".join(ranges[:_MOST_GAPS]) + ", ..." * (len(gaps) > _MOST_GAPS)
    return f"{count} missing frame{'s' * (count > 1)}: {listed}" if gaps else ""


def natural_order(name: str) -> tuple[list[int | str], str]:
    """A sort key that puts f2 before f10."""
    pieces = re.split(r"([0-9]+)", name.casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], name
