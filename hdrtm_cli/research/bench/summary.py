"""The table for a paper: mean scores and paired differences, as text, Markdown or LaTeX."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hdrtm_cli.errors import printable
from hdrtm_cli.research.bench import tables
from hdrtm_cli.research.bench.differences import SCORES, Difference, explanation
from hdrtm_cli.research.bench.results import Row

# S and N are parts of TMQI. Their differences are left to the JSON and the page.
_COMPARED = ("tmqi", "nlpd", "sds")
_MEANS = ("scenes", *SCORES, "base_entropy", "detail_entropy")
# The write guard knows our tables by how this begins.
_HEADER = "Written by hdrtm, and replaced by its next run."
_LATEX_ESCAPES = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row, these two would be read as options of \\
    "*": "{*}",
    "Δ": r"$\Delta$",
}


class Summary(NamedTuple):
    operators: Sequence[Row]
    differences: Sequence[Difference]

    def differences_as_text(self) -> str:
        """For a terminal, below the table of means."""
        return f"{tables.aligned(self._grid(means=False))}\n{explanation(self.differences)}"

    def markdown_table(self) -> str:
        return tables.as_markdown(self._grid(_escape_markdown, bold="**{}**".format))

    def as_markdown(self) -> bytes:
        text = f"<!-- {_HEADER} -->\n\n{self.markdown_table()}"
        if self.differences:
            text += f"\n{_escape_markdown(explanation(self.differences))}\n"
        return text.encode()

    def as_latex(self) -> bytes:
        """A bare `tabular`, which needs no package."""
        grid = self._grid(_escape_latex, bold=r"\textbf{{{}}}".format, signed=_latex_maths)
        headings, *rows = (" & ".join(line) + r" \\" for line in grid)
        lines = [f"% {_HEADER}"]
        if self.differences:
            lines.append(f"% {printable(explanation(self.differences))}")
        lines.append(rf"\begin{{tabular}}{{l{'r' * (len(grid[0]) - 1)}}}")
        lines += [r"\hline", headings, r"\hline", *rows, r"\hline", r"\end{tabular}", ""]
        return "\n".join(lines).encode()

    def _grid(
        self,
        escape: Callable[[str], str] = str,
        bold: Callable[[str], str] = str,
        signed: Callable[[str], str] = str,
        means: bool = True,
    ) -> list[list[str]]:
        """The headings, and a line for each operator."""
        columns = [["Operator", *(escape(printable(row["operator"])) for row in self.operators)]]
        for key, column in tables.columns_of(self.operators).items():
            if means and key in _MEANS:
                columns.append([column.heading, *self._means(key, bold)])
            found = {entry.operator: entry for entry in self.differences if entry.metric == key}
            if found and key in _COMPARED:
                entries = [found.get(row["operator"]) for row in self.operators]
                gaps = (signed(entry.text) if entry else "-" for entry in entries)
                columns.append([escape(f"Δ{column.heading}"), *gaps])
                columns.append(["Wins", *(entry.wins_text if entry else "-" for entry in entries)])
        return [list(line) for line in zip(*columns, strict=True)]

    def _means(self, key: str, bold: Callable[[str], str]) -> list[str]:
        column = tables.COLUMNS[key]
        values = [row[key] for row in self.operators if key in row]
        best = max(values, key=lambda value: column.better * value)
        texts = [column.formatted(row.get(key)) for row in self.operators]
        if not column.better or len(values) < 2:
            return texts
        return [bold(text) if text == column.formatted(best) else text for text in texts]


def _escape_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>&~$]", r"\\\g<0>", printable(text))


def _escape_latex(text: str) -> str:
    return text.translate(str.maketrans(_LATEX_ESCAPES))


def _latex_maths(text: str) -> str:
    return "$" + text.replace(" [", r"\;[") + "$"
