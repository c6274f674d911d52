"""The labelled overview of a decomposition's layers."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hdrtm_cli.arrays import Array, Floats, rescale
from hdrtm_cli.errors import ContentError
from hdrtm_cli.layers.resample import resize

PANEL, GAP, CAPTION, PLOT_HEIGHT, AXIS_WIDTH = 460, 16, 28, 220, 56
PAPER, INK, RULE, MARK = "#ffffff", "#222222", "#cccccc", "#e69f00"
# Each layer's caption, its line's colour, and its column and row among the panels.
STYLES = {
    "S": ("log picture", "#999999", 0, 0),
    "B1": ("first base", "#0072b2", 1, 0),
    "B2": ("second base", "#d55e00", 2, 0),
    "D1": ("fine detail, S - B1", "#0072b2", 1, 1),
    "D2": ("coarse detail, B1 - B2", "#d55e00", 2, 1),
}


def draw_overview(planes: dict[str, Floats], row: int | None) -> Array:
    """Bases above details, then their values along one row (the middle one for None)."""
    height, width = planes["S"].shape
    row = height // 2 if row is None else row
    if row >= height:
        raise ContentError(f"--profile-row must be from 0 to {height - 1} for this picture")
    scale = PANEL / max(height, width)
    shape = max(1, round(height * scale)), max(1, round(width * scale))
    panel_pitch, plot_pitch = CAPTION + shape[0] + GAP, CAPTION + PLOT_HEIGHT + GAP
    page = Image.new("RGB", (3 * PANEL + 4 * GAP, GAP + 2 * (panel_pitch + plot_pitch)), PAPER)
    pen = ImageDraw.Draw(page)
    pen.font = ImageFont.load_default(16)

    for name, (caption, _, across, down) in STYLES.items():
        left, top = GAP + across * (PANEL + GAP), GAP + down * panel_pitch + CAPTION
        reach = float(np.percentile(np.abs(planes[name]), 99.5))
        low, high = (-reach, reach) if down else (planes["S"].min(), planes["S"].max())
        grey = rescale(resize(planes[name], shape), low, high).clip(0, 1)
        page.paste(Image.fromarray((grey * 255 + 0.5).astype(np.uint8)), (left, top))
        pen.text((left, top - 22), f"{name}: {caption} ({low:.2f} to {high:.2f})", INK)
        marked = top + int(row * shape[0] / height)
        pen.line([(left, marked), (left + shape[1] - 1, marked)], MARK)

    for down, title in enumerate(("Bases", "Details")):
        lines = {name: planes[name][row] for name, style in STYLES.items() if style[3] == down}
        top = GAP + 2 * panel_pitch + down * plot_pitch + CAPTION
        _plot(pen, lines, f"{title} along row {row}", top, page.width - GAP)
    return np.asarray(page)


def _plot(
    pen: ImageDraw.ImageDraw, lines: dict[str, Floats], title: str, top: int, right: int
) -> None:
    left, bottom = GAP + AXIS_WIDTH, top + PLOT_HEIGHT
    low, high = float(np.min([*lines.values()])), float(np.max([*lines.values()]))
    pen.text((left, top - 22), title, INK)
    for share in (0, 0.5, 1):
        y = bottom - share * PLOT_HEIGHT
        pen.line([(left, y), (right, y)], RULE)
        pen.text((GAP, y - 10), f"{low + share * (high - low):.3f}", INK)
    for place, (name, values) in enumerate(lines.items()):
        heights = bottom - rescale(values, low, high) * PLOT_HEIGHT
        points = zip(np.linspace(left, right, len(values)).tolist(), heights.tolist(), strict=True)
        pen.line(list(points), STYLES[name][1], 1 if name == "S" else 2)
        pen.text((left + 240 + 44 * place, top - 22), name, STYLES[name][1])
