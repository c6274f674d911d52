"""The page of our own results says what its table shows."""

import re

import pytest

from hdrtm_cli.research.bench.differences import Difference
from quality import beside_the_paper
from support import ROOT


def test_the_papers_place_is_stated_with_the_intervals():
    scores = {"wls": 0.8, "paper": 0.87, "att": 0.92, "lep": 0.88, "mai": 0.9}
    intervals = {"wls": (-0.09, -0.05), "lep": (-0.01, 0.03), "mai": (0.01, 0.05)}
    text = beside_the_paper(
        [{"operator": name, "tmqi": score} for name, score in scores.items()],
        {
            name: Difference(name, "paper", "tmqi", 30, 0, *ends, 0, 0)
            for name, ends in intervals.items()
        },
    )
    assert "third of these 4" in text
    assert [line.split(" | ")[-1] for line in text.splitlines()[-4:]] == [
        "better [+0.0100, +0.0500] |",
        "no clear difference [-0.0100, +0.0300] |",
        "- |",
        "worse [-0.0900, -0.0500] |",
    ]


def test_the_readme_has_the_pages_figures_and_the_strongest_baselines():
    page, readme = (
        (ROOT / name).read_text("utf-8") for name in ("docs/results/quality-photos.md", "README.md")
    )
    measured = re.findall(
        r"^\| (\S+) \| 30 \|(?: 0 \|)? (0\.\d+) \| (0\.\d+) \|", page, re.MULTILINE
    )
    scores = {name: (float(tmqi), float(fidelity)) for name, tmqi, fidelity in measured}
    quoted = re.findall(r"^\| `(\S+)`[^|]*\| (0\.\d+) \| (0\.\d+) \|", readme, re.MULTILINE)
    assert {"natural", "paper", "att", "khan-pq"} <= {name for name, *_ in quoted}
    for name, tmqi, fidelity in quoted:
        assert (float(tmqi), float(fidelity)) == pytest.approx(scores[name], abs=6e-4)
    assert "comparing.md#terms-of-use" in readme
