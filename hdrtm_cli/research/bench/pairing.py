"""Match tone-mapped images to their HDR sources."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from hdrtm_cli.batch.naming import distinct_stems, numbered
from hdrtm_cli.batch.sources import Inputs, Source, find_sources, is_page_picture
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.stamp import read_stamp
from hdrtm_cli.research.bench.scoring import Pair

_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp", ".ppm", ".pgm", ".gif")
# Release 0.1.0 ignored these in folders, so an unmatched one is only a warning.
_OPTIONAL_SUFFIXES = (".avif", ".jxl", ".heic", ".heif")


@dataclass
class Pairing:
    pairs: list[Pair] = field(default_factory=list)
    files: list[str] = field(default_factory=list)  # all that were found, paired or not
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def take(self, found: Inputs) -> list[Source]:
        self.files += (source.path for source in found.sources)
        self.errors += found.problems.values()
        self.warnings += found.warnings
        return found.sources

    def unmatched(self, message: str, optional: bool) -> None:
        (self.warnings if optional else self.errors).append(message)


def scene_names(sources: Sequence[Source]) -> list[str]:
    return distinct_stems(sources, "")


def pair_with_file(hdr: str, ldrs: Sequence[str], recursive: bool) -> Pairing:
    """One HDR file goes with every picture given."""

    def wanted(path: str) -> bool:
        return _is_picture(path) and os.path.abspath(path) != os.path.abspath(hdr)

    pairing = Pairing(files=[hdr])
    pictures = pairing.take(find_sources(ldrs, recursive, wanted))
    scene = os.path.splitext(os.path.basename(hdr))[0]
    named = zip(pictures, scene_names(pictures), strict=True)
    pairing.pairs = [Pair(hdr, picture.path, scene, name) for picture, name in named]
    return pairing


def pair_by_name(scenes: Inputs, folders: Sequence[str], recursive: bool) -> Pairing:
    """Each folder of pictures stands for one operator, and so does each tag within a folder."""
    for folder in folders:
        if not os.path.isdir(folder):
            raise ConfigError(f"{folder}: not a folder, though the HDR sources are one")
    pairing = Pairing()
    sources = pairing.take(scenes)
    originals = {os.path.abspath(source.path) for source in sources}
    operators = numbered([os.path.basename(os.path.abspath(folder)) for folder in folders])
    for folder, operator in zip(folders, operators, strict=True):
        found = pairing.take(find_sources([folder], recursive, _is_picture))
        pictures = [file for file in found if os.path.abspath(file.path) not in originals]
        matches = _matches(sources, pictures)
        tags = dict.fromkeys(tag for own in matches for tag in own.values())
        for source, scene, own in zip(sources, scene_names(sources), matches, strict=True):
            names = [_operator_name(operator, tag, len(folders)) for tag in own.values()]
            labelled = zip(own, numbered(names), strict=True)
            pairing.pairs += (Pair(source.path, path, scene, label) for path, label in labelled)
            if not own:
                message = f"{source.path}: no picture of the same name in {folder}"
                pairing.unmatched(message, source.low_priority)
            elif missing := [tag or "no tag" for tag in tags if tag not in own.values()]:
                message = f"{source.path}: no picture in {folder} for {', '.join(missing)}"
                pairing.unmatched(message, optional=True)
        paired = {path for own in matches for path in own}
        for path in (picture.path for picture in pictures if picture.path not in paired):
            optional = path.lower().endswith(_OPTIONAL_SUFFIXES)
            pairing.unmatched(f"{path}: no HDR source of the same name", optional)
    return pairing


def _is_picture(path: str) -> bool:
    by_product = path.endswith(".layers.png") or is_page_picture(path)
    return path.lower().endswith(_SUFFIXES + _OPTIONAL_SUFFIXES) and not by_product


def _operator_name(folder: str, tag: str, folders: int) -> str:
    if not tag:
        return folder
    return f"{folder}/{tag}" if folders > 1 else tag


def _matches(sources: Sequence[Source], pictures: Sequence[Source]) -> list[dict[str, str]]:
    """The paths of each source's pictures, each with its tag or "".

    Those of a.hdr are a.hdr.png, else a.png, else the ones stamped as made from it. A picture named
    a_TAG.png goes with it too, unless another source claims it in one of those ways.
    """
    by_stem = defaultdict(list)
    for picture in pictures:
        by_stem[os.path.splitext(picture.relative)[0].casefold()].append(picture.path)
    stems = list(map(_stems, sources, scene_names(sources)))
    named = [next((by_stem[stem] for stem in own if stem in by_stem), []) for own in stems]
    matches = [dict.fromkeys(paths, "") for paths in named]

    owners = {stem: index for index, own in enumerate(stems) for stem in own}
    by_source = {source.relative: index for index, source in enumerate(sources)}
    paired = {path for paths in named for path in paths}
    for picture in pictures:
        if picture.path in paired:
            continue
        stem = os.path.splitext(picture.relative)[0]
        owner, tag = _split_tag(stem, owners)
        if stamp := read_stamp(picture.path):
            origin = by_source.get(os.path.join(os.path.dirname(picture.relative), stamp.source))
            if origin is not None and origin != owner:
                owner, tag = None if named[origin] else origin, ""
            elif os.path.splitext(stamp.source)[0] == os.path.basename(stem):
                owner = None  # a_2.png was made from an a_2.hdr that is not here
        if owner is not None:
            matches[owner][picture.path] = tag
    return matches


def _stems(source: Source, scene: str) -> list[str]:
    """The names, less their suffix, that a source's picture may have; the surest comes first."""
    stems = [source.relative, scene]
    if not source.low_priority:  # a.png is a.exr's, and not also that of the a.dng beside it
        stems.append(os.path.splitext(source.relative)[0])
    return [stem.casefold() for stem in stems]


def _split_tag(stem: str, owners: Mapping[str, int]) -> tuple[int | None, str]:
    """The source with the longest name that `stem` starts with, and what follows that name."""
    for separator in reversed(list(re.finditer(r"[-_ ](?=[^/]+$)", stem))):
        if (owner := owners.get(stem[: separator.start()].casefold())) is not None:
            return owner, stem[separator.end() :]
    return None, ""
