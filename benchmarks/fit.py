"""Fit the natural look's constants to its targets: fit.py FOLDER [--write].

FOLDER holds `brackets` (a folder for each set), `photos`, `finished` and `phones`. Every third
scene of each is held out, and reported apart. The constants start from those in tuning.py and are
drawn back toward them, since many looks meet the targets and only viewing can choose among them.
"""

import argparse
import inspect
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize

from hdrtm_cli import load_config
from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.read import read_scene
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.operators.natural.analysis import analyse
from hdrtm_cli.operators.natural.shading import shaded
from hdrtm_cli.operators.natural.tuning import Tuning
from hdrtm_cli.pipeline.merge import merge_files
from hdrtm_cli.research.bench.tables import as_markdown
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.scene.shrinking import shrink_scene
from looks import colour_difference, kept, made_linear, phone_pairs, photographs
from made_scenes import made_scene_figures
from scene_light import CameraPicture, summarise

SIDE = 480  # scenes are shrunk to this, so that a fit takes minutes
PULL = 5.0  # a constant moved by its own size costs as much as this many units past a target

# Least, most, and the unit in which a miss is counted. The fit aims one unit inside each range.
TARGETS = {
    "Colour": (0.92, 1.1, 0.08),
    "Colour, 90th percentile": (0, 1.25, 0.03),
    "Hue": (0, 2.5, 0.2),
    "Shape": (0.9, 1.2, 0.03),
    "Shape, 10th percentile": (0.78, 1.2, 0.03),
    "Day": (47, 56, 2),
    "Night": (20, 35, 2),
    "Brightest night": (0, 42, 2),
    "Blown view": (-1, 0.12, 0.03),
    "Highlight texture": (9, 20, 0.7),
    "Shadow texture": (11, 20, 0.7),
    "Highlight colour": (0.9, 1.4, 0.05),
    "Black": (-9, 1, 0.4),
    "Made scenes, code values to spare": (0, 255, 2),
    "Finished ΔE": (0, 6, 0.3),
    "Stretched ΔE": (0, 11, 0.3),
    "Phones ΔE": (0, 8, 0.5),
}
# Noisy sets decide the hue, and chasing it only drains the colour of all the others.
ONLY_REPORTED = {"Hue"}
SCENE_CONSTANTS = [
    *["key", "high_key_share", "night_drop", "shadow_room", "room_power"],
    *["peak_room", "toe", "contrast", "colour_power", "fine_gain"],
    *["shadow_gain", "highlight_gain", "broad_gain", "knee", "spare_room"],
]
DISPLAY_CONSTANTS = ["display_bend", "display_headroom", "display_darkest_key"]

Figures = Callable[[Tuning], dict[str, float]]
Renderer = Callable[[Tuning], Floats]


def renderer(scene: Scene, settings: Settings) -> Renderer:
    """The scene is analysed once, which none of the fitted constants affects."""
    analysis = analyse(shrink_scene(scene, SIDE), settings, Meter(), Tuning())
    return lambda tuning: np.asarray(shaded(analysis, settings, tuning))


def scene_figures(sets: list[Path], photos: list[Path]) -> Figures:
    settings, merges = load_config(crop=False, max_size=SIDE), {}
    for folder in sets:
        frames = [path for path in sorted(folder.iterdir()) if path.suffix != ".txt"]
        scene = shrink_scene(merge_files(frames, settings), SIDE)
        merges[folder.name] = renderer(scene, settings), CameraPicture(frames, scene.shape)
    scenes = [read_scene(path, settings) for path in photos]
    singles = [(scene.rgb, renderer(scene, settings)) for scene in scenes]

    def figures(tuning: Tuning) -> dict[str, float]:
        compared = {name: camera.compare(show(tuning)) for name, (show, camera) in merges.items()}
        medians = np.median([kept(rgb, show(tuning)) for rgb, show in singles], axis=0)
        names = "Highlight texture", "Shadow texture", "Highlight colour", "Black"
        made = made_scene_figures(lambda rgb: renderer(Scene(rgb=rgb), settings)(tuning), 150, 200)
        margin = min(
            min(one.most - one.value, one.value - one.least if one.least else 255)
            for one in made.values()
        )
        found = summarise(compared) | dict(zip(names, medians, strict=True))
        return found | {"Made scenes, code values to spare": margin}

    return figures


