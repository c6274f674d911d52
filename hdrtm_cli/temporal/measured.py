"""A sequence's measurements, taken only as they are needed."""

from collections.abc import Callable, Iterable, Mapping

from hdrtm_cli.temporal.frames import Measurement
from hdrtm_cli.temporal.timeline import Timeline

# Takes each frame's index and the fade to undo. It gives None for a black frame, and leaves out
# one that cannot be read.
Measure = Callable[[Mapping[int, float]], Mapping[int, Measurement | None]]


class MeasuredFrames:
    def __init__(self, length: int, measure: Measure) -> None:
        self.length = length
        self.lit: dict[int, Measurement] = {}
        self.black: set[int] = set()
        self.tried: set[int] = set()
        self._measure = measure

    def fetch(self, indices: Iterable[int]) -> bool:
        """Measure those that were not tried before, and say whether there were any."""
        new = sorted(set(indices) - self.tried)
        self.tried.update(new)
        for at, measurement in self._measure(dict.fromkeys(new, 0.0)).items():
            if measurement:
                self.lit[at] = measurement
            else:
                self.black.add(at)
        return bool(new)

    def unfaded(self, fades: Mapping[int, float]) -> dict[int, Measurement]:
        """Those frames, measured again as they were before their fade."""
        return {at: frame for at, frame in self._measure(fades).items() if frame}

    def timeline(self, window: range) -> Timeline:
        window = range(max(window.start, 0), min(window.stop, self.length))
        self.fetch(window)
        return Timeline(window, self.lit, self.black)
