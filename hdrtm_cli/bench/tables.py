"""Rows as aligned text, Markdown and CSV."""

import csv
import io
from collections.abc import Sequence

from hdrtm_cli.bench.results import Row
from hdrtm_cli.errors import printable

# Each column's heading and format, in the order shown.
COLUMNS = {
    "operator": ("Operator", ""),
    "ldr": ("Picture", ""),
    "scenes": ("Scenes", "d"),
    "failed": ("Failed", "d"),
    "tmqi": ("TMQI", ".4f"),
    "fidelity": ("S", ".4f"),
    "naturalness": ("N", ".4f"),
    "worst_tmqi": ("Worst TMQI", ".4f"),
    "nlpd": ("NLPD", ".4f"),
    "sds": ("SDS", ".4f"),
    "clipped": ("Clipped", ".1%"),
    "compute_seconds": ("Compute s", ".3f"),
    "process_seconds": ("Process s", ".3f"),
    "peak_mib": ("Peak MiB", ".0f"),
    "ratings": ("Ratings", "d"),
    "mean": ("Mean opinion", ".2f"),
    "deviation": ("Deviation", ".2f"),
}
NLPD_NOTE = "NLPD (lower is better) takes the scene as 5 to 10000 cd/m², the display as 5 to 300."
FORMULA_STARTS = ("=", "+", "-", "@", "'")


def grid(rows: Sequence[Row]) -> list[list[str]]:
    """The headings, and then each row's values as text."""
    keys = [key for key in COLUMNS if any(key in row for row in rows)]
    if not any(row.get("failed") for row in rows) and "failed" in keys:
        keys.remove("failed")

    def spell(row: Row, key: str) -> str:
        return "-" if row.get(key) is None else printable(format(row[key], COLUMNS[key][1]))

    return [[COLUMNS[key][0] for key in keys], *([spell(row, key) for key in keys] for row in rows)]


def as_text(rows: Sequence[Row]) -> str:
    lines = grid(rows)
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    text = ["  ".join([line[0].ljust(first), *map(str.rjust, line[1:], widths)]) for line in lines]
    return "\n".join(text + [NLPD_NOTE] * ("NLPD" in lines[0]))


def as_markdown(lines: Sequence[Sequence[str]]) -> str:
    rule = ["---"] + ["---:"] * (len(lines[0]) - 1)
    escaped = [[cell.replace("|", "\\|") for cell in line] for line in (lines[0], rule, *lines[1:])]
    return "".join(f"| {' | '.join(line)} |\n" for line in escaped)


def as_csv(rows: Sequence[Row]) -> bytes:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""

    def inert(value: object) -> object:
        if not isinstance(value, str):
            return value
        text = printable(value)
        return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) else text

    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows({key: inert(value) for key, value in row.items()} for row in rows)
    return stream.getvalue().encode()
