"""Plans for long sequences, from made measurements."""

import numpy as np
import pytest

from hdrtm_cli.temporal.frames import Measurement, Treatment
from hdrtm_cli.temporal.plan import SequencePlan

METERED = Treatment(("made", None), True, True, True, radius=2, trend=0.4)
HELD = Treatment(("made", None), False, False, False, radius=2, trend=0.4)
VIEWS = np.random.default_rng(0).normal(size=(50, 32, 32)).astype(np.float32)


class Footage:
    """Each frame is a view and its stops. −inf is black, and NaN cannot be read."""

    def __init__(self, views, stops, treatment=METERED):
        self.views, self.stops, self.treatment = views, stops, treatment
        self.reads = 0

    def measure(self, fades):
        self.reads += len(fades)
        readable = (at for at in fades if not np.isnan(self.stops[at]))
        return {at: self.frame(at, self.stops[at] - fades[at]) for at in readable}

    def frame(self, at, stops):
        if stops == -np.inf:
            return None
        thumbnail = VIEWS[self.views[at] % len(VIEWS)] + np.float32(stops)
        readings = {"level": np.array([stops])}
        return Measurement(readings, thumbnail, thumbnail[0], stops, (9, 9), self.treatment)

    def plan(self, wanted):
        plan, found = SequencePlan(len(self.stops), self.measure), {}
        for shot in plan.shots:
            if due := [at for at in wanted if at in shot]:
                found |= plan.plan(shot, due)
        return found


def eventful(seed):
    """Flicker, sunsets, short and long fades, cuts, jumps, and black and broken frames."""
    random, views, stops = np.random.default_rng(seed), [], []
    view, level = 0, 0.0
    while len(stops) < 170:
        length = random.integers(3, 70)
        fade = np.log2(np.linspace(1, 0, length + 1)[:-1]) * random.choice([1, 2.2])
        part = [
            random.uniform(-0.3, 0.3, length),
            np.arange(length) * random.uniform(-0.2, 0.2),
            [*fade, -np.inf, -np.inf, *fade[::-1]],
            [*fade, *[-16] * 7],
            [0, np.nan, 0, -np.inf, 3, 0],
        ][random.integers(5)]
        views += [view] * len(part)
        stops += [*np.add(part, level)]
        view += random.random() < 0.3
        level += random.choice([0, 0, 1, -3])
    return Footage(views, stops)


@pytest.mark.parametrize("seed", range(4))
def test_any_part_is_planned_exactly_as_in_the_whole(seed):
    footage = eventful(seed)
    whole = footage.plan(range(len(footage.stops)))
    for start in range(0, len(footage.stops), 23):
        for at, frame in footage.plan(range(start, start + 3)).items():
            np.testing.assert_equal(frame, whole[at], f"frame {at}")


@pytest.mark.parametrize(
    ("treatment", "moving", "most_reads"),
    [(METERED, False, 70), (HELD, False, 9), (HELD, True, 60)],
)
def test_a_part_reads_a_bounded_number_of_frames(treatment, moving, most_reads):
    for length in (400, 100_000):
        views = np.arange(length) // 7 if moving else np.zeros(length, int)
        footage = Footage(views, np.random.default_rng(0).uniform(-0.2, 0.2, length), treatment)
        footage.plan(range(200, 210))
        assert footage.reads <= most_reads


def test_a_long_night_stays_dark_and_a_dimmer_shot_after_a_cut_does_not():
    dusk = np.concatenate([np.zeros(500), np.linspace(0, -10, 500), np.full(2000, -10)])
    footage = Footage([0] * 3000 + [1] * 1000, [*dusk, *np.full(1000, -8)])
    plans = footage.plan([100, 750, 1500, 2990, 3005, 3500])
    day, evening, night, late, *other = (frame.correction.exposure for frame in plans.values())
    assert day == 0 and night < evening < -1 and late == pytest.approx(night) and other == [0, 0]


def test_neither_a_flash_nor_a_fade_in_at_a_keyframe_sets_a_shots_exposure():
    stops = np.zeros(81)
    stops[:8], stops[40] = np.linspace(-6, -1, 8), 6
    plans = Footage([0] * 81, stops, HELD).plan(range(81))
    assert {frame.correction.readings["level"][0] for frame in plans.values()} == {0}
