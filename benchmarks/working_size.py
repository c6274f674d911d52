"""How far the bounded working size moves a picture from the full-size solve."""

import warnings
from pathlib import Path

import numpy as np

from hdrtm_cli import read_hdr, tone_map
from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings

PRESETS = ["natural", "vivid", "interior"]


def distance(scene: Floats, preset: str, megapixels: float | None) -> float:
    """PSNR in dB."""
    full, bounded = (tone_map(scene, preset, working_megapixels=one) for one in (0, megapixels))
    return -10 * float(np.log10(np.mean((full - bounded) ** 2) + 1e-10))


def working_size_table(photos: list[Path], phones: list[Path]) -> list[list[str]]:
    """The median and the least, for the pictures that the working size shrinks."""
    table = [["dB from the full-size solve: median, least", *PRESETS]]
    for label, paths, share in [
        ("The photographs, solved at a tenth of their pixels", photos, 0.1),
        ("The photographs, at the default working size", photos, None),
        ("The phones' pictures, likewise", phones, None),
    ]:
        with warnings.catch_warnings(action="ignore"):
            found = np.array(
                [
                    [distance(scene, one, share and share * scene.size / 3e6) for one in PRESETS]
                    for scene in map(read_hdr, paths)
                    if share or scene.size / 3e6 > Settings.working_megapixels
                ]
            )
        if found.size:
            table.append([label, *(f"{np.median(one):.1f}, {one.min():.1f}" for one in found.T)])
    return table
