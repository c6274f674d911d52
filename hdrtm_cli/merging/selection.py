"""Which frames of a set can be merged as they are: stray rotations, and frames under other light.

A merge assumes that all frames show the same radiance. EXIF's flash tag separates those that do
not, but it is not enough alone, because remote flashes do not set it. So the pictures are compared.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.bands import each
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.merging.align import Match, match
from hdrtm_cli.merging.codes import reduction
from hdrtm_cli.merging.exposures import differing_stops
from hdrtm_cli.merging.lighting import Lighting, compare_lighting
from hdrtm_cli.merging.matching import brightness, stops_apart
from hdrtm_cli.merging.model import Frame
from hdrtm_cli.resample import average_blocks

_THUMBNAIL_PIXELS = 1e5
_NEARLY_BLACK, _MID_GREY = 20, 118  # a frame's mean code value


class Selection(NamedTuple):
    order: list[int]  # the indices of the frames to merge, darkest first
    previews: list[Array]  # theirs, turned alike
    matches: list[Match]  # of each but the first with the one before it
    turns: list[int]  # anticlockwise quarter turns, for every frame of the set
    banded: set[int]  # the frames in which flickering light left bands
    reference: int | None  # None leaves the choice to the exposures
    warnings: list[str]  # one for each frame that was turned, left out or banded


def select(frames: Sequence[Frame], previews: Sequence[Array], reference: int | None) -> Selection:
    """Choose the frames to merge, from 8-bit sRGB previews, and align each with its neighbour."""
    order = sorted(range(len(frames)), key=lambda k: brightness(previews[k]))
    turns, matches = [0] * len(frames), _match_neighbours(previews, order)
    lighting = _compare_neighbours(previews, order, matches)
    if Lighting.DIFFERENT in lighting:
        anchor = order[(len(order) - 1) // 2] if reference is None else reference
        turns = _quarter_turns([_thumbnail(preview) for preview in previews], order, anchor)
    if any(turns):
        previews = [np.rot90(*pair).copy() for pair in zip(previews, turns, strict=True)]
        matches = _match_neighbours(previews, order)
        lighting = _compare_neighbours(previews, order, matches)
    if Lighting.DIFFERENT in lighting or len({frame.flash for frame in frames}) > 1:
        order = _ambient_frames(frames, [_thumbnail(preview) for preview in previews], order)
        matches = _match_neighbours(previews, order)
        lighting = _compare_neighbours(previews, order, matches)
    banded = _banded_frames(order, lighting)

    # The middle of the whole set may be a flash frame, or a nearly black one beside it. The darker
    # of two frames may be nearly black too, if it was exposed for a window.
    dark = order[0] if reference is None else reference
    lost = len(order) < len(frames) and reference not in order
    may_yield = not frames[dark].chosen and (len(order) < len(frames) or len(order) == 2)
    if lost or (may_yield and brightness(previews[dark]) < _NEARLY_BLACK):
        middle = order[(len(order) - 1) // 2 : len(order) // 2 + 1]
        reference = min(middle, key=lambda k: abs(brightness(previews[k]) - _MID_GREY))
    warnings = [
        f"{frame.name} is turned by {90 * turns[k]}° to match the other frames"
        if k in order
        else f"{frame.name} shows the view under other light, such as a flash, "
        "so it is left out of the merge"
        for k, frame in enumerate(frames)
        if turns[k] or k not in order
    ]
    warnings += [
        f"{frames[k].name} has bands from flickering light, "
        "so it is used only where the other frames are clipped"
        for k in sorted(banded)
    ]
    return Selection(
        order, [previews[k] for k in order], matches, turns, banded, reference, warnings
    )


def _match_neighbours(previews: Sequence[Array], order: Sequence[int]) -> list[Match]:
    """Each frame's match with the next darker one; none if their shapes differ."""
    if len({preview.shape for preview in previews}) > 1:
        return []
    # The brighter frame of a pair has the cleaner edges, so it is the one held fixed.
    return each(lambda pair: match(previews[pair[1]], previews[pair[0]]), list(pairwise(order)))


