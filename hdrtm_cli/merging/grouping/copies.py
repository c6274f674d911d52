"""Copies and edits of a frame, which keep its EXIF and would break its set or be merged into it."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from hdrtm_cli.merging.grouping.evidence import (
    LONGEST_PAUSE,
    SAME_STATED,
    Photo,
    pause,
    stated_step,
)

# What programs add to a name. Other additions count only if the EXIF bears them out.
_COPY_WORDS = re.compile(
    r"edit|cop[yi]|kopi|duplicate|enhanced|denoise|retouch|bearbeitet|modifi|conflict|backup|dxo"
)
_IPHONE_EDIT = re.compile(r"(img_)e(\d+)")


def find_copies(photos: Sequence[Photo]) -> dict[Photo, str]:
    """The photographs that are copies of others in their folder, and what each adds to the name."""
    folders: dict[str, dict[str, Photo]] = defaultdict(dict)
    for photo in photos:
        folder, name = os.path.split(os.path.abspath(photo.name))
        folders[folder][os.path.splitext(name)[0].casefold()] = photo
    return {
        photo: addition
        for by_stem in folders.values()
        for stem, photo in by_stem.items()
        for original, addition in _shorter_names(stem)
        if original in by_stem and _is_copy(photo, by_stem[original], addition, by_stem.values())
    }


def _shorter_names(stem: str) -> Iterator[tuple[str, str]]:
    """The stems that this one could have been made from, each with the part that was added."""
    for separator in reversed(list(re.finditer(r"[\W_]+", stem))):
        yield stem[: separator.start()], stem[separator.start() :]  # IMG_1-edited, IMG_1 (2)
        if _COPY_WORDS.search(prefix := stem[: separator.end()]):  # Copy of IMG_1
            yield stem[separator.end() :], prefix
    if match := _IPHONE_EDIT.fullmatch(stem):
        yield match[1] + match[2], "edit"


def _is_copy(photo: Photo, original: Photo, addition: str, neighbours: Iterable[Photo]) -> bool:
    ours, theirs = photo.capture.time, original.capture.time
    taken_apart = ours is not None and theirs is not None and abs(ours - theirs) >= 1
    if taken_apart or abs(stated_step(original, photo) or 0) >= SAME_STATED:
        return False
    if _COPY_WORDS.search(addition):
        return True
    # Frames are also named "room", "room (1)" and "room (2)", and may share one frame's EXIF.
    return any(
        abs(stated_step(original, other) or 0) >= SAME_STATED
        and pause(original, other) <= LONGEST_PAUSE
        for other in neighbours
    )
