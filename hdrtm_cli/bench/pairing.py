"""Which display picture goes with which HDR source."""

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from hdrtm_cli.batch.naming import distinct_stems, numbered
from hdrtm_cli.batch.sources import Source, find_sources
from hdrtm_cli.bench.pages import is_page_picture
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.tasks.scoring import Pair

PICTURE_SUFFIXES = (
    *(".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".avif", ".jxl"),
    *(".heic", ".heif", ".bmp", ".ppm", ".pgm", ".gif"),
)


class Pairing(NamedTuple):
    pairs: list[Pair]
    lonely: list[str]  # a message for each file without a partner
    files: list[str]  # all that were found, paired or not


def scene_names(sources: Sequence[Source]) -> list[str]:
    return distinct_stems(sources, "")


def pair_up(hdr: str, ldrs: Sequence[str], recursive: bool) -> Pairing:
    """One HDR file goes with every picture given.

    A folder of them is paired by name with each folder of pictures, which stands for one operator.
    """
    if not os.path.isdir(hdr):
        pictures, problems, *_ = find_sources(ldrs, recursive, _is_picture)
        scene = os.path.splitext(os.path.basename(hdr))[0]
        named = zip(pictures, scene_names(pictures), strict=True)
        pairs = [Pair(hdr, one.path, scene, name) for one, name in named]
        return Pairing(pairs, [*problems.values()], [hdr, *(one.path for one in pictures)])

    if not all(map(os.path.isdir, ldrs)):
        stray = next(path for path in ldrs if not os.path.isdir(path))
        raise ConfigError(f"{stray}: not a folder, though the HDR sources are one")
    sources, problems, *_ = find_sources([hdr], recursive)
    pairs, lonely, files = [], [*problems.values()], [one.path for one in sources]
    operators = numbered([os.path.basename(os.path.abspath(folder)) for folder in ldrs])
    for folder, operator in zip(ldrs, operators, strict=True):
        pictures, problems, *_ = find_sources([folder], recursive, _is_picture)
        lonely += problems.values()
        pairs += _match(sources, pictures, folder, operator, lonely)
        files += (one.path for one in pictures)
    return Pairing(pairs, lonely, files)


def _is_picture(path: str) -> bool:
    by_product = path.endswith(".layers.png") or is_page_picture(path)
    return path.lower().endswith(PICTURE_SUFFIXES) and not by_product


def _match(
    sources: list[Source], pictures: list[Source], folder: str, operator: str, lonely: list[str]
) -> list[Pair]:
    """a.hdr goes with a.hdr.png if there is one, or else with a.png."""
    originals = {os.path.abspath(source.path) for source in sources}
    by_stem: dict[str, list[str]] = defaultdict(list)
    for picture in pictures:
        if os.path.abspath(picture.path) not in originals:
            by_stem[os.path.splitext(picture.relative)[0].casefold()].append(picture.path)
    pairs = []
    for source, scene in zip(sources, scene_names(sources), strict=True):
        name = source.relative.casefold()
        stems = name, scene.casefold(), os.path.splitext(name)[0]
        partners = next((by_stem[stem] for stem in stems if stem in by_stem), [])
        labels = numbered([operator] * len(partners))
        pairs += [
            Pair(source.path, one, scene, label)
            for one, label in zip(partners, labels, strict=True)
        ]
        if not partners:
            lonely.append(f"{source.path}: no picture of the same name in {folder}")
    paired = {pair.ldr for pair in pairs}
    strays = [path for paths in by_stem.values() for path in paths if path not in paired]
    lonely += [f"{path}: no HDR source of the same name" for path in strays]
    return pairs
