"""The comparison's report: a contact sheet that leads to a wipe, the scores, and blind rating."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from hdrtm_cli.batch import pages
from hdrtm_cli.batch.guard import Guard, Kind, Output
from hdrtm_cli.batch.resume import fingerprint
from hdrtm_cli.errors import printable
from hdrtm_cli.research.bench import tables
from hdrtm_cli.research.bench.differences import SCORES, Difference, explanation
from hdrtm_cli.research.bench.results import Cell, Row, by_operator
from hdrtm_cli.research.bench.scoring import Pair, View, Views

_NOTES = {
    "tmqi": "Higher TMQI is better. Its naturalness N rewards one brightness and one contrast "
    "whatever the scene, so read the fidelity S and NLPD beside it.",
    "nlpd": tables.NLPD_NOTE,
    "base_entropy": "A layer's mean local entropy, in bits, says how rough it is.",
}
_SWEPT = (*SCORES, "base_entropy", "detail_entropy")
_TIMES = ("compute_seconds", "process_seconds", "peak_mib")
EARLIER = "†"  # marks a time from an earlier run


def with_views(pairs: Sequence[Pair], page: str, guard: Guard) -> list[Pair]:
    """The pairs, each given the output files for its previews in the report."""

    @cache  # a scene's pairs share its linear picture
    def file(suffix: str, *identity: str) -> Output:
        return guard.permit(pages.picture_stem(page, *identity) + suffix, Kind.PICTURE)

    def view(*identity: str) -> View:
        return View(file(".png", *identity), file(pages.THUMBNAIL, *identity))

    def views(hdr: str, ldr: str) -> Views:
        return Views(view(hdr), view(hdr, ldr), file(".png", "map", hdr, ldr))

    return [pair._replace(views=views(pair.hdr, pair.ldr)) for pair in pairs]


def write_report(
    cells: Sequence[Cell],
    page: Output,
    differences: Sequence[Difference] = (),
    footnotes: Sequence[str] = (),
    setup: Row | None = None,
    sweeps: Sequence[Row] = (),
) -> None:
    scenes = defaultdict(list)
    for cell in cells:
        scenes[cell.pair.scene].append(cell)
    operators = by_operator(cells)
    columns = tables.columns_of(operators)
    reused = {cell.pair.operator for cell in cells if cell.reused}
    # Ratings kept in the browser outlive new timings, but not new pictures.
    pictures = [
        f"{cell.pair[:4]} {[cell.figures.get(key) for key in ('tmqi', 'nlpd', 'sds')]}"
        for cell in cells
    ]
    data = {
        "id": fingerprint(pictures),
        "columns": [
            {"key": key, "heading": column.heading, "better": column.better, "swept": key in _SWEPT}
            for key, column in columns.items()
            if key != "operator"
        ],
        "operators": [
            {
                "name": printable(row["operator"]),
                "figures": _figures(row, row["operator"] in reused),
            }
            for row in operators
        ],
        "scenes": [_scene(name, own, page.path) for name, own in scenes.items()],
        "differences": [
            entry._asdict()
            | {
                "operator": printable(entry.operator),
                "text": entry.text,
                "wins_text": entry.wins_text,
            }
            for entry in differences
        ],
        "differences_note": printable(explanation(differences)) if differences else "",
        "setup": setup,
        "sweeps": sweeps,
        "notes": [
            "★ marks the best. A heading sorts the table.",
            *(note for key, note in _NOTES.items() if key in columns),
            *map(printable, footnotes),
        ],
    }
    page.write(pages.render(Path(__file__).with_name("page") / "report.html", data))


def _scene(name: str, cells: Sequence[Cell], page: str) -> Row:
    def links(view: View) -> Row:
        return {key: pages.link(page, file.path) for key, file in view._asdict().items()}

    warnings = dict.fromkeys(printable(line) for cell in cells for line in cell.warnings)
    scene: Row = {"name": printable(name), "warnings": list(warnings), "results": []}
    for cell in cells:
        result: Row = {"name": printable(cell.pair.operator), "figures": {}}
        if cell.error:
            result["error"] = printable(cell.error)
        elif views := cell.pair.views:
            scene |= {"linear": links(views.linear), "aspect": cell.aspect}
            result |= links(views.result) | {"figures": _figures(cell.figures, cell.reused)}
            if "tmqi" in cell.figures:
                result["fidelity"] = pages.link(page, views.fidelity.path)
        scene["results"].append(result)
    return scene


def _figures(row: Row, reused: bool) -> Row:
    """Each figure as a value to sort by and as formatted text."""
    return {
        key: {
            "value": value,
            "text": tables.COLUMNS[key].formatted(value),
            "mark": EARLIER if reused and key in _TIMES else "",
        }
        for key, value in row.items()
        if key != "operator"
    }
