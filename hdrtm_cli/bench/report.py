"""The HTML report: one page with no outside references, and a folder of pictures beside it."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from hdrtm_cli.batch.pairing import Pair, Views
from hdrtm_cli.batch.resume import fingerprint
from hdrtm_cli.bench import tables
from hdrtm_cli.bench.results import Cell, by_operator
from hdrtm_cli.errors import printable
from hdrtm_cli.formats.files import write_whole

_ASSETS = Path(__file__).with_name("page")


def with_views(pairs: Sequence[Pair], page: str) -> list[Pair]:
    """The pairs, with names for their pictures in the report. The names give no operator away."""
    folder = os.path.splitext(page)[0] + "_files"

    def path(*identity: str) -> str:
        return os.path.join(folder, fingerprint(*identity)[:16] + ".png")

    return [
        pair._replace(
            views=Views(path(pair.hdr), path(pair.hdr, pair.ldr), path("map", pair.hdr, pair.ldr))
        )
        for pair in pairs
    ]


def write_report(cells: Sequence[Cell], page: str, footnote: str = "") -> None:
    def url(path: str) -> str:
        return quote(
            os.fsencode(Path(os.path.relpath(path, os.path.dirname(page) or ".")).as_posix())
        )

    scenes: dict[str, dict[str, Any]] = {}
    for cell in cells:
        pair, views = cell.pair, cell.pair.views
        assert views
        scene = scenes.setdefault(
            pair.scene, {"name": printable(pair.scene), "results": [], "failures": []}
        )
        name = printable(pair.operator)
        if cell.error:
            scene["failures"].append(f"{name}: {printable(cell.error)}")
            continue
        scene["linear"] = url(views.linear)
        headings, values = tables.grid([cell.figures])
        scene["results"].append(
            {
                "operator": name,
                "picture": url(views.picture),
                "fidelity": url(views.fidelity) if "tmqi" in cell.figures else None,
                "scores": " · ".join(map(" ".join, zip(headings, values, strict=True))),
            }
        )

    operators = by_operator(cells)
    data = {
        # Ratings kept in the browser outlive new timings, but not new pictures.
        "id": fingerprint(
            [
                f"{cell.pair[:4]} {cell.figures.get('nlpd')} {cell.figures.get('tmqi')}"
                for cell in cells
            ]
        ),
        "table": tables.grid(operators),
        "points": [
            {
                "name": printable(row["operator"]),
                "tmqi": row["tmqi"],
                "seconds": row["process_seconds"],
            }
            for row in operators
            if "tmqi" in row and "process_seconds" in row
        ],
        "scenes": list(scenes.values()),
        "notes": [tables.NLPD_NOTE, footnote],
    }
    # Names reach the page only as JSON, which the script sets as text; no tag can end it early.
    parts = {"data": re.sub("[<>&]", lambda found: f"\\u{ord(found[0]):04x}", json.dumps(data))}
    parts |= {asset.name: asset.read_text("utf-8") for asset in _ASSETS.glob("*.*s")}
    template = (_ASSETS / "report.html").read_text("utf-8")
    write_whole(page, re.sub(r"\{\{(.+?)\}\}", lambda found: parts[found[1]], template).encode())
