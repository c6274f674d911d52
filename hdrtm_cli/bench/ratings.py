"""The CSV files that the report's rating mode saves, perhaps since passed through a spreadsheet."""

import csv
import io
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence

from hdrtm_cli.bench.results import Row
from hdrtm_cli.bench.tables import FORMULA_STARTS
from hdrtm_cli.errors import ContentError, blaming
from hdrtm_cli.formats.files import open_regular
from hdrtm_cli.presets import decode_text

LARGEST_FILE = 16 << 20
SCORES = {half / 2 for half in range(2, 17)}


def opinion_scores(paths: Sequence[str]) -> list[Row]:
    """Each operator's mean and sample deviation over all viewers and scenes, best first."""
    scores = defaultdict(list)
    for path in paths:
        with blaming(path):
            for operator, score in _ratings(_read(path)):
                scores[operator].append(score)
    rows: list[Row] = [
        {
            "operator": operator,
            "ratings": len(values),
            "mean": statistics.fmean(values),
            "deviation": statistics.stdev(values) if len(values) > 1 else None,
        }
        for operator, values in scores.items()
    ]
    return sorted(rows, key=lambda row: (-row["mean"], row["operator"]))


def _read(path: str) -> str:
    with open_regular(path) as file:
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise ContentError(f"a ratings file may be at most {LARGEST_FILE >> 20} MiB")
    return decode_text(data)


def _ratings(text: str) -> list[tuple[str, float]]:
    ratings = []
    for line, operator, spelt in _records(text):
        if not spelt:  # not rated
            continue
        try:
            score = float(spelt.lstrip("'").replace(",", "."))
        except ValueError:
            score = 0
        if score not in SCORES:
            raise ContentError(f"line {line}: a score is from 1 to 8 in halves, not '{spelt}'")
        if not operator:
            raise ContentError(f"line {line}: the operator's name is missing")
        if "\N{REPLACEMENT CHARACTER}" in operator:
            raise ContentError(f"line {line}: unknown text encoding; save the file as UTF-8")
        guarded = operator[0] == "'" and operator[1:].lstrip().startswith(FORMULA_STARTS)
        ratings.append((operator[guarded:], score))
    if not ratings:
        raise ContentError("the file holds no ratings")
    return ratings


def _records(text: str) -> Iterator[tuple[int, str, str]]:
    """The line, operator and score of each row below the headings, whatever the delimiter."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        headings: list[str] = []
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                lowered = [cell.lower() for cell in cells]
                if {"operator", "score"} <= set(lowered):
                    headings = lowered
                elif headings and any(cells[len(headings) :]):
                    raise ContentError(f"line {reader.line_num}: more values than headings")
                elif headings:
                    fields = dict(zip(headings, cells, strict=False))
                    yield reader.line_num, fields.get("operator", ""), fields.get("score", "")
        except csv.Error as error:
            raise ContentError(f"line {reader.line_num}: not CSV: {error}") from None
        if headings:
            return
    raise ContentError("no 'operator' and 'score' columns; expected a report's saved ratings")
