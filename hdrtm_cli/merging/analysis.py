"""What a set's previews tell: each frame's exposure and movement, and the camera's response."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.errors import ContentError
from hdrtm_cli.merging import response
from hdrtm_cli.merging.align import IDENTITY, displacement, match
from hdrtm_cli.merging.codes import Codes
from hdrtm_cli.merging.matching import as_tones, brightness, stops_apart
from hdrtm_cli.merging.model import Coding, Frame
from hdrtm_cli.scene.colour import srgb_encode
from hdrtm_cli.threads import each

_SAME_EXPOSURE = 0.15  # stops
_UNMOVED = 0.2  # pixels; resampling for less would cost more sharpness than it gains
# In stops. A curve can mimic a wrong exposure, so EXIF counts for more where one is fitted.
_EXIF_DOUBT, _LINEAR_DOUBT, _NO_DOUBT = 0.025, 0.2, 1e-5
_GROSS_ERROR = 0.6


@dataclass(frozen=True)
class BracketAnalysis:
    """The lists follow the frames as they were given."""

    reference: int
    stops: list[float]  # from the reference
    movements: list[Floats]  # from the reference's coordinates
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
    stated, warnings = _usable_stops(frames, tones, exact)
    ranks = stated or [brightness(one) for one in tones]
    order = sorted(range(len(frames)), key=ranks.__getitem__)
    centre = (len(order) - 1) // 2 if reference is None else order.index(reference)

    # From here on, the frames are in order of exposure.
    names, tones = [frames[k].name for k in order], [tones[k] for k in order]
    links, unaligned = _links(names, tones, centre, previews[0].shape)
    white = srgb_encode(coding.curve(np.array([preview.white for preview in previews]))).min()
    levels = response.find_levels(tones, float(white), coding.linear)
    pairs = [
        response.matched_codes(*two, link, levels)
        for two, link in zip(pairwise(tones), links, strict=True)
    ]
    steps = np.diff(sorted(stated)) if stated else None
    curve, steps, doubts = _exposures(names, pairs, steps, exact, coding.linear)

    stops, chain = np.r_[0, steps.cumsum()], _chained(links, centre)
    places = [order.index(k) for k in range(len(frames))]
    return BracketAnalysis(
        reference=order[centre],
        stops=[float(stops[place] - stops[centre]) for place in places],
        movements=[chain[place] for place in places],
        levels=levels,
        response=curve,
        warnings=warnings + doubts,
        unaligned=unaligned,
    )


def check_sizes(named: Sequence[tuple[str, tuple[int, ...]]]) -> None:
    shapes = [shape for _, shape in named]
    other, usual = named[shapes.index(max(shapes, key=shapes.count))]
    for name, shape in named:
        if shape != usual:
            raise ContentError(
                f"{name}: is {shape[1]} × {shape[0]}, but {other} is {usual[1]} × {usual[0]}; "
                "leave it out, or export every frame at one size"
            )


def _links(
    names: Sequence[str], tones: Sequence[Array], centre: int, shape: tuple[int, ...]
) -> tuple[list[Floats], list[str]]:
    """The movement from each frame to the next brighter, and a warning for each that is unknown."""
    # The brighter frame of a pair has the cleaner edges, so it is the one held fixed.
    matches = each(lambda k: match(tones[k + 1], tones[k]), range(len(tones) - 1))
    links, warnings = [], []
    for k, found in enumerate(matches):
        outer, inner = (names[k], names[k + 1]) if k < centre else (names[k + 1], names[k])
        if found.other_scene:
            raise ContentError(
                f"{outer}: shows another scene than {inner}; merge the frames of one view at a time"
            )
        if not found.found:
            warnings.append(f"{outer} has too little in common with {inner} to be lined up with it")
        moves = found.found and displacement(found.movement, shape) > _UNMOVED
        links.append(np.linalg.inv(found.movement) if moves else IDENTITY)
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
    frames: Sequence[Frame], previews: Sequence[Array], exact: bool
) -> tuple[list[float] | None, list[str]]:
    """The stated exposures, or None and a warning if the pictures must tell them."""
    ranked = sorted(range(len(frames)), key=lambda k: brightness(previews[k]))
    seen = [stops_apart(previews[a], previews[b]) for a, b in pairwise(ranked)]
    span = sum(abs(step) for step in seen if step is not None)
    stated = [frame.stops for frame in frames if frame.stops is not None]
    differ = len(stated) == len(frames) and max(stated) - min(stated) >= _SAME_EXPOSURE
    if None not in seen and span < _SAME_EXPOSURE:
        raise ContentError(
            f"{frames[-1].name}: has the same exposure as {frames[0].name}; "
            "a set needs darker and brighter frames"
        )
    if len(stated) < len(frames):
        silent = next(frame.name for frame in frames if frame.stops is None)
        lack = f"{silent} states no exposure" if stated else "no frame states its exposure"
        return None, [_estimated(lack)]
    if not differ and not exact:
        return None, [_estimated("every frame states the same exposure")]
    for (darker, brighter), step in zip(pairwise(ranked), seen, strict=True):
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


def _chained(links: Sequence[Floats], centre: int) -> list[Floats]:
    """Movements from the frame at `centre` to every frame, through those between."""
    chain = [IDENTITY]
    for link in links[centre:]:
        chain.append(link @ chain[-1])
    for link in reversed(links[:centre]):
        chain.insert(0, np.linalg.inv(link) @ chain[0])
    return chain
