"""The cuts and fades in a run of consecutive frames."""

from collections.abc import Container, Mapping
from itertools import groupby, pairwise

from hdrtm_cli.temporal.cuts import CutDetector, exposure_jumps
from hdrtm_cli.temporal.fades import brightness_limit, find_fades
from hdrtm_cli.temporal.frames import Measurement


class Timeline:
    """Frames go by their index in the sequence. One that is neither lit nor black is unreadable."""

    def __init__(
        self, window: range, measured: Mapping[int, Measurement], black: Container[int]
    ) -> None:
        self.shots: list[list[int]] = []  # the lit frames of each
        self.fades: dict[int, float] = {}  # stops, below 0
        self.limits: dict[int, float] = {}  # for the faded frames; see `brightness_limit`
        self.faded_to_black: set[int] = set()  # the black frames that a fade leads to or from

        lit = [at for at in window if at in measured]
        frames = [measured[at] for at in lit]
        detector = CutDetector()
        for frame in frames:
            detector.add(frame.thumbnail)
        changes = [at for at in range(1, len(lit)) if differ_in_kind(frames[at - 1], frames[at])]
        for start, stop in pairwise(sorted({0, *detector.cuts(), *changes, len(lit)})):
            part, level = lit[start:stop], detector.levels(start, stop)
            fades = find_fades(
                level,
                black_before=[at - 1 in black for at in part],
                black_after=[at + 1 in black for at in part],
            )
            faded = {at: fade for at, fade in zip(part, fades.tolist(), strict=True) if fade}
            self.fades |= faded
            self.limits |= {at: brightness_limit(at, faded, black) for at in faded}
            # Under a fixed exposure, a jump is a light switch, and the shot goes on.
            jumps = exposure_jumps(level - fades) if frames[start].treatment.adapts else []
            self.shots += [part[first:end] for first, end in pairwise([0, *jumps, len(part)])]

        for is_black, group in groupby(window, black.__contains__):
            run = list(group)
            if is_black and (run[0] - 1 in self.fades or run[-1] + 1 in self.fades):
                self.faded_to_black.update(run)


def differ_in_kind(first: Measurement, second: Measurement) -> bool:
    return first.shape != second.shape or first.treatment != second.treatment
