"""Print the tables of docs/results/look.md: look_report.py FOLDER.

The folder holds `plates` (exposed EXR files), `brackets` (a folder for each set), `photos` (HDR
photographs), `finished` (JPEG photographs) and `phones` (gain-map JPEGs).
"""

import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import looks
import plates
import scene_light
from hdrtm_cli import load_config, read_hdr, tone_map
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.pipeline.merge import merge_files
from hdrtm_cli.research.bench.tables import as_markdown
from hdrtm_cli.scene.shrinking import shrink_scene

BRACKET_SIDE = 640
# These were drawn at random, and set aside before any rule was chosen.
HELD_OUT = {
    "car",
    "city_night",
    "dancers",
    "desert_riders",
    "face_highkey",
    "fog_fisher",
    "pale_face",
    "red_xmas",
    "venice_dusk",
    "banterle_stack_ghost",
    "hall",
    "pingpong",
    "powershot_s45",
    "taipei_night",
    "tallinn_kalamaja2",
    "tallinn_toompea4",
}
ABLATIONS: dict[str, dict[str, Any]] = {
    "The default": {},
    "No ℓ0 term": {"lambda2": 0},
    "One scale": {"scales": 1},
    "No solve: the base is the picture": {"lambda1": 0, "scales": 1},
}


def split_table(scores: Mapping[str, Any], summarise: Callable[..., dict[str, float]]) -> str:
    parts = [
        summarise({name: score for name, score in scores.items() if (name in HELD_OUT) in held})
        for held in ((False, True), (False,), (True,))
    ]
    rows = [[figure, *(f"{part[figure]:.2f}" for part in parts)] for figure in parts[0]]
    return as_markdown([["Figure", "All", "Worked on", "Set aside"], *rows])


def plates_table(folder: Path) -> str:
    scores = {
        path.stem: plates.compare(read_hdr(path), tone_map(path))
        for path in sorted(folder.glob("*.exr"))
    }
    return split_table(scores, lambda part: plates.summarise(part.values()))


def brackets_table(folder: Path) -> str:
    scores = {}
    for bracket in sorted(folder.iterdir()):
        frames = [path for path in sorted(bracket.iterdir()) if path.suffix != ".txt"]
        settings = load_config(crop=False, max_size=2 * BRACKET_SIDE)
        scene = shrink_scene(merge_files(frames, settings), BRACKET_SIDE)
        codes = np.asarray(render(scene, settings).codes)
        scores[bracket.name] = scene_light.CameraPicture(frames, scene.shape).compare(codes)
    return split_table(scores, scene_light.summarise)


def ablation_table(folder: Path) -> str:
    """Grain is that of a flat grey with 3% noise, over what it is with no layers."""
    scenes = [read_hdr(path, max_size=640) for path in looks.photographs(folder)]
    usual = [tone_map(scene) for scene in scenes]
    grey = 0.18 * np.random.default_rng(0).lognormal(0, 0.03, (400, 600))
    grains = [tone_map(grey, metering="file", **change).std() for change in ABLATIONS.values()]
    table = [["Layers", "ΔE from the default", "Highlight texture", "Shadow texture", "Grain"]]
    for (name, change), grain in zip(ABLATIONS.items(), grains, strict=True):
        pictures = [tone_map(scene, **change) for scene in scenes]
        distance = np.mean(list(map(looks.colour_difference, pictures, usual)))
        bright, dark, *_ = np.median(list(map(looks.kept, scenes, pictures)), axis=0)
        figures = f"{distance:.1f}", f"{bright:.1f}", f"{dark:.1f}", f"{grain / grains[-1]:.2f}"
        table.append([name, *figures])
    return as_markdown(table)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    root = Path(sys.argv[1])
    print(plates_table(root / "plates"), brackets_table(root / "brackets"), sep="\n\n")
    print(f"\n{as_markdown([looks.HEADINGS, looks.look_figures('natural', root / 'photos')])}")
    print(f"\n{ablation_table(root / 'photos')}")
