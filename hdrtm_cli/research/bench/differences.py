"""Paired differences between operators, with bootstrap confidence intervals."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.research.bench.results import Cell
from hdrtm_cli.research.bench.tables import COLUMNS

SCORES = ("tmqi", "fidelity", "naturalness", "nlpd", "sds")
RESAMPLES = 10_000
FEW_SCENES = 10  # with fewer, a percentile interval covers much less than 95%


class Difference(NamedTuple):
    """An operator's score minus the baseline's, over the scenes on which both succeeded."""

    operator: str
    baseline: str
    metric: str
    scenes: int
    difference: float  # the mean
    low: float | None  # its 95% interval; None for a single scene
    high: float | None
    wins: int  # scenes on which the operator scores better
    losses: int

    @property
    def interval_text(self) -> str:
        return "" if self.low is None else f"[{self.low:+.4f}, {self.high:+.4f}]"

    @property
    def text(self) -> str:
        return f"{self.difference:+.4f} {self.interval_text}".strip()

    @property
    def wins_text(self) -> str:
        return f"{self.wins}/{self.scenes}"


def choose_baseline(wanted: str | None, operators: Sequence[str]) -> str:
    """The operator that `--baseline` names, or else the first."""
    if wanted is None:
        return operators[0]
    for operator in operators:
        if operator.casefold() == wanted.rstrip("/").casefold():
            return operator
    raise ConfigError(f"--baseline must be one of {', '.join(operators)}, not '{wanted}'")


def paired_differences(cells: Sequence[Cell], baseline: str) -> list[Difference]:
    """One for each score of each operator other than the baseline."""
    base = {cell.pair.scene: cell for cell in cells if cell.pair.operator == baseline}
    gaps = defaultdict(list)
    for cell in cells:
        partner = base.get(cell.pair.scene)
        if partner is None or partner is cell:
            continue
        for metric in SCORES:
            if metric in cell.figures and metric in partner.figures:
                gap = cell.figures[metric] - partner.figures[metric]
                gaps[cell.pair.operator, metric].append(gap)
    return [_summarise(*names, baseline, np.array(values)) for names, values in gaps.items()]


def _summarise(operator: str, metric: str, baseline: str, gaps: Floats) -> Difference:
    low, high = bootstrap_interval(gaps) if len(gaps) > 1 else (None, None)
    gains = COLUMNS[metric].better * gaps
    wins, losses = int(np.sum(gains > 0)), int(np.sum(gains < 0))
    mean = float(gaps.mean())
    return Difference(operator, baseline, metric, len(gaps), mean, low, high, wins, losses)


def bootstrap_interval(values: Floats) -> tuple[float, float]:
    """The 2.5th and 97.5th percentiles of the mean, over resamples drawn with replacement.

    B. Efron and R. Tibshirani, "An Introduction to the Bootstrap", 1993. The seed is fixed and the
    values are sorted, so the same scores always give the same interval.
    """
    resamples = np.random.default_rng(0).choice(np.sort(values), (RESAMPLES, len(values)))
    low, high = np.percentile(resamples.mean(axis=1), (2.5, 97.5))
    return float(low), float(high)


def explanation(differences: Sequence[Difference]) -> str:
    note = (
        f"Δ is the mean paired difference from {differences[0].baseline}, with its 95% bootstrap "
        "interval. Wins counts the scenes with a better score."
    )
    if any(1 < difference.scenes < FEW_SCENES for difference in differences):
        note += f" With fewer than {FEW_SCENES} scenes, the intervals are too narrow."
    return note
