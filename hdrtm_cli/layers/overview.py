"""The labelled overview of a decomposition's layers."""

import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hdrtm_cli.arrays import Array, Floats, rescale
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.resample import resize

PANEL, GAP, TITLE, CAPTION = 460, 16, 52, 28
PLOT_HEIGHT, AXIS_WIDTH, AXIS_HEIGHT = 220, 84, 48
PAPER, INK, RULE, MARK = "#ffffff", "#222222", "#dddddd", "#e69f00"
# Each layer's caption, its line's colour, and its column and row among the panels.
STYLES = {
    "S": ("log picture", "#999999", 0, 0),
    "B1": ("first base", "#0072b2", 1, 0),
    "B2": ("second base", "#d55e00", 2, 0),
    "D1": ("fine detail, S - B1", "#0072b2", 1, 1),
    "D2": ("coarse detail, B1 - B2", "#d55e00", 2, 1),
}
PLOTS = ("Bases", "Log luminance, rescaled"), ("Details", "Difference of logs")


def draw_overview(planes: dict[str, Floats], row: int | None) -> Array:
    """Bases above details, then their values along one row (the middle one for None)."""
    height, width = planes["S"].shape
    row = height // 2 if row is None else row
    if row >= height:
        raise FileError(
            Cause.UNSUITABLE, f"--profile-row must be from 0 to {height - 1} for this picture"
        )
    scale = PANEL / max(height, width)
    shape = max(1, round(height * scale)), max(1, round(width * scale))
    panel_pitch, plot_pitch = CAPTION + shape[0] + GAP, CAPTION + PLOT_HEIGHT + AXIS_HEIGHT + GAP
    page = Image.new("RGB", (3 * PANEL + 4 * GAP, TITLE + 2 * (panel_pitch + plot_pitch)), PAPER)
    pen = _pen(page)
    pen.text((GAP, GAP), f"Layers at {width} x {height} pixels: S = B2 + D2 + D1", INK, _font(22))

    for name, (caption, _, across, down) in STYLES.items():
        left, top = GAP + across * (PANEL + GAP), TITLE + down * panel_pitch + CAPTION
        reach = float(np.percentile(np.abs(planes[name]), 99.5))
        low, high = (-reach, reach) if down else (planes["S"].min(), planes["S"].max())
        grey = rescale(resize(planes[name], shape), low, high).clip(0, 1)
        page.paste(Image.fromarray((grey * 255 + 0.5).astype(np.uint8)), (left, top))
        pen.text((left, top - 22), f"{name}: {caption} ({low:.2f} to {high:.2f})", INK)
        marked = top + int(row * shape[0] / height)
        pen.line([(left, marked), (left + shape[1] - 1, marked)], MARK)

    for down, (title, quantity) in enumerate(PLOTS):
        lines = {name: planes[name][row] for name, style in STYLES.items() if style[3] == down}
        top = TITLE + 2 * panel_pitch + down * plot_pitch + CAPTION
        _plot(page, lines, f"{title} along row {row}, which is marked above", quantity, top)
    return np.asarray(page)


def _plot(page: Image.Image, lines: dict[str, Floats], title: str, quantity: str, top: int) -> None:
    pen = _pen(page)
    left, right, bottom = GAP + AXIS_WIDTH, page.width - 2 * GAP, top + PLOT_HEIGHT
    values = np.array([*lines.values()])
    levels = _ticks(float(values.min()), float(values.max()), 5)
    last = max(values.shape[1] - 1, 1)

    def height_of(level: Floats | float) -> Floats:
        return bottom - (np.asarray(level) - levels[0]) / (levels[-1] - levels[0]) * PLOT_HEIGHT

    for level in levels:
        y = float(height_of(level))
        pen.line([(left - 5, y), (right, y)], RULE)
        pen.text((left - 9, y), f"{level:g}", INK, anchor="rm")
    for column in _ticks(0, last, 10):
        if column <= last and column.is_integer():
            x = left + (right - left) * column / last
            pen.line([(x, top), (x, bottom + 5)], RULE)
            pen.text((x, bottom + 8), f"{column:.0f}", INK, anchor="mt")
    pen.line([(left, top), (left, bottom), (right, bottom)], INK)
    pen.text((left, top - 10), title, INK, _font(18), anchor="ls")
    pen.text(((left + right) / 2, bottom + 28), "Column, in pixels", INK, anchor="mt")
    label = Image.new("RGB", (PLOT_HEIGHT, 22), PAPER)
    _pen(label).text((PLOT_HEIGHT / 2, 11), quantity, INK, anchor="mm")
    page.paste(label.rotate(90, expand=True), (GAP, top))

    across = np.linspace(left, right, values.shape[1]).tolist()
    for place, (name, line) in enumerate(lines.items()):
        colour, thickness = STYLES[name][1], 1 if name == "S" else 2
        pen.line(list(zip(across, height_of(line).tolist(), strict=True)), colour, thickness)
        key = right - 72 * (len(lines) - place)
        pen.line([(key + 12, top - 16), (key + 40, top - 16)], colour, thickness + 1)
        pen.text((key + 46, top - 10), name, INK, anchor="ls")


def _ticks(low: float, high: float, most: int) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten that span the range, in about `most` steps."""
    least = max(high - low, 1e-3) / most
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least)
    first = math.floor(low / step)
    return [count * step for count in range(first, max(math.ceil(high / step), first + 1) + 1)]


def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)


def _pen(page: Image.Image) -> ImageDraw.ImageDraw:
    pen = ImageDraw.Draw(page)
    pen.font = _font(16)
    return pen