def _compare_neighbours(
    previews: Sequence[Array], order: Sequence[int], matches: Sequence[Match]
) -> list[Lighting]:
    """Each frame's lighting beside the next darker one's. Another view counts as other light."""
    if not matches:
        return [Lighting.DIFFERENT for _ in order[1:]]
    thumbnails = [_thumbnail(previews[k]) for k in order]
    return [
        Lighting.DIFFERENT
        if found.other_scene
        else compare_lighting(brighter, darker, found.movement)
        for (darker, brighter), found in zip(pairwise(thumbnails), matches, strict=True)
    ]


def _banded_frames(order: Sequence[int], lighting: Sequence[Lighting]) -> set[int]:
    return {
        brighter if light is Lighting.FIRST_BANDED else darker
        for (darker, brighter), light in zip(pairwise(order), lighting, strict=True)
        if light in (Lighting.FIRST_BANDED, Lighting.SECOND_BANDED)
    }


def _thumbnail(preview: Array) -> Array:
    return average_blocks(preview, reduction(preview.shape, _THUMBNAIL_PIXELS))


def _quarter_turns(thumbnails: Sequence[Array], order: list[int], reference: int) -> list[int]:
    """For each frame, the anticlockwise quarter turns that orient it like most of the others.

    A camera that points nearly up or down may tag the frames of one bracket differently.
    """
    start, turns = order.index(reference), {reference: 0}
    for chain in order[start:], order[start::-1]:
        fixed = thumbnails[reference]
        for k in chain[1:]:
            turns[k] = _best_turn(fixed, thumbnails[k])
            fixed = np.rot90(thumbnails[k], turns[k])
    usual = Counter(turns.values()).most_common(1)[0][0]  # the reference's, in a tie
    return [(turns[k] - usual) % 4 for k in range(len(thumbnails))]


def _best_turn(fixed: Array, moving: Array) -> int:
    matches: dict[int, Match] = {}
    for turn in range(4):
        if (turned := np.rot90(moving, turn)).shape == fixed.shape:
            matches[turn] = match(fixed, turned, quick=True)
            if turn == 0 and not matches[0].other_scene:
                return 0
    best = max(matches, key=lambda turn: matches[turn].agreement or 0)
    return best if matches[best].found or 0 not in matches else 0


def _ambient_frames(
    frames: Sequence[Frame], thumbnails: Sequence[Array], order: list[int]
) -> list[int]:
    """The frames of `order` under one light that span the widest range of exposure.

    In a tie the longer exposures win, since a flash frame needs less. A frame that matches no
    other frame's view is an error.
    """
    levels, stated = [brightness(thumbnail) for thumbnail in thumbnails], differing_stops(frames)
    conflicts, same_view, other_view = set(), set(), []
    for pair in combinations(order, 2):
        darker, brighter = (thumbnails[k] for k in pair)
        found = match(brighter, darker)
        if found.other_scene:
            other_view.append(pair)
        elif found.found:
            same_view.add(pair)
        seen = stops_apart(darker, brighter) or 0
        too_bright = stated and seen > 1 and stated[pair[1]] < stated[pair[0]]
        if (
            found.other_scene
            or too_bright
            or frames[pair[0]].flash != frames[pair[1]].flash
            or compare_lighting(brighter, darker, found.movement) is Lighting.DIFFERENT
        ):
            conflicts |= {pair, pair[::-1]}

    for dark, bright in other_view:
        if bright not in _reachable(dark, same_view):
            usual, odd = sorted((dark, bright), key=lambda k: -len(_reachable(k, same_view)))
            raise FileError(
                Cause.UNMERGEABLE,
                f"shows another scene than {frames[usual].name}",
                remedy="merge the frames of one view at a time",
                path=frames[odd].name,
            )

    def grow(seed: int) -> list[int]:
        group = [seed]
        for k in sorted(set(order) - {seed}, key=lambda k: abs(levels[k] - levels[seed])):
            if not any((k, member) in conflicts for member in group):
                group.append(k)
        return sorted(group, key=order.index)

    def merit(group: list[int]) -> tuple[float, int, float]:
        exposures = [stated[k] if stated else -levels[k] for k in group]
        return max(exposures) - min(exposures), len(group), max(exposures)

    return max(map(grow, order), key=merit)


def _reachable(start: int, pairs: set[tuple[int, int]]) -> set[int]:
    """The frames that `pairs` connect to `start`, directly or through others."""
    reached = {start}
    while new := {k for pair in pairs if reached & set(pair) for k in pair} - reached:
        reached |= new
    return reached
