"""What a few frames tell of a whole sequence: where its shots lie, and how each is lit.

Their number does not grow with the sequence, so every part of it can afford to read them.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hdrtm_cli.operators.meter import Readings
from hdrtm_cli.temporal.cuts import CUT_CONTEXT, MAX_FLICKER, are_unrelated
from hdrtm_cli.temporal.frames import Measurement
from hdrtm_cli.temporal.measured import MeasuredFrames
from hdrtm_cli.temporal.timeline import differ_in_kind

KEYFRAMES = 9
SAME_LIGHT = 0.5  # stops
# A moving camera looks like a cut between any two distant frames, so the search has a budget.
# It is larger where the light differs too, since missing that cut would change the exposure.
PROBES, PROBES_IF_LIGHT_DIFFERS = 20, 100


def keyframes(shot: range) -> list[int]:
    """Evenly spaced, from the first frame to the last."""
    if not shot:
        return []
    return sorted({shot[step * (len(shot) - 1) // (KEYFRAMES - 1)] for step in range(KEYFRAMES)})


def find_shots(frames: MeasuredFrames) -> list[range]:
    """Bisect between keyframes that look like two shots, down to the two frames at the cut.

    The result depends on the sequence alone, and not on what else has been measured.
    """
    probes: set[int] = set()
    cuts: set[int] = set()
    settled: set[tuple[int, int]] = set()
    new = keyframes(range(frames.length))
    while new:
        frames.fetch(new)
        probes.update(new)
        new = []
        for before, after in pairwise(sorted(probes & frames.lit.keys())):
            if (before, after) in settled:
                continue
            budget = _probes_deserved(frames.lit[before], frames.lit[after])
            between = [at for at in range(before + 1, after) if at not in probes]
            if between and len(probes) < budget:
                new.append(between[len(between) // 2])
                continue
            settled.add((before, after))
            if budget and not between:
                around = frames.timeline(range(before - CUT_CONTEXT, after + CUT_CONTEXT))
                if any(shot[0] == after for shot in around.shots):
                    cuts.add(after)
    return [range(*ends) for ends in pairwise([0, *sorted(cuts), frames.length])]


def _probes_deserved(before: Measurement, after: Measurement) -> int:
    change = abs(after.level - before.level)
    if differ_in_kind(before, after) or (before.treatment.adapts and change > MAX_FLICKER):
        return PROBES_IF_LIGHT_DIFFERS
    if not are_unrelated(before.thumbnail, after.thumbnail):
        return 0
    return PROBES_IF_LIGHT_DIFFERS if change > SAME_LIGHT else PROBES


def choose_reference(keys: Sequence[Measurement]) -> Measurement:
    """The first keyframe that shows the shot in its full light, which is then never blown out."""
    full = _sustained([key.level for key in keys])
    return next(key for key in keys if abs(key.level - full) <= SAME_LIGHT)


def held_readings(reference: Measurement, keys: Sequence[Measurement]) -> Readings:
    """The reference's, with headroom for a window or an explosion that only other frames show."""
    held = dict(reference.readings)
    for name, highest in (("highlights", _sustained), ("peak", max)):  # levels of `natural`
        levels = [float(key.readings[name][0]) for key in keys if name in key.readings]
        if name in held and highest(levels) > held[name][0] + SAME_LIGHT:
            held[name] = np.array([highest(levels)])
    return held


def _sustained(levels: Sequence[float]) -> float:
    """The second highest, since the highest may be a flash."""
    return sorted(levels)[-2] if len(levels) > 2 else max(levels)