def display_figures(finished: list[Path], phones: list[Path]) -> Figures:
    settings = load_config(referred="display")
    kinds = {
        "Finished ΔE": made_linear(finished),
        "Stretched ΔE": made_linear(finished, 3),
        "Phones ΔE": phone_pairs(phones),
    }
    prepared = {
        name: [(renderer(Scene(rgb=a[::3, ::3].copy()), settings), b[::3, ::3]) for a, b in pairs]
        for name, pairs in kinds.items()
    }
    return lambda tuning: {
        name: float(np.mean([colour_difference(show(tuning), wanted) for show, wanted in pairs]))
        for name, pairs in prepared.items()
    }


def fit(figures: Figures, start: Tuning, names: list[str]) -> Tuning:
    def tuned(factors: Floats) -> Tuning:
        pairs = zip(names, factors, strict=True)
        values: dict[str, Any] = {
            name: float(f"{getattr(start, name) * x:.3g}") for name, x in pairs
        }
        return start._replace(**values)

    def misses(factors: Floats) -> Floats:
        found = [
            (value, *TARGETS[name])
            for name, value in figures(tuned(factors)).items()
            if name not in ONLY_REPORTED
        ]
        past = [max(least - x, x - most) / unit + 1 for x, least, most, unit in found]
        return np.append(np.nan_to_num(past).clip(0), PULL * (factors - 1))

    best = optimize.least_squares(
        misses, np.ones(len(names)), bounds=(0.2, 3), diff_step=0.04, max_nfev=4, x_scale=0.2
    )
    return tuned(best.x)


def write(tuning: Tuning, names: list[str]) -> None:
    path = Path(inspect.getfile(Tuning))
    text = path.read_text(encoding="utf-8")
    for name in names:
        text, count = re.subn(rf"(?<= {name}: float = )[-\d.e]+", str(getattr(tuning, name)), text)
        if count != 1:
            raise SystemExit(f"{path}: {name} must be a plain number on the line of its name")
    path.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true", help="fit, and rewrite tuning.py")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    sets, finished, phones = (
        sorted(options.folder.glob(pattern))
        for pattern in ("brackets/*/", "finished/*", "phones/*")
    )
    photos, tuning = photographs(options.folder / "photos"), Tuning()

    table = [["Figure", "Target", "Fitted scenes", "Held out"]]
    for measure, kinds, names in [
        (scene_figures, (sets, photos), SCENE_CONSTANTS),
        (display_figures, (finished, phones), DISPLAY_CONSTANTS),
    ]:
        fitted = measure(*([path for path in kind if path not in kind[2::3]] for kind in kinds))
        held_out = measure(*(kind[2::3] for kind in kinds))
        if options.write:
            tuning = fit(fitted, tuning, names)
            write(tuning, names)
        others = held_out(tuning)
        for name, value in fitted(tuning).items():
            least, most, _ = TARGETS[name]
            target = f"{least} to {most}" if least > 0 or most == 255 else f"≤ {most}"
            table.append([name, target, f"{value:.2f}", f"{others[name]:.2f}"])
    page = (
        "# The default look\n\nWritten by `make fit`, on scenes shrunk to "
        f"{SIDE} pixels. [The method](../method.md#the-figures) says\n"
        "what each figure measures.\n\n" + as_markdown(table)
    )
    Path("docs/results/look.md").write_text(page, encoding="utf-8")
    print(page)


if __name__ == "__main__":
    main()
