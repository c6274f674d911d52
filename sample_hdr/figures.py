"""Draw the README's pictures and the tests' stored renderings: python sample_hdr/figures.py"""

from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from hdrtm_cli import read_hdr, tone_map
from hdrtm_cli.arrays import Floats, luminance

FOLDER = Path(__file__).parent
DOCS = FOLDER.parent / "docs"
RENDERINGS = FOLDER.parent / "tests/operators/renderings"
GAP = 8


def panel(scene: Floats, preset: str, width: int, label: str = "") -> Image.Image:
    exposure = np.log2(0.18 / np.median(luminance(scene))) if preset == "linear" else 0
    codes = tone_map(scene, preset, exposure=exposure)
    picture = Image.fromarray(np.rint(255 * codes).astype(np.uint8))
    picture = picture.resize((width, width * picture.height // picture.width))
    ImageDraw.Draw(picture).text(
        (12, 8), label, "white", font_size=22, stroke_width=2, stroke_fill="black"
    )
    return picture


def save_grid(rows: list[list[Image.Image]], name: str) -> None:
    width, height = (size + GAP for size in rows[0][0].size)
    sheet = Image.new("RGB", (width * len(rows[0]) - GAP, height * len(rows) - GAP), "white")
    for down, row in enumerate(rows):
        for across, picture in enumerate(row):
            sheet.paste(picture, (across * width, down * height))
    sheet.save(DOCS / name, quality=88)


def save_rendering(name: str, preset: str) -> None:
    codes = np.rint(255 * tone_map(FOLDER / name, preset, max_size=160)).astype(np.uint8)
    Image.fromarray(codes).save(RENDERINGS / f"{Path(name).stem}-{preset}.png", optimize=True)


if __name__ == "__main__":
    names = "sunlit_room.exr", "lamplight.hdr"
    room, lamp = (read_hdr(FOLDER / name) for name in names)
    save_grid([[panel(room, one, 840) for one in ("linear", "natural")]], "before-after.jpg")
    presets = "natural", "vivid", "interior", "paper"
    save_grid(
        [[panel(scene, one, 480, one) for one in presets] for scene in (room, lamp)], "presets.jpg"
    )
    for name, preset in product(names, presets[:3]):
        save_rendering(name, preset)
