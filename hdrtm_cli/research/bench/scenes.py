"""Test scenes made from formulas, for a comparison that is given no pictures."""

import os

import numpy as np
from scipy import ndimage

from hdrtm_cli.arrays import Floats
from hdrtm_cli.batch.guard import Guard, Kind, Output
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import HdrtmError
from hdrtm_cli.formats import exr
from hdrtm_cli.formats.read import read_scene

HEIGHT, WIDTH = 320, 480


def write_scenes(folder: str, guard: Guard) -> list[str]:
    y, x = np.mgrid[:HEIGHT, :WIDTH] / HEIGHT
    scenes = {"window": _window(y, x), "sunset": _sunset(y, x), "charts": _charts(y, x)}
    paths = [os.path.join(folder, f"{name}.exr") for name in scenes]
    for path, rgb in zip(paths, scenes.values(), strict=True):
        if not _is_up_to_date(path, rgb):
            planes = {name: rgb[..., channel] for channel, name in enumerate("RGB")}
            guard.admit(Output(path, Kind.ORIGINAL)).write(exr.encode(planes, b""))
    return paths


def _is_up_to_date(path: str, rgb: Floats) -> bool:
    """Whether the file already holds this scene. It has no stamp, so compare the pixels."""
    try:
        found = read_scene(path, Settings()).rgb
    except HdrtmError:
        return False
    return found.shape == rgb.shape and np.allclose(found, rgb, rtol=1e-3)


def _texture(seed: int) -> Floats:
    """Reflectance with detail at every scale."""
    white = np.random.default_rng(seed).normal(size=(4, HEIGHT, WIDTH))
    octaves = (ndimage.gaussian_filter(white[k], 2.5**k) * 2.5**k for k in range(4))
    return np.exp(0.5 * sum(octaves))[..., None]


def _window(y: Floats, x: Floats) -> Floats:
    """A brick wall around a view three decades brighter."""
    joints = (y * 20 % 1 < 0.15) | ((x * 8 + np.floor(y * 20) / 2) % 1 < 0.06)
    wall = np.where(joints[..., None], 0.5, (0.4, 0.2, 0.12)) * _texture(1)
    wall /= (0.2 + 9 * np.hypot(x - 1, y - 0.4) ** 2)[..., None]
    view = np.where((y < 0.45 + 0.04 * np.sin(9 * x))[..., None], (500, 700, 1100), (90, 150, 50))
    panes = (abs(abs(x - 1) - 0.15) < 0.14) & (abs(abs(y - 0.4) - 0.12) < 0.11)
    return np.where(panes[..., None], view * _texture(2), wall)


def _sunset(y: Floats, x: Floats) -> Floats:
    """A smooth sky, where halos and bands show, behind a dark skyline."""
    glow = 1 / (1e-4 + np.hypot(x - 0.5, y - 0.42) ** 2)
    sky = glow[..., None] * (1, 0.5, 0.15) + (1 - y[..., None]) * (1, 2.5, 7)
    ground = y > 0.6 + 0.07 * np.sin(5 * x) - 0.3 * (abs(x - 1.1) < 0.06)
    return np.where(ground[..., None], _texture(3) * (0.05, 0.06, 0.03), sky)


def _charts(y: Floats, x: Floats) -> Floats:
    """One colour chart under three lights, two decades apart."""
    colours = np.random.default_rng(4).uniform(0.15, 0.9, (6, 4, 3)) ** 2
    patches = colours[(y * 6).astype(int), (x * 8).astype(int) % 4]
    borders = (abs(y * 6 % 1 - 0.5) > 0.42) | (abs(x * 8 % 1 - 0.5) > 0.42)
    light = 100 ** np.floor(2 * x)
    return np.where(borders[..., None], 0.04, patches) * _texture(5) ** 0.3 * light[..., None]
