"""Finding the input files, and a distinct name for each."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from hdrtm_cli.formats.stamp import read_stamp

HDR_SUFFIXES = (".hdr", ".pic", ".rgbe", ".xyze", ".exr", ".pfm", ".tif", ".tiff")
_ALSO_OUTPUTS = (".exr", ".tif", ".tiff")


class Source(NamedTuple):
    path: str
    relative: str  # below the folder that was searched, or the bare name of a named file


class Found(NamedTuple):
    sources: list[Source]
    problems: dict[str, str]  # by the path of a folder that gave nothing


def is_hdr_input(path: str) -> bool:
    if not path.lower().endswith(HDR_SUFFIXES) or _is_our_output(path):
        return False
    if path.lower().endswith((".tif", ".tiff")):
        from hdrtm_cli.formats.table import identify

        return identify(path).kind != "ordinary"
    return True


def _is_our_output(path: str) -> bool:
    stamp = read_stamp(path) if path.lower().endswith(_ALSO_OUTPUTS) else None
    # Other programs copy the stamp into their own files; and a merged file is there to be mapped.
    return stamp is not None and stamp.intact and stamp.kind != "merged"


def find_sources(
    inputs: Sequence[str], recursive: bool = False, wanted: Callable[[str], bool] = is_hdr_input
) -> Found:
    """Named files in the order given, and each folder's in natural order; each of them once."""
    found = Found([], {})
    for given in inputs:
        if os.path.isdir(given):
            files = _walk(given, "", recursive, set(), found.problems)
            sources = [source for source in files if wanted(source.path)]
            found.sources.extend(sorted(sources, key=lambda one: natural_order(one.relative)))
            if not sources:
                hint = "" if recursive else "; -r searches its subfolders"
                found.problems.setdefault(given, f"{given}: no pictures to read here{hint}")
        # A shell's * sweeps up earlier outputs; one that is named alone is meant.
        elif len(inputs) == 1 or wanted is not is_hdr_input or not _is_our_output(given):
            found.sources.append(Source(given, os.path.basename(given)))
    unique: dict[str, Source] = {}
    for source in found.sources:
        unique.setdefault(os.path.abspath(source.path), source)
    return Found(list(unique.values()), found.problems)


def _walk(
    folder: str, below: str, recursive: bool, seen: set[tuple[int, int]], problems: dict[str, str]
) -> Iterator[Source]:
    try:
        status = os.stat(folder)
        if (status.st_dev, status.st_ino) in seen:
            return
        seen.add((status.st_dev, status.st_ino))
        # Links come last, so that a folder is met under its own name first.
        entries = sorted(os.scandir(folder), key=lambda entry: (entry.is_symlink(), entry.name))
    except OSError as error:
        problems[folder] = f"{folder}: {str(error.strerror).lower()}"
        return
    for entry in entries:
        if entry.name.startswith("."):
            continue
        relative = os.path.join(below, entry.name)
        if not os.path.isdir(entry.path):
            yield Source(entry.path, relative)
        elif recursive:
            yield from _walk(entry.path, relative, recursive, seen, problems)


def natural_order(name: str) -> tuple[list[int | str], str]:
    """A sort key that puts f2 before f10."""
    pieces = re.split(r"([0-9]+)", name.casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], name


def distinct_stems(sources: Sequence[Source], folder: str | None) -> list[str]:
    """Each source's output path less its suffix: in `folder`, or beside the source for None.

    a.hdr gives `a`. Where that would clash it gives `a.hdr`, then `day1_a.hdr` after its folder,
    then a number. Letter case does not tell names apart, as on many file systems.
    """

    def stem(source: Source, level: int) -> str:
        path = source.path if folder is None else os.path.join(folder, source.relative)
        if level == 0:
            return os.path.splitext(path)[0]
        parts = os.path.abspath(source.path).split(os.sep)[1:]
        return os.path.join(os.path.dirname(path), "_".join(parts[-level:]))

    stems = [stem(source, 0) for source in sources]
    for level in (1, 2):
        uses = Counter(map(str.casefold, stems))
        pairs = zip(sources, stems, strict=True)
        stems = [stem(one, level) if uses[old.casefold()] > 1 else old for one, old in pairs]
    return numbered(stems)


def numbered(names: Sequence[str]) -> list[str]:
    """The names, with -2, -3 and so on after those that repeat an earlier one."""
    taken: dict[str, str] = {}
    for name in names:
        candidate, number = name, 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{name}-{number}"
        taken[candidate.casefold()] = candidate
    return list(taken.values())
