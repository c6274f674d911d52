"""Read the CSV files that the report's rating mode saves, even if a spreadsheet resaved them."""

import csv
import io
import re
import statistics
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from hdrtm_cli.config.presets import decode_text
from hdrtm_cli.errors import Cause, FileError, as_file_error
from hdrtm_cli.formats.files import file_identity, open_regular
from hdrtm_cli.research.bench.results import Row
from hdrtm_cli.research.bench.tables import FORMULA_STARTS

LARGEST_FILE = 16 << 20
SCORES = {half / 2 for half in range(2, 17)}


def opinion_scores(paths: Sequence[str], warn: Callable[[str], None]) -> list[Row]:
    """Each operator's mean and sample deviation over all viewers and scenes, best first."""
    scores = defaultdict(list)
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    files: set[object] = set()
    contents: dict[bytes, str] = {}
    for path in paths:
        identity = file_identity(path) or path
        if identity in files:
            warn(f"{path}: this file is named more than once; it counts once")
            continue
        files.add(identity)
        with as_file_error(path):
            data = _read(path)
            ratings = _ratings(decode_text(_as_unicode(data)))
        if contents.setdefault(data, path) != path:
            warn(f"{path}: the same ratings as {contents[data]}; both count")
        accented = [operator for operator, _ in ratings if not operator.isascii()]
        if accented and _as_unicode(data) != data:
            warn(f"{path}: not UTF-8, so read as Windows-1252, as in '{accented[0]}'")
        for operator, score in ratings:
            # A comparison never has two operators whose names differ only in case.
            scores[operator.casefold()].append(score)
            spellings[operator.casefold()][operator] += 1
    rows: list[Row] = [
        {
            "operator": spellings[key].most_common(1)[0][0],
            "ratings": len(values),
            "mean": statistics.fmean(values),
            "deviation": statistics.stdev(values) if len(values) > 1 else None,
        }
        for key, values in scores.items()
    ]
    return sorted(rows, key=lambda row: (-row["mean"], row["operator"]))


def _read(path: str) -> bytes:
    with open_regular(path) as file:
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise FileError(Cause.TOO_LARGE, f"a ratings file may be at most {LARGEST_FILE >> 20} MiB")
    return data


def _as_unicode(data: bytes) -> bytes:
    """Re-encode bytes that are not valid UTF-8 from Windows-1252, which Excel uses for CSV."""
    if 0 in data:  # UTF-16 or -32
        return data

    def legacy(found: re.Match[str]) -> str:
        return found[0].encode(errors="surrogateescape").decode("cp1252", "replace")

    return re.sub("[\udc80-\udcff]+", legacy, data.decode(errors="surrogateescape")).encode()


def _normalised_name(name: str) -> str:
    """Compose accents (NFC), and repair UTF-8 that a spreadsheet read as Windows-1252: Ã© to é."""
    with suppress(UnicodeError):
        name = name.encode("cp1252").decode()
    return unicodedata.normalize("NFC", name)


def _ratings(text: str) -> list[tuple[str, float]]:
    ratings = []
    for line, operator, written in _records(text):
        if not written:  # not rated
            continue
        try:
            score = float(unicodedata.normalize("NFKC", written).lstrip("'").replace(",", "."))
        except ValueError:
            score = 0
        if score not in SCORES:
            raise FileError(
                Cause.UNSUITABLE, f"line {line}: a score is from 1 to 8 in halves, not '{written}'"
            )
        if not operator:
            raise FileError(Cause.UNSUITABLE, f"line {line}: the operator's name is missing")
        if "\N{REPLACEMENT CHARACTER}" in operator:
            raise FileError(
                Cause.UNSUITABLE,
                f"line {line}: unknown text encoding",
                remedy="save the file as UTF-8",
            )
        guarded = operator[0] == "'" and operator[1:].lstrip().startswith(FORMULA_STARTS)
        ratings.append((_normalised_name(operator[1:] if guarded else operator), score))
    if not ratings:
        raise FileError(Cause.UNSUITABLE, "the file holds no ratings")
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
                    raise FileError(
                        Cause.UNSUITABLE, f"line {reader.line_num}: more values than headings"
                    )
                elif headings:
                    fields = dict(zip(headings, cells, strict=False))
                    yield reader.line_num, fields.get("operator", ""), fields.get("score", "")
        except csv.Error as error:
            raise FileError(Cause.UNSUITABLE, f"line {reader.line_num}: not CSV: {error}") from None
        if headings:
            return
    raise FileError(
        Cause.UNSUITABLE, "no 'operator' and 'score' columns; expected a report's saved ratings"
    )
