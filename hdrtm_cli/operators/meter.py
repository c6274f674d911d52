"""`Meter`, which records an operator's scene statistics, and `Rendering`, which is its result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import Rows
from hdrtm_cli.config import Settings
from hdrtm_cli.config.rules import Mode
from hdrtm_cli.layers.split import Layers
from hdrtm_cli.scene.model import Scene

Readings = Mapping[str, Floats]


class Meter:
    """Every whole-picture statistic that an operator uses passes through here.

    So the readings are a small value of their own: a sequence smooths them over its frames and
    hands them back, and then nothing is measured again. A reading must keep its shape from frame
    to frame, and make sense when averaged: levels of light are read as logarithms.
    """

    def __init__(self, held: Readings | None = None) -> None:
        self.readings = dict(held or {})

    def read(self, name: str, measure: Callable[[], ArrayLike]) -> list[float]:
        if name not in self.readings:
            self.readings[name] = np.array(measure(), np.float64, ndmin=1)
        return self.readings[name].tolist()


@dataclass(frozen=True)
class Rendering:
    """Both parts may be made only when they are asked for; `np.asarray` gathers the codes."""

    codes: Rows  # display-coded float32 RGB in [0, 1]
    make_layers: Callable[[], Layers] | None = None

    @cached_property
    def layers(self) -> Layers | None:
        return self.make_layers() if self.make_layers else None


def choose_mode(scene: Scene, settings: Settings) -> Mode:
    """How `natural` treats this scene."""
    if scene.sdr is not None and settings.keeps_makers_picture:
        return Mode.MAKERS
    metering = settings.metering
    if metering == "auto":
        metering = "file" if scene.white_stated else "exposed" if scene.exposed else "scene"
    if settings.referred == "scene" or (settings.referred == "auto" and not scene.white_stated):
        return {"scene": Mode.SCENE, "exposed": Mode.EXPOSED, "file": Mode.FILE}[metering]
    return Mode.DISPLAY_METERED if metering == "scene" else Mode.DISPLAY
