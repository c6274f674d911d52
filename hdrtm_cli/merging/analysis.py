"""Analysis of a bracket's previews: each frame's exposure and movement, and the camera response."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.errors import ContentError
from hdrtm_cli.merging import response, selection
from hdrtm_cli.merging.align import IDENTITY, Match, displacement, match
from hdrtm_cli.merging.codes import Codes
from hdrtm_cli.merging.matching import as_tones, brightness, stops_apart
from hdrtm_cli.merging.model import Coding, Frame
from hdrtm_cli.scene.colour import srgb_encode
from hdrtm_cli.threads import each

_SAME_EXPOSURE = 0.15  # stops
_UNMOVED = 0.4  # pixels; resampling for less would cost more sharpness than it gains
# In stops. A curve can mimic a wrong exposure, so EXIF counts for more where one is fitted.
_EXIF_DOUBT, _LINEAR_DOUBT, _NO_DOUBT = 0.025, 0.2, 1e-5
_GROSS_ERROR = 0.6
_WELL_EXPOSED = 118  # the mean code value of a mid-grey frame


@dataclass(frozen=True)
class BracketAnalysis:
    """The dictionaries are keyed by a frame's index in the set, for the frames to be merged."""

    reference: int
    stops: dict[int, float]  # relative to the reference
    movements: dict[int, Floats]  # from the reference's coordinates
    turns: list[int]  # anticlockwise quarter turns that each frame needs first
    levels: response.Levels
    response: response.Response
    warnings: list[str]
    unaligned: list[str]  # a warning for each frame whose movement could not be found


