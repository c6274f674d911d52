"""Frames by their numbers: choosing some with --frames, and naming outputs as in shot.####.jpg."""

import os
import re
from collections.abc import Callable, Sequence, Set

from hdrtm_cli.batch.guard import Kind, Output
from hdrtm_cli.batch.job import Job
from hdrtm_cli.batch.shots import sequences
from hdrtm_cli.batch.sources import Source, describe_gaps, expand, is_our_output
from hdrtm_cli.errors import ConfigError

MAX_FRAMES = 1_000_000
_RANGE = re.compile(r"(-?\d{1,9})(?:-(-?\d{1,9})(?:x(\d{1,9}))?)?", re.ASCII)
_NUMBER = re.compile(r"(?:(?<=[._])-)?[0-9]+")


def parse_frames(text: str) -> frozenset[int]:
    """The numbers in a list such as 1001-1024,1030,1040-1100x10."""
    numbers: set[int] = set()
    for part in text.split(","):
        chosen = range(0)
        if (found := _RANGE.fullmatch(part.strip())) and (step := int(found[3] or 1)):
            chosen = range(int(found[1]), int(found[2] or found[1]) + 1, step)
        if not chosen:
            raise ConfigError(f"--frames takes numbers such as 1001-1024 or 1,5-9x2, not '{text}'")
        if len(numbers) + len(chosen) > MAX_FRAMES:
            raise ConfigError(f"--frames takes at most {MAX_FRAMES} frames")
        numbers.update(chosen)
    return frozenset(numbers)


def choose_frames(jobs: Sequence[Job], wanted: Set[int]) -> tuple[list[Job], dict[str, str]]:
    """The jobs of the wanted frames, and an error for each sequence that lacks some."""
    numbered = _numbered_sequences([*dict.fromkeys(job.source for job in jobs)])
    chosen, problems = set(), {}
    longest = max(map(len, numbered), default=0)
    for numbers in numbered:
        chosen |= {path for path, number in numbers.items() if number in wanted}
        missing = sorted(wanted - {*numbers.values()})
        # A lone file beside a shot, such as a poster, is no shot with frames missing.
        if missing and (len(numbers) > 1 or longest == 1):
            first, last = next(iter(numbers)), next(reversed(numbers))
            name = first if first == last else f"{first} to {os.path.basename(last)}"
            problems[name] = f"{name}: {describe_gaps(_runs(missing))}"
    if jobs and not numbered:
        problems[jobs[0].source] = f"{jobs[0].source}: its name has no number for --frames"
    return [job for job in jobs if job.source in chosen], problems


def numbered_outputs(
    sources: Sequence[Source], marker: re.Match[str], kind: Kind, warn: Callable[[str], None]
) -> list[tuple[Output, ...]]:
    """Each source's output, with its number in the place of a marker that was found in a pattern.

    They replace our earlier outputs whatever their source, but no other file: the user typed the
    pattern, and may not have looked at every name that it makes.
    """
    pattern, paths = marker.string, [source.path for source in sources]
    numbers = {
        path: number for found in _numbered_sequences(paths) for path, number in found.items()
    }
    if len(paths) == 1 and not numbers:  # so the marker is simply part of the name
        return [(Output(pattern, kind, typed=True),)]
    digits = int(marker[0][1:-1]) if marker[0].startswith("%") else len(marker[0])
    before, after = pattern[: marker.start()], pattern[marker.end() :]
    named: dict[str, str] = {}
    for path in paths:
        if path not in numbers:
            raise ConfigError(f"{path} has no frame number", "give -o a folder", pattern)
        name = f"{before}{numbers[path]:0{digits}}{after}"
        if named.setdefault(name, path) != path:
            problem = f"{named[name]} and {path} have the same frame number"
            raise ConfigError(problem, "map one shot at a time, or give -o a folder", pattern)

    made = {os.path.abspath(name) for name in named}
    others = [path for path in expand(pattern)[0] if os.path.abspath(path) not in made]
    if len(paths) > 1 and (left := [*filter(is_our_output, others)]):
        which = left[0] if len(left) == 1 else f"{left[0]} and {len(left) - 1} more"
        warn(f"{which}: left from an earlier run, and a movie would include such frames")
    return [(Output(name, kind),) for name in named]


def _runs(numbers: Sequence[int]) -> list[tuple[int, int]]:
    """The first and the last of each run of consecutive numbers."""
    members = set(numbers)
    firsts = (number for number in numbers if number - 1 not in members)
    lasts = (number for number in numbers if number + 1 not in members)
    return [*zip(firsts, lasts, strict=True)]


def _numbered_sequences(paths: Sequence[str]) -> list[dict[str, int]]:
    """The frame number of each path that has one, for each sequence that has any."""
    found = (_frame_numbers(sequence) for sequence in sequences(paths, str))
    return [numbers for numbers in found if numbers]


def _frame_numbers(paths: Sequence[str]) -> dict[str, int]:
    """The last number that is different in every path. Or else each name's longest number."""
    stems = [os.path.splitext(os.path.abspath(path))[0] for path in paths]
    if len(paths) > 1 and len({_NUMBER.sub("#", stem) for stem in stems}) == 1:
        for column in reversed([*zip(*map(_NUMBER.findall, stems), strict=True)]):
            if len(set(column)) == len(paths):
                return dict(zip(paths, map(int, column), strict=True))
    in_names = (_NUMBER.findall(os.path.basename(stem)) for stem in stems)
    return {
        path: int(max(reversed(numbers), key=len))
        for path, numbers in zip(paths, in_names, strict=True)
        if numbers
    }
