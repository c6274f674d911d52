"""Which frames of a set can be merged as they are: stray rotations, and frames under other light.

A merge assumes that all frames show the same radiance. Between two such frames the code values are
related by one rising function, whatever the camera's response. A flash adds more light to some
parts of the view than to others, so that no such function fits. EXIF's flash tag also separates
frames, but it is not enough alone, because remote flashes do not set it.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.bands import each
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.merging.align import Match, in_pixels, match, transform_points
from hdrtm_cli.merging.codes import reduction
from hdrtm_cli.merging.exposures import differing_stops
from hdrtm_cli.merging.matching import brightness, stops_apart
from hdrtm_cli.merging.model import Frame
from hdrtm_cli.merging.planes import binned_medians, blur, dilate, sample_bilinear
from hdrtm_cli.resample import average_blocks

_THUMBNAIL_PIXELS = 1e5
# In log₂ of code values. Real brackets reach 0.026, and real flash frames start at 0.065.
_OTHER_LIGHT = 0.05
# The share of the view that must be well exposed in both frames. One moving subject can fill less.
_LEAST_OVERLAP = 0.5
_NEARLY_BLACK, _MID_GREY = 20, 118  # a frame's mean code value


class Selection(NamedTuple):
    order: list[int]  # the indices of the frames to merge, darkest first
    previews: list[Array]  # theirs, turned alike
    matches: list[Match]  # of each but the first with the one before it
    turns: list[int]  # anticlockwise quarter turns, for every frame of the set
    reference: int | None  # None leaves the choice to the exposures
    warnings: list[str]  # one for each frame that was turned or left out


def select(frames: Sequence[Frame], previews: Sequence[Array], reference: int | None) -> Selection:
    """Choose the frames to merge, from 8-bit sRGB previews, and align each with its neighbour."""
    order = sorted(range(len(frames)), key=lambda k: brightness(previews[k]))
    turns, matches = [0] * len(frames), _match_neighbours(previews, order)
    consistent = _are_consistent(previews, order, matches)
    if not consistent:
        anchor = order[(len(order) - 1) // 2] if reference is None else reference
        turns = _quarter_turns([_thumbnail(preview) for preview in previews], order, anchor)
    if any(turns):
        previews = [np.rot90(*pair).copy() for pair in zip(previews, turns, strict=True)]
        matches = _match_neighbours(previews, order)
        consistent = _are_consistent(previews, order, matches)
    if not consistent or len({frame.flash for frame in frames}) > 1:
        order = _ambient_frames(frames, [_thumbnail(preview) for preview in previews], order)
        matches = _match_neighbours(previews, order)

    # The middle of the whole set may be a flash frame, or a nearly black one beside it. The darker
    # of two frames may be nearly black too, if it was exposed for a window.
    dark = order[0] if reference is None else reference
    lost = len(order) < len(frames) and reference not in order
    if lost or (
        (len(order) < len(frames) or len(order) == 2) and brightness(previews[dark]) < _NEARLY_BLACK
    ):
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
    return Selection(order, [previews[k] for k in order], matches, turns, reference, warnings)


def _match_neighbours(previews: Sequence[Array], order: Sequence[int]) -> list[Match]:
    """Each frame's match with the next darker one; none if their shapes differ."""
    if len({preview.shape for preview in previews}) > 1:
        return []
    # The brighter frame of a pair has the cleaner edges, so it is the one held fixed.
    return each(lambda pair: match(previews[pair[1]], previews[pair[0]]), list(pairwise(order)))


def _are_consistent(
    previews: Sequence[Array], order: Sequence[int], matches: Sequence[Match]
) -> bool:
    """Whether each frame shows the view of the next darker one, under the same light."""
    thumbnails = [_thumbnail(previews[k]) for k in order]
    return bool(matches) and not any(
        found.other_scene or _lit_differently(brighter, darker, found.movement)
        for (darker, brighter), found in zip(pairwise(thumbnails), matches, strict=True)
    )


def _thumbnail(preview: Array) -> Array:
    return average_blocks(preview, reduction(preview.shape, _THUMBNAIL_PIXELS))


def _lit_differently(first: Array, second: Array, movement: Floats) -> bool:
    """Whether the light differs over most of the view of two 8-bit sRGB thumbnails.

    The measure is the residual from the median tone mapping between them. Its 30th percentile is
    used, so that a moving subject or a patch of sunlight does not count.
    """
    height, width = first.shape[:2]
    if min(height, width) < 16:
        return False
    x, y = transform_points(in_pixels(movement, first.shape), *np.mgrid[:height, :width][::-1])
    grey, other_grey = (blur(tones.mean(axis=2, dtype=np.float32), 2) for tones in (first, second))
    peak, other_peak = (dilate(tones.max(axis=2)) for tones in (first, second))
    other_grey, other_peak = sample_bilinear(other_grey, x, y), sample_bilinear(other_peak, x, y)
    usable = (x > 0) & (x < width - 1) & (y > 0) & (y < height - 1)
    usable &= (np.minimum(grey, other_grey) > 20) & (np.maximum(peak, other_peak) < 245)
    if usable.mean() < _LEAST_OVERLAP:
        return False
    logs = np.log2(grey[usable] + 8), np.log2(other_grey[usable] + 8)
    # Test both directions: a frame in which the flash evens out a wall is predicted by any other.
    return max(_residual(*logs), _residual(*logs[::-1])) > _OTHER_LIGHT


def _residual(given: Floats, predicted: Floats) -> float:
    ratio, bins = predicted - given, (16 * (given - 4)).astype(np.intp)
    return float(np.percentile(abs(ratio - binned_medians(ratio, bins)[bins]), 30))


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
            or _lit_differently(brighter, darker, found.movement)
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
