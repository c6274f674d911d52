"""Calibration from previews: each frame's exposure and movement, and the camera response."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.merging import balance, exposures
from hdrtm_cli.merging.align import IDENTITY, Match, displacement
from hdrtm_cli.merging.codes import Codes
from hdrtm_cli.merging.matching import as_tones
from hdrtm_cli.merging.model import Coding, Frame
from hdrtm_cli.merging.response import (
    AS_STATED,
    Levels,
    Patches,
    Response,
    find_levels,
    pair_tones,
    sample_patches,
)
from hdrtm_cli.merging.selection import select
from hdrtm_cli.scene.colour import srgb_encode

# In pixels, at the worst corner. On real sets, resampling for less loses more detail than it gains.
_NEGLIGIBLE_MOVEMENT = 0.6
_STRONG_DRIFT = 0.15  # stops


@dataclass(frozen=True)
class Calibration:
    """The result of `calibrate`. Its dictionaries are keyed by each frame's index in the set."""

    reference: int
    stops: dict[int, float]  # relative to the reference
    movements: dict[int, Floats]  # from the reference's coordinates
    gains: dict[int, Floats]  # on red, green and blue, to match the reference's white balance
    banded: set[int]  # the frames in which flickering light left bands
    turns: list[int]  # anticlockwise quarter turns that each frame needs first
    levels: Levels
    response: Response
    warnings: list[str]
    unaligned: list[str]  # a warning for each frame whose movement could not be found


def calibrate(
    frames: Sequence[Frame],
    previews: Sequence[Codes],
    coding: Coding,
    reference: int | None = None,
    exact: bool = False,
) -> Calibration:
    """The reference is the middle exposure, or the darker of two, unless it is given.

    `exact` says that the stated exposures are the user's, to be taken as they are.
    A given reference yields to a `chosen` frame, or to a better one if it is black or banded.
    """
    if not frames:
        raise FileError(Cause.UNMERGEABLE, "there are no frames to merge")
    if len(frames) == 1:
        raise FileError(
            Cause.UNMERGEABLE,
            "one frame alone",
            remedy="give two or more exposures",
            path=frames[0].name,
        )
    check_sizes([(frame.name, codes.shape) for frame, codes in zip(frames, previews, strict=True)])
    reference = next((k for k, frame in enumerate(frames) if frame.chosen), reference)
    selection = select(
        frames, [as_tones(codes.samples, coding.curve) for codes in previews], reference
    )

    # From here on, lists are in order of brightness.
    order, tones, reference = selection.order, selection.previews, selection.reference
    ranked, complete = [frames[k] for k in order], len(order) == len(frames)
    names = [frame.name for frame in ranked]
    white = srgb_encode(coding.curve(np.array([previews[k].white for k in order]))).min()
    levels = find_levels(tones, float(white), coding.linear)
    stated, unusable = exposures.stated_stops(ranked, tones, exact, must_differ=complete)
    if reference is None:
        by_exposure = sorted(order, key=lambda k: (frames[k].stops, k)) if stated else order
        reference = by_exposure[(len(order) - 1) // 2]
    if reference in selection.banded and not frames[reference].chosen:
        clean = [k for k in order if k not in selection.banded]
        place = order.index(reference)
        reference = min(clean, key=lambda k: abs(order.index(k) - place), default=reference)
    centre = order.index(reference)

    links, unaligned = _link_frames(names, selection.matches, centre)
    patches = [
        sample_patches(darker, brighter, link, levels)
        for (darker, brighter), link in zip(pairwise(tones), links, strict=True)
    ]
    response, steps, misfits, drifts = _fit(names, patches, stated, exact, coding.linear)
    stops = np.r_[0, steps].cumsum()
    tints = np.cumsum([np.zeros(3), *drifts], axis=0)
    return Calibration(
        reference=reference,
        stops=dict(zip(order, (stops - stops[centre]).tolist(), strict=True)),
        movements=dict(zip(order, _chain_links(links, centre, previews[0].shape), strict=True)),
        gains=dict(zip(order, np.exp2(tints[centre] - tints), strict=True)),
        banded=selection.banded,
        turns=selection.turns,
        levels=levels,
        response=response,
        warnings=selection.warnings + unusable + misfits,
        unaligned=unaligned,
    )


def check_sizes(named: Sequence[tuple[str, tuple[int, ...]]]) -> None:
    """The frames must have one size, though it may be turned."""
    sides = [sorted(shape) for _, shape in named]
    other, usual = named[sides.index(max(sides, key=sides.count))]
    for name, shape in named:
        if sorted(shape) != sorted(usual):
            raise FileError(
                Cause.UNMERGEABLE,
                f"is {shape[1]} × {shape[0]}, but {other} is {usual[1]} × {usual[0]}",
                remedy="leave it out, or export every frame at one size",
                path=name,
            )


def _fit(
    names: Sequence[str],
    patches: Sequence[Patches],
    stated: Sequence[float] | None,
    exact: bool,
    linear: bool,
) -> tuple[Response, Floats, list[str], Floats]:
    """What `exposures.fit` gives, and the drift of white balance from each frame to the next."""
    drifts: Floats = np.zeros((len(patches), 3))
    if not patches:
        return AS_STATED, np.zeros(0), [], drifts

    def fit(patches: Sequence[Patches]) -> tuple[Response, Floats, list[str]]:
        pairs = [pair_tones(shared) for shared in patches]
        return exposures.fit(names, pairs, stated, exact, linear)

    def measure(response: Response) -> Floats:
        return np.array([balance.drift(shared, response) for shared in patches])

    response, steps, misfits = fit(patches)
    if not linear:  # raw frames have no white balance yet
        drifts = measure(response)
    if abs(drifts).max() > _STRONG_DRIFT:
        # It has bent the curve. Measure it again on one that is fitted to green alone.
        greens = [Patches(*(planes[[1, 1, 1]] for planes in shared)) for shared in patches]
        response, steps, misfits = fit(greens)
        drifts = measure(response)
        drifts -= drifts[:, 1:2]
    return response, steps, misfits, drifts


def _link_frames(
    names: Sequence[str], matches: Sequence[Match], centre: int
) -> tuple[list[Floats], list[str]]:
    """The movement from each frame to the next brighter, and a warning for each that is unknown."""
    links, warnings = [], []
    for k, match in enumerate(matches):
        outer, inner = (names[k], names[k + 1]) if k < centre else (names[k + 1], names[k])
        if not match.found:
            warnings.append(f"{outer} has too little in common with {inner} to be lined up with it")
        links.append(np.linalg.inv(match.movement) if match.found else IDENTITY)
    return links, warnings


def _chain_links(links: Sequence[Floats], centre: int, shape: tuple[int, ...]) -> list[Floats]:
    """Movements from the frame at `centre` to every frame, through those between."""
    chain = [IDENTITY]
    for link in links[centre:]:
        chain.append(link @ chain[-1])
    for link in reversed(links[:centre]):
        chain.insert(0, np.linalg.inv(link) @ chain[0])
    return [
        movement if displacement(movement, shape) > _NEGLIGIBLE_MOVEMENT else IDENTITY
        for movement in chain
    ]
