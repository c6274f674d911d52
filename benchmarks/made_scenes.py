"""Scenes given by formulas, which show faults that a score hides: greyed backdrops and halos."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hdrtm_cli.arrays import Floats

Mapper = Callable[[Floats], Floats]  # linear RGB to codes from 0 to 1


class Figure(NamedTuple):
    """In 8-bit codes."""

    value: float
    least: float
    most: float

    @property
    def in_range(self) -> bool:
        return self.least <= self.value <= self.most


def made_scene_figures(
    mapper: Mapper,
    height: int = 300,
    width: int = 400,
    paint: tuple[float, float, float] = (0.6, 0.1, 0.08),
    seed: int = 0,
) -> dict[str, Figure]:
    random = np.random.default_rng(seed)
    y, x = np.mgrid[:height, :width] * (300 / height)
    x += 200 - x.max() / 2
    r = np.hypot(y - 150, x - 200)

    def show(light: Floats) -> Floats:
        rgb = np.dstack([light] * 3) if light.ndim == 2 else light
        return 255 * mapper(rgb.astype(np.float32))

    facing = np.sqrt(np.clip(1 - (r / 70) ** 2, 0, 1)) * 0.7 - (y - 150) / 140 - (x - 200) / 175
    ball = (0.15 + 0.85 * facing.clip(0, 1))[..., None] * paint
    on_white, on_black = (show(np.where((r < 70)[..., None], ball, back)) for back in (1, 0.004))

    clouds = ndimage.gaussian_filter(random.normal(0, 1, y.shape), height / 25, mode="mirror")
    ground = 0.13 * np.exp(random.normal(0, 0.5, y.shape))
    overcast = show(np.where(y < 170, 1.5 * np.exp(0.12 * clouds / clouds.std()), ground))

    glow = show(np.where(y < 240, 1 + 1e5 * (r < 4) + 40 / (1 + (r / 8) ** 2), 0.15))[..., 1]
    turn, scale = np.linspace(0, 2 * np.pi, 72), height / 300
    ring = (150 + 20 * np.sin(turn)) * scale, (width - 1) / 2 + 20 * scale * np.cos(turn)
    around = ndimage.map_coordinates(glow, ring, order=1)

    def rim(ratio: float) -> float:
        grain = np.exp(random.normal(0, 0.03, y.shape))
        profile = show(np.where(x < 200, 1, ratio) * grain)[..., 1].mean(axis=0)
        dark, light, far = profile[: width // 2], profile[width // 2 :], width // 10
        return max(light.max() - light[-far:].mean(), dark[:far].mean() - dark.min())

    return {
        "white backdrop": Figure(on_white[y < 40].mean(), 225, 255),
        "ball on white": Figure(on_white[r < 20].mean(axis=0).max(), 140, 235),
        "black backdrop": Figure(on_black[y < 40].mean(), 0, 35),
        "ball on black, weakest channel": Figure(on_black[r < 20].mean(axis=0).min(), 30, 130),
        "overcast sky": Figure(overcast[y < 140].mean(), 190, 245),
        "overcast ground": Figure(overcast[y > 200].mean(), 65, 140),
        "round glow, spread on a circle": Figure(np.ptp(around), 0, 5),
        "rim at a step of 10": Figure(rim(10), 0, 6),
        "rim at a step of 10,000": Figure(rim(1e4), 0, 6),
    }
