"""The measured frames of a sequence, its shots and fades, and each frame's correction."""

from itertools import groupby, pairwise

from hdrtm_cli.config import Settings
from hdrtm_cli.temporal.cuts import CutDetector, exposure_jumps
from hdrtm_cli.temporal.fades import brightness_limit, find_fades
from hdrtm_cli.temporal.frames import Correction, FrameStatistics, Measurement
from hdrtm_cli.temporal.smoothing import corrections


class Timeline:
    """One sequence's frames, by index. `add` them in order, `find_shots`, then `correct` each.

    A frame that could not be read is never added. Before `correct`, the `statistics` of each frame
    in `fades` must be measured again with that fade undone.
    """

    def __init__(self, length: int) -> None:
        self.length = length
        self.statistics: dict[int, FrameStatistics] = {}
        self.fades: dict[int, float] = {}  # stops, below 0
        self.faded_to_black: set[int] = set()  # the black frames that a fade leads to or from
        self._black: set[int] = set()
        self._limits: dict[int, float] = {}
        self._detector = CutDetector()

    def add(self, at: int, measurement: Measurement | None) -> None:
        if measurement:
            self.statistics[at] = measurement.statistics
            self._detector.add(measurement.thumbnail)
        else:
            self._black.add(at)

    def find_shots(self) -> list[range]:
        """A shot ends at a cut, a change of size or a jump in exposure. Also fills in `fades`."""
        lit, starts = list(self.statistics), []
        shapes = [frame.shape for frame in self.statistics.values()]
        resized = [at for at in range(1, len(lit)) if shapes[at] != shapes[at - 1]]
        for start, stop in pairwise(sorted({0, *self._detector.cuts(), *resized, len(lit)})):
            part, level = lit[start:stop], self._detector.levels(start, stop)
            fades = find_fades(
                level,
                black_before=[at - 1 in self._black for at in part],
                black_after=[at + 1 in self._black for at in part],
            )
            faded = {at: fade for at, fade in zip(part, fades.tolist(), strict=True) if fade}
            self.fades |= faded
            self._limits |= {at: brightness_limit(at, faded, self._black) for at in faded}
            starts += [part[at] for at in [0, *exposure_jumps(level - fades)]]

        for is_black, group in groupby(range(self.length), self._black.__contains__):
            run = list(group)
            if is_black and (run[0] - 1 in self.fades or run[-1] + 1 in self.fades):
                self.faded_to_black.update(run)
        return [range(*ends) for ends in pairwise([0, *starts[1:], self.length])]

    def correct(self, shot: range, settings: Settings) -> dict[int, Correction]:
        """The corrections of the shot's lit frames, whose statistics are then forgotten."""
        lit = [at for at in shot if at in self.statistics]
        found = corrections([self.statistics.pop(at) for at in lit], settings)
        by_frame = dict(zip(lit, found, strict=True))
        for at in by_frame.keys() & self.fades.keys():
            unfaded, fade = by_frame[at], self.fades[at]
            by_frame[at] = unfaded._replace(
                gain=unfaded.gain - fade, fade=fade, limit=self._limits[at]
            )
        return by_frame