def analyse(
    frames: Sequence[Frame],
    previews: Sequence[Codes],
    coding: Coding,
    reference: int | None = None,
    exact: bool = False,
) -> BracketAnalysis:
    """The reference is the middle exposure, or the darker of two, unless it is given.

    `exact` says that the stated exposures are the user's, to be taken as they are.
    """
    if not frames:
        raise ContentError("there are no frames to merge")
    if len(frames) == 1:
        raise ContentError(f"{frames[0].name}: one frame alone; give two or more exposures")
    check_sizes([(frame.name, one.shape) for frame, one in zip(frames, previews, strict=True)])
    tones = [as_tones(preview.samples, coding.curve) for preview in previews]
    used, turns, warnings = list(range(len(frames))), [0] * len(frames), []
    order, matches = _matched(tones, used)
    if not _consistent(tones, order, matches):
        anchor = order[(len(order) - 1) // 2] if reference is None else reference
        turns = selection.quarter_turns([selection.thumbnail(one) for one in tones], anchor)
        tones = [np.ascontiguousarray(np.rot90(*pair)) for pair in zip(tones, turns, strict=True)]
        order, matches = _matched(tones, used)
    if not _consistent(tones, order, matches):
        thumbnails = [selection.thumbnail(one) for one in tones]
        known = [frame.stops for frame in frames if frame.stops is not None]
        differ = len(known) == len(frames) and np.ptp(known) >= _SAME_EXPOSURE
        used = selection.ambient_frames(
            [frame.name for frame in frames], thumbnails, known if differ else None
        )
        order, matches = _matched(tones, used)
    for k, frame in enumerate(frames):
        if k not in used:
            warnings.append(
                f"{frame.name} shows the view under other light, such as a flash, "
                "so it is left out of the merge"
            )
        elif turns[k]:
            warnings.append(f"{frame.name} is turned by {90 * turns[k]}° to match the other frames")
    # The middle of the whole set may be a flash frame, or a nearly black one beside it.
    if len(used) < len(frames) and (
        reference not in used or brightness(tones[reference]) < _WELL_EXPOSED / 3
    ):
        middle = order[(len(order) - 1) // 2 : len(order) // 2 + 1]
        reference = min(middle, key=lambda k: abs(brightness(tones[k]) - _WELL_EXPOSED))

    # From here on, the frames are in order of brightness.
    ranked, tones = [frames[k] for k in order], [tones[k] for k in order]
    names = [frame.name for frame in ranked]
    white = srgb_encode(coding.curve(np.array([previews[k].white for k in order]))).min()
    levels = response.find_levels(tones, float(white), coding.linear)
    if len(used) == 1:
        return BracketAnalysis(
            used[0],
            {used[0]: 0},
            {used[0]: IDENTITY},
            turns,
            levels,
            response.AS_STATED,
            warnings,
            [],
        )
    stated, doubts = _usable_stops(ranked, tones, exact, len(used) < len(frames))
    if reference is None:
        by_exposure = sorted(order, key=lambda k: (frames[k].stops, k)) if stated else order
        reference = by_exposure[(len(order) - 1) // 2]
    centre = order.index(reference)
    links, unaligned = _links(names, matches, centre)
    pairs = [
        response.matched_codes(*two, link, levels)
        for two, link in zip(pairwise(tones), links, strict=True)
    ]
    stated_steps = np.diff(stated) if stated else None
    curve, steps, misfits = _exposures(names, pairs, stated_steps, exact, coding.linear)

    stops = np.r_[0, steps.cumsum()]
    return BracketAnalysis(
        reference=reference,
        stops=dict(zip(order, (stops - stops[centre]).tolist(), strict=True)),
        movements=dict(zip(order, _chained(links, centre, previews[0].shape), strict=True)),
        turns=turns,
        levels=levels,
        response=curve,
        warnings=warnings + doubts + misfits,
        unaligned=unaligned,
    )


def check_sizes(named: Sequence[tuple[str, tuple[int, ...]]]) -> None:
    """The frames must have one size, though it may be turned."""
    sides = [sorted(shape) for _, shape in named]
    other, usual = named[sides.index(max(sides, key=sides.count))]
    for name, shape in named:
        if sorted(shape) != sorted(usual):
            raise ContentError(
                f"{name}: is {shape[1]} × {shape[0]}, but {other} is {usual[1]} × {usual[0]}; "
                "leave it out, or export every frame at one size"
            )


def _matched(tones: Sequence[Array], used: Sequence[int]) -> tuple[list[int], list[Match]]:
    """The frames in order of brightness, and the match of each with the next darker one."""
    order = sorted(used, key=lambda k: brightness(tones[k]))
    if len({one.shape for one in tones}) > 1:
        return order, []
    # The brighter frame of a pair has the cleaner edges, so it is the one held fixed.
    return order, each(lambda pair: match(tones[pair[1]], tones[pair[0]]), list(pairwise(order)))


def _consistent(tones: Sequence[Array], order: Sequence[int], matches: Sequence[Match]) -> bool:
    """Whether each frame shows the view of the next darker one, under the same light."""
    small = [selection.thumbnail(tones[k]) for k in order]
    return bool(matches) and not any(
        found.other_scene or selection.lit_differently(brighter, darker, found.movement)
        for (darker, brighter), found in zip(pairwise(small), matches, strict=True)
    )


def _links(
    names: Sequence[str], matches: Sequence[Match], centre: int
) -> tuple[list[Floats], list[str]]:
    """The movement from each frame to the next brighter, and a warning for each that is unknown."""
    links, warnings = [], []
    for k, found in enumerate(matches):
        outer, inner = (names[k], names[k + 1]) if k < centre else (names[k + 1], names[k])
        if not found.found:
            warnings.append(f"{outer} has too little in common with {inner} to be lined up with it")
        links.append(np.linalg.inv(found.movement) if found.found else IDENTITY)
    return links, warnings


def _exposures(
    names: Sequence[str],
    pairs: Sequence[response.Pairs],
    stated: Floats | None,
    exact: bool,
    linear: bool,
) -> tuple[response.Response, Floats, list[str]]:
    """The curve, the stops from each frame to the next, and any warning about the stated ones."""
    warnings = []
    if stated is not None:
        doubt = _NO_DOUBT if exact else _LINEAR_DOUBT if linear else _EXIF_DOUBT
        curve, steps = response.fit(pairs, stated, doubt, linear)
        if 0.45 < curve.power < 2.2 and abs(steps - stated).max() < _GROSS_ERROR:
            return curve, steps, []
        if exact:
            return curve, steps, ["--ev does not fit the pictures; it takes stops, not times"]
        warnings.append(_estimated("the stated exposures do not fit"))
    for (darker, brighter), shared in zip(pairwise(names), pairs, strict=True):
        if stated is None and not len(shared.errors):
            raise ContentError(
                f"{darker}: nothing is well exposed both in it and in {brighter}; "
                "give the exposures with --ev"
            )
    # Stated steps still stand in for a pair of frames that has nothing to compare.
    guesses = np.zeros(len(pairs)) if stated is None else stated
    return *response.fit(pairs, guesses, None, linear), warnings


def _usable_stops(
    frames: Sequence[Frame], previews: Sequence[Array], exact: bool, reduced: bool
) -> tuple[list[float] | None, list[str]]:
    """The stated exposures of frames in order of brightness, or None and a warning if unusable.

    A set that is `reduced` to its ambient frames is merged even if these have one exposure.
    """
    seen = [stops_apart(*pair) for pair in pairwise(previews)]
    span = sum(abs(step) for step in seen if step is not None)
    stated = [frame.stops for frame in frames if frame.stops is not None]
    differ = len(stated) == len(frames) and max(stated) - min(stated) >= _SAME_EXPOSURE
    if None not in seen and span < _SAME_EXPOSURE and not reduced:
        first, *_, last = sorted(frame.name for frame in frames)
        raise ContentError(
            f"{last}: has the same exposure as {first}; a set needs darker and brighter frames"
        )
    if len(stated) < len(frames):
        silent = next(frame.name for frame in frames if frame.stops is None)
        lack = f"{silent} states no exposure" if stated else "no frame states its exposure"
        return None, [_estimated(lack)]
    if not differ and not exact:
        return None, [_estimated("every frame states the same exposure")]
    for (darker, brighter), step in zip(pairwise(range(len(frames))), seen, strict=True):
        if step is not None and step > 0.5 and stated[brighter] - stated[darker] < step / 4:
            problem = f"is brighter than {frames[darker].name}"
            if exact:
                raise ContentError(
                    f"{frames[brighter].name}: {problem}, which --ev does not allow for; "
                    "list the stops in the order of the frames, higher for brighter"
                )
            return None, [_estimated(f"{frames[brighter].name} {problem}, against their EXIF")]
    return stated, []


def _estimated(reason: str) -> str:
    return f"{reason}, so the exposures are estimated from the pictures; --ev can give them"


def _chained(links: Sequence[Floats], centre: int, shape: tuple[int, ...]) -> list[Floats]:
    """Movements from the frame at `centre` to every frame, through those between."""
    chain = [IDENTITY]
    for link in links[centre:]:
        chain.append(link @ chain[-1])
    for link in reversed(links[:centre]):
        chain.insert(0, np.linalg.inv(link) @ chain[0])
    return [one if displacement(one, shape) > _UNMOVED else IDENTITY for one in chain]
