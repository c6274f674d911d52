"""Finding the input files: by name, in folders, and by patterns such as shot.####.exr."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from hdrtm_cli.formats.files import file_identity, suffix_of
from hdrtm_cli.formats.registry import SUFFIXES, identify
from hdrtm_cli.formats.stamp import read_stamp

# A file with one of these suffixes is tried whatever it holds, so that a bad one is reported.
HDR_SUFFIXES = (".hdr", ".pic", ".rgbe", ".xyze", ".exr", ".pfm", ".tif", ".tiff")
_USUALLY_SDR = (".jpg", ".jpeg", ".png", ".webp", ".gif", ".bmp")
# Cameras' rarer formats. Some are JPEG or raw inside, and the others get an error that names them.
CAMERA_SUFFIXES = (
    ".arq",
    ".bay",
    ".dcs",
    ".eip",
    ".gpr",
    ".insp",
    ".k25",
    ".lfp",
    ".lfr",
    ".lri",
    ".mdc",
    ".mpo",
    ".rwz",
)
_PICTURE_SUFFIXES = frozenset(SUFFIXES).union(CAMERA_SUFFIXES)
NOT_A_PICTURE = "not a picture"

# Folders of thumbnails, snapshots and deleted files, which a file manager would hide.
_HOUSEKEEPING = re.compile(
    r"""
      @eaDir | @tmp | \#recycle | \#snapshot | @sharesnap                # Synology
    | @Recycle | @Recently-Snapshot | @__thumb | @Transcode             # QNAP
    | ~snapshot | lost\+found                                           # NetApp, Linux
    | \$RECYCLE\.BIN | RECYCLER | System\ Volume\ Information           # Windows
    | __MACOSX | Network\ Trash\ Folder | Temporary\ Items              # macOS
    | .+\.lrdata | .+\.lrcat-data                                       # Lightroom
    """,
    re.VERBOSE | re.IGNORECASE,
)
# These hold originals among their previews, but a picture written into one could damage it.
_PHOTO_LIBRARIES = (".photoslibrary", ".aplibrary", ".lrlibrary", ".cocatalog")


class Source(NamedTuple):
    path: str
    relative: str  # below the folder that was searched, or the bare name of a named file
    frames: tuple[str, ...] = ()  # the set of exposures that `path` is the reference of
    twins: tuple[str, ...] = ()  # the same photographs in other formats, which are not read
    # Release 0.1.0 did not find this format in folders, so it gets the longer name in a clash.
    low_priority: bool = False

    @property
    def files(self) -> tuple[str, ...]:
        return self.frames or (self.path,)


class Inputs(NamedTuple):
    sources: list[Source]
    problems: dict[str, str]  # the error for each input that gave no source
    passed_over: dict[str, str | None]  # each file's reason; None leaves it to `why_passed_over`
    warnings: list[str]
    unused: Sequence[str] = ()  # photographs in no set, for which `merge` writes nothing
    singles: Mapping[str, str] = {}  # why each photograph that is in no set is so


def is_our_output(path: str) -> bool:
    stamp = None if suffix_of(path) in (".hdr", ".pfm") else read_stamp(path)
    # Other programs copy the stamp into their own files; and a merged file is there to be mapped.
    return stamp is not None and stamp.intact and stamp.kind != "merged"


def is_picture_input(path: str) -> bool:
    """Any picture but our own, for when `--colorspace` says how to read SDR files as HDR."""
    return suffix_of(path) in _PICTURE_SUFFIXES and not is_our_output(path)


def is_hdr_input(path: str) -> bool:
    if not is_picture_input(path):
        return False
    if suffix_of(path) in HDR_SUFFIXES and not suffix_of(path).startswith(".tif"):
        return True
    kind = identify(path).kind
    return kind == "hdr" or (kind != "sdr" and suffix_of(path) not in _USUALLY_SDR)


def why_passed_over(path: str) -> str:
    if suffix_of(path) not in _PICTURE_SUFFIXES:
        return NOT_A_PICTURE
    return "written by hdrtm" if is_our_output(path) else identify(path).reason


def find_sources(
    inputs: Sequence[str],
    recursive: bool = False,
    wanted: Callable[[str], bool] = is_hdr_input,
    cards: bool = False,
) -> Inputs:
    """List each input once: named files in the order given, and a folder's in natural order.

    Earlier outputs that a shell's * has matched are passed over, unless they are `wanted`. With
    `cards`, a DCIM tree is searched even if not `recursive`, and every unused file is listed.
    """
    found = Inputs([], {}, {}, [])
    names = [name for given in inputs for name in _expand_input(given, found)]
    names = _without_housekeeping(names, found)
    earlier_outputs = _outputs_among(names)
    for name in names:
        if os.path.isdir(name):
            _search(name, recursive, wanted, cards, found)
        elif name.endswith(("/", os.sep)) and len(names) > 1:
            found.problems[name] = f"{name}: no such folder; an output needs -o before it"
        elif name in earlier_outputs and not wanted(name):
            found.passed_over[name] = None
        else:
            found.sources.append(Source(name, os.path.basename(name)))
    unique: dict[str, Source] = {}
    for source in found.sources:
        unique.setdefault(os.path.abspath(source.path), source)
    passed = [path for path in found.passed_over if os.path.abspath(path) not in unique]
    return found._replace(sources=list(unique.values()), passed_over=dict.fromkeys(passed))


def _expand_input(given: str, found: Inputs) -> list[str]:
    if not is_pattern(given):
        return [given]
    paths, warnings = expand(given)
    found.warnings.extend(warnings)
    if not paths:
        found.problems[given] = f"{given}: no such file, and none that matches it"
    return paths


def _without_housekeeping(names: list[str], found: Inputs) -> list[str]:
    """Drop what a wildcard has matched in housekeeping folders, unless it matched nothing else."""
    folders = {name: _housekeeping_folder(name) for name in names}
    if all(folders.values()):
        return names
    if dropped := list(dict.fromkeys(filter(None, folders.values()))):
        found.warnings.append(
            f"passed over thumbnails and deleted files in {', '.join(dropped)}; "
            "to read such a folder, name it alone"
        )
    return [name for name in names if not folders[name]]


def _housekeeping_folder(path: str) -> str | None:
    return next(filter(_HOUSEKEEPING.fullmatch, Path(path).parts), None)


def _outputs_among(names: Sequence[str]) -> set[str]:
    """Earlier outputs that are named along with other files, as by a shell's *.

    An HDR output may be meant as an input, so it counts only if its source is named too.
    """
    ours = {name: read_stamp(name) for name in names if is_our_output(name)}
    if len(ours) == len(set(names)):
        return set()
    others = {os.path.basename(name) for name in names if name not in ours}
    return {
        name
        for name, stamp in ours.items()
        if stamp
        and (stamp.kind == "layers" or stamp.source in others or identify(name).kind != "hdr")
    }


def _search(
    folder: str, recursive: bool, wanted: Callable[[str], bool], cards: bool, found: Inputs
) -> None:
    root_name = os.path.basename(os.path.abspath(folder))

    def enters(relative: str) -> bool:
        return recursive or (
            cards and "DCIM" in (root_name.upper(), relative.split(os.sep)[0].upper())
        )

    files = _walk(folder, "", enters, set(), found)
    sources_before = len(found.sources)
    passed_over_before = len(found.passed_over)
    for source in sorted(files, key=lambda file: natural_order(file.relative)):
        if wanted(source.path):
            found.sources.append(source._replace(low_priority=_is_low_priority(source.path)))
        elif cards or suffix_of(source.path) in _PICTURE_SUFFIXES:
            found.passed_over[source.path] = None
    if len(found.sources) == sources_before:
        only_sdr = wanted is is_hdr_input and len(found.passed_over) > passed_over_before
        what = "HDR pictures" if only_sdr else "pictures"
        hint = "" if recursive else "; -r searches its subfolders"
        found.problems.setdefault(folder, f"{folder}: no {what} to read here{hint}")


def _is_low_priority(path: str) -> bool:
    if suffix_of(path) not in (".tif", ".tiff"):
        return suffix_of(path) not in HDR_SUFFIXES
    from hdrtm_cli.formats.tiff.header import holds_floats

    return not holds_floats(path)


def _walk(
    folder: str,
    below: str,
    enters: Callable[[str], bool],
    seen: set[object],
    found: Inputs,
) -> Iterator[Source]:
    try:
        # Links come last, so that a folder is found under its own name first.
        entries = sorted(os.scandir(folder), key=lambda entry: (entry.is_symlink(), entry.name))
    except OSError as error:
        found.problems[folder] = f"{folder}: {str(error.strerror).lower()}"
        return
    if file_identity(folder) in seen:
        return
    seen.add(file_identity(folder))
    for entry in entries:
        if entry.name.startswith(".") or _HOUSEKEEPING.fullmatch(entry.name):
            continue
        relative = os.path.join(below, entry.name)
        if not os.path.isdir(entry.path):
            yield Source(entry.path, relative)
        elif not enters(relative):
            continue
        elif entry.name.lower().endswith(_PHOTO_LIBRARIES):
            found.warnings.append(
                f"{entry.path}: passed over a photo program's library; to search it, name it"
            )
        else:
            yield from _walk(entry.path, relative, enters, seen, found)


_FRAME = re.compile(r"#+|%(0?[0-9]{1,2})?d")
_MAX_LISTED_GAPS = 8


def is_pattern(given: str) -> bool:
    special = _FRAME.search(os.path.basename(given)) or re.search(r"[*?]|\[.+\]", given)
    return bool(special) and not os.path.lexists(given)


def has_folder(inputs: Sequence[str]) -> bool:
    return any(os.path.isdir(name) or is_pattern(name) for name in inputs)


def expand(pattern: str) -> tuple[list[str], list[str]]:
    """The files that match, and a warning for each run of frames with some missing."""
    folder, name = os.path.split(pattern)
    paths, warnings = [], []
    if markers := list(_FRAME.finditer(name)):
        parents = expand(folder)[0] if folder and is_pattern(folder) else [folder]
        for parent in parents:
            for shot, frames in _frames_by_shot(parent, markers[-1]).items():
                paths += [path for _, path in sorted(frames)]
                if gaps := _gaps(sorted(number for number, _ in frames)):
                    warnings.append(f"{os.path.join(parent, shot)}: {describe_gaps(gaps)}")
    if paths:
        return paths, warnings
    # A folder such as "[2024] Iceland" is taken literally, and so is the # of "take#1*".
    literal = os.path.join(glob.escape(folder), name) if os.path.isdir(folder) else pattern
    return sorted(glob.glob(literal, recursive=True), key=natural_order), []


def _frames_by_shot(folder: str, marker: re.Match[str]) -> dict[str, list[tuple[int, str]]]:
    """Each shot's frame numbers and paths. A shot is the pattern with * and ? filled in."""
    before, after = (
        re.escape(text).replace(r"\*", ".*?").replace(r"\?", ".")
        for text in (marker.string[: marker.start()], marker.string[marker.end() :])
    )
    sign = "" if before.endswith(".*?") else "-?"
    frame_name = re.compile(f"({before})({sign}[0-9]+)({after})")
    digits = len(marker[0]) if marker[0].startswith("#") else int(marker[1] or 1)
    shots = defaultdict(list)
    for path in sorted(glob.glob(os.path.join(glob.escape(folder), "*"))):
        match = frame_name.fullmatch(os.path.basename(path))
        if match and (digits < 2 or match[2] == f"{int(match[2]):0{digits}}"):
            shots[match[1] + marker[0] + match[3]].append((int(match[2]), path))
    return shots


def _gaps(numbers: list[int]) -> list[tuple[int, int]]:
    return [(before + 1, after - 1) for before, after in pairwise(numbers) if after - before > 1]


def describe_gaps(gaps: Sequence[tuple[int, int]]) -> str:
    """Each gap is its first and its last missing frame."""
    count = sum(stop - start + 1 for start, stop in gaps)
    ranges = [str(start) if start == stop else f"{start}-{stop}" for start, stop in gaps]
    if len(ranges) > _MAX_LISTED_GAPS:
        ranges[_MAX_LISTED_GAPS:] = ["..."]
    noun = "frame" if count == 1 else "frames"
    return f"{count} missing {noun}: {', '.join(ranges)}"


def natural_order(name: str) -> tuple[list[int | str], str]:
    """A sort key that puts f2 before f10."""
    pieces = re.split(r"([0-9]+)", name.casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], name


def is_page_picture(path: str) -> bool:
    """Whether it is one of the pictures that we write beside an HTML report or a contact sheet."""
    return bool(re.search(r"_files/[0-9a-f]{16}(\.\w+)+$", Path(os.path.abspath(path)).as_posix()))
