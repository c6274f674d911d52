"""What a set's previews tell: each frame's exposure and movement, and the camera's response."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.errors import ContentError
from hdrtm_cli.merging import response
from hdrtm_cli.merging.align import STILL, match, reach
from hdrtm_cli.merging.matching import as_tones, brightness, stops_apart
from hdrtm_cli.merging.model import Coding, Frame
from hdrtm_cli.scene.colour import srgb_encode
from hdrtm_cli.threads import each

SAME_EXPOSURE = 0.15  # stops
_UNMOVED = 0.2  # pixels; resampling for less would cost more sharpness than it gains
# In stops. A curve can mimic a wrong exposure, so EXIF counts for more where one is fitted.
_EXIF_DOUBT, _LINEAR_DOUBT, _NO_DOUBT = 0.025, 0.2, 1e-5


@dataclass(frozen=True)
class Survey:
    """The lists follow the frames as they were given."""

    reference: int
    stops: list[float]  # from the reference
    movements: list[Floats]  # from the reference's coordinates
    levels: response.Levels
    response: response.Response
    warnings: list[str]


def middle(exposures: Sequence[float]) -> int:
    """The index of the middle exposure, or of the darker of two."""
    return sorted(range(len(exposures)), key=exposures.__getitem__)[(len(exposures) - 1) // 2]


def survey(
    frames: Sequence[Frame], coding: Coding, reference: int | None, exact: bool, align: bool
) -> Survey:
    """`exact` says that the stated exposures are the user's, to be taken as they are."""
    shape = frames[0].preview.shape
    previews = [as_tones(frame.preview.samples, coding.curve) for frame in frames]
    stated, warnings = _credible_stops(frames, previews, exact)
    ranks = stated or [brightness(preview) for preview in previews]
    order = sorted(range(len(frames)), key=ranks.__getitem__)
    reference = middle(ranks) if reference is None else reference
    neighbours, centre = list(pairwise(order)), order.index(reference)

    # The brighter frame of a pair has the cleaner edges, so it is the one held fixed.
    matches = each(lambda pair: match(previews[pair[1]], previews[pair[0]]), neighbours)
    links = []  # from each frame to the next brighter
    for place, (pair, found) in enumerate(zip(neighbours, matches, strict=True)):
        outer, inner = (frames[k].name for k in (pair if place < centre else pair[::-1]))
        if found.other_scene:
            raise ContentError(
                f"{outer}: shows another scene than {inner}; merge the frames of one view at a time"
            )
        if align and not found.found:
            warnings.append(f"{outer} has too little in common with {inner} to be lined up with it")
        moves = found.found and reach(found.movement, shape) > _UNMOVED
        links.append(np.linalg.inv(found.movement) if moves else STILL)

    white = float(
        srgb_encode(coding.curve(np.array([frame.preview.white for frame in frames]))).min()
    )
    levels = response.find_levels([previews[k] for k in order], white, coding.linear)
    pairs = [
        response.matched_tones(previews[darker], previews[brighter], link, levels)
        for (darker, brighter), link in zip(neighbours, links, strict=True)
    ]
    steps = np.diff(sorted(stated)) if stated else None
    doubt = _NO_DOUBT if exact else _LINEAR_DOUBT if coding.linear else _EXIF_DOUBT
    curve, steps = response.fit(pairs, steps, doubt, coding.linear)
    if stated and not exact and not 1 / 3 < curve.power < 3:
        warnings.append(_estimated("the stated exposures do not fit the pictures"))
        stated, (curve, steps) = None, response.fit(pairs, None, 0, coding.linear)
    if exact and not 1 / 2 < curve.power < 2:
        warnings.append("--ev does not fit the pictures; it takes stops, not times or factors")
    for (darker, brighter), shared in zip(neighbours, pairs, strict=True):
        if not stated and not len(shared.errors):
            raise ContentError(
                f"{frames[darker].name}: nothing is well exposed both in it and in "
                f"{frames[brighter].name}; give the exposures with --ev"
            )

    stops, chain = np.r_[0, steps.cumsum()], _chained(links if align else [STILL] * len(links), centre)
    places = [order.index(k) for k in range(len(frames))]
    stops = [float(stops[place] - stops[centre]) for place in places]
    return Survey(reference, stops, [chain[place] for place in places], levels, curve, warnings)


def _credible_stops(
    frames: Sequence[Frame], previews: Sequence[Array], exact: bool
) -> tuple[list[float] | None, list[str]]:
    """The stated exposures, or None and a warning if the pictures must tell them."""
    ranked = sorted(range(len(frames)), key=lambda k: brightness(previews[k]))
    seen = [stops_apart(previews[a], previews[b]) for a, b in pairwise(ranked)]
    span = sum(abs(step) for step in seen if step is not None)
    stated = [frame.stops for frame in frames if frame.stops is not None]
    differ = len(stated) == len(frames) and max(stated) - min(stated) >= SAME_EXPOSURE
    if None not in seen and span < SAME_EXPOSURE:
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
    chain = [STILL]
    for link in links[centre:]:
        chain.append(link @ chain[-1])
    for link in reversed(links[:centre]):
        chain.insert(0, np.linalg.inv(link) @ chain[0])
    return chain
