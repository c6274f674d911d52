"""Paired differences, and the tables that are exported with them."""

import numpy as np
import pytest
from scipy import stats

from hdrtm_cli.research.bench.differences import bootstrap_interval, paired_differences
from hdrtm_cli.research.bench.results import Cell, by_operator
from hdrtm_cli.research.bench.scoring import Pair
from hdrtm_cli.research.bench.summary import Summary


def cells_of(scores, metric="tmqi"):
    """From each operator's score on each scene, where None is a failure."""
    return [
        Cell(
            Pair("", "", f"scene {index}", name), *([{}, "failed"] if x is None else [{metric: x}])
        )
        for name, values in scores.items()
        for index, x in enumerate(values)
    ]


def test_the_interval_agrees_with_scipys_on_skewed_scores():
    values = np.random.default_rng(1).exponential(size=30)
    theirs = stats.bootstrap(
        [values], np.mean, method="percentile", n_resamples=100_000, random_state=2
    )
    assert bootstrap_interval(values) == pytest.approx(tuple(theirs.confidence_interval), abs=0.03)
    assert bootstrap_interval(values[::-1]) == bootstrap_interval(values)


def test_pairing_finds_a_small_steady_gain_among_scenes_that_differ_widely():
    random = np.random.default_rng(0)
    base = random.uniform(0.5, 0.9, 20)
    scores = {"base": base, "steady": base + random.normal(0.01, 0.002, 20), "mixed": base[::-1]}
    steady, mixed = paired_differences(cells_of(scores), "base")
    assert 0.008 < steady.low < steady.difference < steady.high < 0.012 and steady.wins == 20
    assert mixed.low < -0.03 and mixed.high > 0.03 and mixed.wins == mixed.losses == 10


def test_only_shared_scenes_count_and_a_lower_nlpd_wins():
    scores = {"a": [0.3, 0.1, 0.2, None, 0.5], "base": [0.4, 0.4, 0.2, 0.9, None], "b": [0.5]}
    several, single = paired_differences(cells_of(scores, "nlpd"), "base")
    assert (several.scenes, several.wins, several.losses) == (3, 2, 0)
    assert several.difference == pytest.approx(-0.4 / 3)
    assert (single.low, single.high, single.text) == (None, None, "+0.1000")


def test_names_stay_text_in_markdown_and_latex():
    cells = cells_of({"base": [0.5, 0.7], "[a_1] 5% & \\b{|}<i>*": [0.75, 0.95], "lost": [None]})
    summary = Summary(by_operator(cells), paired_differences(cells, "base"))
    assert summary.as_markdown().decode().splitlines()[2:7] == [
        "| Operator | Scenes | TMQI | ΔTMQI | Wins |",
        "| --- | ---: | ---: | ---: | ---: |",
        "| base | 2 | 0.6000 | - | - |",
        r"| \[a\_1\] 5% \& \\b{\|}\<i\>\* | 2 | **0.8500** | +0.2500 [+0.2500, +0.2500] | 2/2 |",
        "| lost | 0 | - | - | - |",
    ]
    assert summary.as_latex().decode().splitlines()[2:] == [
        r"\begin{tabular}{lrrrr}",
        r"\hline",
        r"Operator & Scenes & TMQI & $\Delta$TMQI & Wins \\",
        r"\hline",
        r"base & 2 & 0.6000 & - & - \\",
        r"{[}a\_1] 5\% \& \textbackslash{}b\{\textbar{}\}\textless{}i\textgreater{}{*} & 2 & "
        r"\textbf{0.8500} & $+0.2500\;[+0.2500, +0.2500]$ & 2/2 \\",
        r"lost & 0 & - & - & - \\",
        r"\hline",
        r"\end{tabular}",
    ]
