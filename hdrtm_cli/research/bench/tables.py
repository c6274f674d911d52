"""Rows as aligned text, Markdown and CSV."""

import csv
import io
from collections.abc import Sequence
from typing import NamedTuple

from hdrtm_cli.errors import printable
from hdrtm_cli.research.bench.results import Row

HIGHER, LOWER = 1, -1


class Column(NamedTuple):
    heading: str
    format: str = ""
    better: int = 0  # HIGHER, LOWER, or 0 for neither

    def formatted(self, value: object) -> str:
        return "-" if value is None else printable(format(value, self.format))


# In the order shown.
COLUMNS = {
    "operator": Column("Operator"),
    "ldr": Column("Picture"),
    "scenes": Column("Scenes", "d"),
    "failed": Column("Failed", "d"),
    "tmqi": Column("TMQI", ".4f", HIGHER),
    "fidelity": Column("S", ".4f", HIGHER),
    "naturalness": Column("N", ".4f", HIGHER),
    "worst_tmqi": Column("Worst TMQI", ".4f", HIGHER),
    "nlpd": Column("NLPD", ".4f", LOWER),
    "sds": Column("SDS", ".4f", HIGHER),
    "base_entropy": Column("B1 entropy", ".3f"),
    "detail_entropy": Column("D1 entropy", ".3f"),
    "clipped": Column("Clipped", ".1%", LOWER),
    "compute_seconds": Column("Compute s", ".3f", LOWER),
    "process_seconds": Column("Process s", ".3f", LOWER),
    "peak_mib": Column("Peak MiB", ".0f", LOWER),
    "ratings": Column("Ratings", "d"),
    "mean": Column("Mean opinion", ".2f", HIGHER),
    "deviation": Column("Deviation", ".2f"),
}
NLPD_NOTE = "NLPD (lower is better) takes the scene as 5 to 10000 cd/m², the display as 5 to 300."
FORMULA_STARTS = ("=", "+", "-", "@", "'")


def columns_of(rows: Sequence[Row]) -> dict[str, Column]:
    """The columns that have values. "Failed" is left out when nothing failed."""
    keys = {key for row in rows for key in row if key != "failed" or row[key]}
    return {key: column for key, column in COLUMNS.items() if key in keys}


def grid(rows: Sequence[Row]) -> list[list[str]]:
    """The headings, and then each row's values as text."""
    columns = columns_of(rows)
    values = ([column.formatted(row.get(key)) for key, column in columns.items()] for row in rows)
    return [[column.heading for column in columns.values()], *values]


def as_text(rows: Sequence[Row]) -> str:
    text = aligned(grid(rows))
    return f"{text}\n{NLPD_NOTE}" if "nlpd" in columns_of(rows) else text


def aligned(lines: Sequence[Sequence[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join(
        "  ".join([line[0].ljust(first), *map(str.rjust, line[1:], widths)]) for line in lines
    )


def as_markdown(lines: Sequence[Sequence[str]]) -> str:
    rule = ["---"] + ["---:"] * (len(lines[0]) - 1)
    escaped = [[cell.replace("|", "\\|") for cell in line] for line in (lines[0], rule, *lines[1:])]
    return "".join(f"| {' | '.join(line)} |\n" for line in escaped)


def as_csv(rows: Sequence[Row]) -> bytes:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""

    def escaped(value: object) -> object:
        if not isinstance(value, str):
            return value
        text = printable(value)
        return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) else text

    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows({key: escaped(value) for key, value in row.items()} for row in rows)
    return stream.getvalue().encode()
