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
from hdrtm_cli.research.bench.results import Cell, Row, by_operator
from hdrtm_cli.research.bench.scoring import Pair, View, Views

_NOTES = {
    "tmqi": "Higher TMQI is better. Its naturalness N rewards one brightness and one contrast "
    "whatever the scene, so read the fidelity S and NLPD beside it.",
    "nlpd": tables.NLPD_NOTE,
}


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


def write_report(cells: Sequence[Cell], page: Output, footnotes: Sequence[str] = ()) -> None:
    scenes = defaultdict(list)
    for cell in cells:
        scenes[cell.pair.scene].append(cell)
    operators = by_operator(cells)
    columns = tables.columns_of(operators)
    # Ratings kept in the browser outlive new timings, but not new pictures.
    pictures = [
        f"{cell.pair[:4]} {[cell.figures.get(key) for key in ('tmqi', 'nlpd', 'sds')]}"
        for cell in cells
    ]
    data = {
        "id": fingerprint(pictures),
        "columns": [
            {"key": key, "heading": column.heading, "better": column.better}
            for key, column in columns.items()
            if key != "operator"
        ],
        "operators": [
            {"name": printable(row["operator"]), "figures": _figures(row)} for row in operators
        ],
        "scenes": [_scene(name, own, page.path) for name, own in scenes.items()],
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
            result |= links(views.result) | {"figures": _figures(cell.figures)}
            if "tmqi" in cell.figures:
                result["fidelity"] = pages.link(page, views.fidelity.path)
        scene["results"].append(result)
    return scene


def _figures(row: Row) -> Row:
    """Each figure as a value to sort by and as formatted text."""
    numbers = {key: value for key, value in row.items() if key != "operator"}
    return {
        key: {"value": value, "text": tables.COLUMNS[key].formatted(value)}
        for key, value in numbers.items()
    }
