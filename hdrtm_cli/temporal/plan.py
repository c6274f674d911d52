"""From a sequence's measurements to the correction of each frame that is wanted.

Where the file sets the exposure, the light is the author's: every frame of a shot is rendered with
the readings of one keyframe, as if by a fixed view. Where the operator sets it, the readings are
smoothed over each frame's neighbours, and frames dimmer than that keyframe are shown darker.

Either way a frame depends on its keyframes and a bounded span of neighbours, and on nothing else.
So any part of a sequence comes out as it would in the whole.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from hdrtm_cli.temporal.cuts import CUT_CONTEXT, LONGEST_FLASH, level_change
from hdrtm_cli.temporal.fades import LEAST_FALL, LONGEST_FADE, LONGEST_HOLD
from hdrtm_cli.temporal.frames import Correction, Measurement
from hdrtm_cli.temporal.keyframes import choose_reference, find_shots, held_readings, keyframes
from hdrtm_cli.temporal.measured import Measure, MeasuredFrames
from hdrtm_cli.temporal.smoothing import darkening, flicker, smooth_readings, smoothing_reach
from hdrtm_cli.temporal.timeline import Timeline


class FramePlan(NamedTuple):
    span: range  # the frames that it depends on, besides its shot's keyframes
    correction: Correction | None = None  # None to render it as a still
    faded_to_black: bool = False


class SequencePlan:
    """Frames go by their index in the sequence."""

    def __init__(self, length: int, measure: Measure) -> None:
        self._frames = MeasuredFrames(length, measure)
        self._changes: dict[tuple[int, int], float] = {}
        self.shots = find_shots(self._frames)

    def plan(self, shot: range, wanted: Sequence[int]) -> dict[int, FramePlan]:
        """For some frames of one shot, in rising order."""
        self._frames.fetch(keyframes(shot))
        keys = [self._frames.lit[at] for at in keyframes(shot) if at in self._frames.lit]
        if not keys:  # as for a few frames between long runs of black
            self._frames.fetch(shot)
            keys = [self._frames.lit[at] for at in shot if at in self._frames.lit]
        if not keys:
            return {at: FramePlan(range(at, at + 1)) for at in wanted}
        reference = choose_reference(keys)
        held = Correction(held_readings(reference, keys), reference.treatment)
        if not reference.treatment.needs_neighbours:
            return {at: FramePlan(range(at, at + 1), held) for at in wanted}

        spans = self._measure_spans(wanted, reference.treatment.radius)
        plans = {}
        for window in _joined(spans.values()):
            timeline = self._frames.timeline(window)
            corrections: dict[int, Correction] = {}
            for lit in timeline.shots:
                if not spans.keys().isdisjoint(lit):
                    corrections |= self._correct(lit, timeline, reference, held)
            for at in spans.keys() & window:
                plans[at] = FramePlan(spans[at], corrections.get(at), at in timeline.faded_to_black)
        return plans

    def _correct(
        self, lit: Sequence[int], timeline: Timeline, reference: Measurement, held: Correction
    ) -> dict[int, Correction]:
        """For the lit frames between two cuts."""
        frames = [self._frames.lit[at] for at in lit]
        fades = [timeline.fades.get(at, 0.0) for at in lit]
        treatment = frames[0].treatment
        gains = [0.0] * len(lit)
        if treatment.deflickers:
            cells = [frame.cells - fade for frame, fade in zip(frames, fades, strict=True)]
            gains = [-stops for stops in flicker(cells, treatment.radius)]

        if treatment.adapts:
            # The operator would undo a fade, so it gets the unfaded frame, and is then dimmed.
            unfaded = self._frames.unfaded(
                {at: timeline.fades[at] for at in timeline.fades.keys() & lit}
            )
            frames = [unfaded.get(at, self._frames.lit[at]) for at in lit]
            readings = smooth_readings([frame.readings for frame in frames], treatment.radius)
            dimming = [reference.level - frame.level for frame in frames]
            darker = darkening(dimming, treatment.radius, treatment.trend)
            corrections = [
                Correction(readings[at], treatment, gains[at] - fade, darker[at] + fade)
                for at, fade in enumerate(fades)
            ]
        else:
            corrections = [held._replace(gain=gain) for gain in gains]

        by_frame = dict(zip(lit, corrections, strict=True))
        if treatment.eases_fades:
            for at in timeline.fades.keys() & lit:
                by_frame[at] = by_frame[at]._replace(
                    fade=timeline.fades[at], limit=timeline.limits[at]
                )
        return by_frame

    def _measure_spans(self, wanted: Sequence[int], radius: int) -> dict[int, range]:
        """Each frame's span, all measured. Measuring may show that a span has to grow."""
        while True:
            spans = {
                at: range(self._span_end(at, -1, radius), self._span_end(at, 1, radius) + 1)
                for at in wanted
            }
            if not self._frames.fetch(at for window in _joined(spans.values()) for at in window):
                return spans

    def _span_end(self, at: int, direction: int, radius: int) -> int:
        """The furthest frame in that direction that can change this one's correction.

        That is past the frames that are smoothed, those that could show a jump or a fade's floor
        among them, the rest of any fade, and then what it takes to find that fade's top and a cut.
        """
        last = self._frames.length - 1 if direction > 0 else 0
        onward = self._perhaps_lit(range(at + direction, last + direction, direction))
        flash = LONGEST_FLASH + 1
        edge = next(islice(onward, smoothing_reach(radius) + flash + LONGEST_HOLD - 1, None), last)
        first_change = 0.0
        for following in islice(onward, LONGEST_FADE):
            change = self._change(edge, following)
            first_change = first_change or change
            if abs(change) <= LEAST_FALL or change * first_change < 0:
                break
            edge = following
        return next(islice(onward, flash + CUT_CONTEXT - 1, None), last)

    def _perhaps_lit(self, indices: range) -> Iterator[int]:
        return (at for at in indices if at in self._frames.lit or at not in self._frames.tried)

    def _change(self, first: int, second: int) -> float:
        """In stops, from the earlier frame to the later; 0 until both are measured."""
        lit, pair = self._frames.lit, (min(first, second), max(first, second))
        if pair not in self._changes and first in lit and second in lit:
            self._changes[pair] = level_change(lit[pair[0]].thumbnail, lit[pair[1]].thumbnail)
        return self._changes.get(pair, 0.0)


def _joined(spans: Iterable[range]) -> list[range]:
    """The union of the spans, as ranges that do not touch."""
    windows: list[range] = []
    for span in sorted(spans, key=lambda span: span.start):
        if windows and span.start <= windows[-1].stop:
            windows[-1] = range(windows[-1].start, max(windows[-1].stop, span.stop))
        else:
            windows.append(span)
    return windows
