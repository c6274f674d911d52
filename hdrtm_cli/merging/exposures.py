"""The frames' exposures: stated ones are checked against the pixels, and missing ones estimated."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.merging import response
from hdrtm_cli.merging.matching import stops_apart
from hdrtm_cli.merging.model import Frame

_SAME_EXPOSURE = 0.15  # stops
# The standard error of a stated step, in stops. A fitted curve can mimic a wrong exposure, so EXIF
# counts for more there than in linear frames.
_EXIF_SIGMA, _LINEAR_SIGMA, _USER_SIGMA = 0.025, 0.2, 1e-5
_GROSS_ERROR = 0.6  # stops


def differing_stops(frames: Sequence[Frame]) -> list[float] | None:
    """The stated exposures, if every frame has one and they are not all the same."""
    stated = [frame.stops for frame in frames if frame.stops is not None]
    return stated if len(stated) == len(frames) and np.ptp(stated) >= _SAME_EXPOSURE else None


def stated_stops(
    frames: Sequence[Frame], previews: Sequence[Array], exact: bool, must_differ: bool
) -> tuple[list[float] | None, list[str]]:
    """The stated exposures of frames in order of brightness, or None and a warning if unusable.

    If they `must_differ`, frames that are all equally bright are an error.
    """
    if len(frames) == 1:
        return None, []
    seen = [stops_apart(*pair) for pair in pairwise(previews)]
    span = sum(abs(step) for step in seen if step is not None)
    if must_differ and None not in seen and span < _SAME_EXPOSURE:
        first, *_, last = sorted(frame.name for frame in frames)
        raise FileError(
            Cause.UNMERGEABLE,
            f"has the same exposure as {first}",
            remedy="a set needs darker and brighter frames",
            path=last,
        )
    stated = [frame.stops for frame in frames if frame.stops is not None]
    if len(stated) < len(frames):
        unstated = next(frame.name for frame in frames if frame.stops is None)
        lack = f"{unstated} states no exposure" if stated else "no frame states its exposure"
        return None, [_estimated(lack)]
    if not exact and not differing_stops(frames):
        return None, [_estimated("every frame states the same exposure")]
    for (darker, brighter), step in zip(pairwise(range(len(frames))), seen, strict=True):
        if step is not None and step > 0.5 and stated[brighter] - stated[darker] < step / 4:
            problem = f"is brighter than {frames[darker].name}"
            if exact:
                raise FileError(
                    Cause.UNMERGEABLE,
                    f"{problem}, which --ev does not allow for",
                    remedy="list the stops in the order of the frames, higher for brighter",
                    path=frames[brighter].name,
                )
            return None, [_estimated(f"{frames[brighter].name} {problem}, against their EXIF")]
    return stated, []


def fit(
    names: Sequence[str],
    pairs: Sequence[response.Pairs],
    stated: Sequence[float] | None,
    exact: bool,
    linear: bool,
) -> tuple[response.Response, Floats, list[str]]:
    """The response, the stops from each frame to the next, and any warning about stated ones."""
    if stated is None:
        for (darker, brighter), shared in zip(pairwise(names), pairs, strict=True):
            if not len(shared.errors):
                raise FileError(
                    Cause.UNMERGEABLE,
                    f"nothing is well exposed both in it and in {brighter}",
                    remedy="give the exposures with --ev",
                    path=darker,
                )
        return *response.fit(pairs, np.zeros(len(pairs)), None, linear), []

    stated_steps = np.diff(stated)
    sigma = _USER_SIGMA if exact else _LINEAR_SIGMA if linear else _EXIF_SIGMA
    curve, steps = response.fit(pairs, stated_steps, sigma, linear)
    if 0.45 < curve.power < 2.2 and abs(steps - stated_steps).max() < _GROSS_ERROR:
        return curve, steps, []
    if exact:
        return curve, steps, ["--ev does not fit the pictures; it takes stops, not times"]
    # Stated steps still stand in for a pair of frames that has nothing to compare.
    curve, steps = response.fit(pairs, stated_steps, None, linear)
    return curve, steps, [_estimated("the stated exposures do not fit")]


def _estimated(reason: str) -> str:
    return f"{reason}, so the exposures are estimated from the pictures; --ev can give them"
