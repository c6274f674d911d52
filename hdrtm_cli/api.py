"""The public functions, on NumPy arrays. Bad input raises a ValueError with a one-line message."""

import os
import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hdrtm_cli.arrays import Floats, new_rgb
from hdrtm_cli.config import LAYERED, Settings
from hdrtm_cli.errors import ConfigError, ContentError
from hdrtm_cli.layers.split import Layers
from hdrtm_cli.operators.table import render
from hdrtm_cli.presets import load_settings
from hdrtm_cli.scene.cleaning import clean
from hdrtm_cli.scene.model import Scene, Stored
from hdrtm_cli.tasks.loading import load_scene, shrunk

if TYPE_CHECKING:
    from hdrtm_cli.metrics.tmqi import Quality

Config = Settings | str | os.PathLike[str] | None


def load_config(config: Config = None, **settings: object) -> Settings:
    """The settings of a preset or a YAML file, or the defaults, with any keyword changes."""
    base = config if isinstance(config, Settings) else load_settings(config)
    return base.changed({key: value for key, value in settings.items() if value is not None})


def read_hdr(path: str | os.PathLike[str], config: Config = None, **settings: object) -> Floats:
    """A file as linear Rec.709, float32, H × W × 3, finite and not negative.

    The settings `layer`, `colorspace`, `window` and `max_size` apply. Repairs raise a UserWarning.
    """
    scene = load_scene(path, load_config(config, **settings))
    for warning in scene.warnings:
        warnings.warn(f"{path}: {warning}", stacklevel=2)
    return np.ascontiguousarray(scene.framed(scene.rgb))


def tone_map(radiance: ArrayLike, config: Config = None, **settings: object) -> Floats:
    """Linear H × W × 3 (or grey H × W) to sRGB display codes: float32, H × W × 3, in [0, 1]."""
    chosen = _for_arrays(config, settings)
    return np.ascontiguousarray(render(_scene(radiance, chosen), chosen).codes)


def decompose(radiance: ArrayLike, config: Config = None, **settings: object) -> Layers:
    """The float32 H × W layers `S`, `B1`, `D1`, `B2` and `D2` of a linear picture."""
    chosen = _for_arrays(config, settings)
    if chosen.operator not in LAYERED:
        raise ConfigError(f"operator {chosen.operator} has no layers")
    layers = render(_scene(radiance, chosen), chosen).layers
    assert layers
    return layers


def tmqi(radiance: ArrayLike, picture: ArrayLike) -> "Quality":
    """The tuple (`tmqi`, `fidelity`, `naturalness`) of a display picture against its linear source.

    The picture is floats in [0, 1], as `tone_map` returns them, or uint8 or uint16.
    """
    from hdrtm_cli.formats.display import to_codes
    from hdrtm_cli.metrics.tmqi import tmqi_and_maps

    return tmqi_and_maps(_scene(radiance, Settings()).rgb, to_codes(_as_rgb(picture)))[0]


def _for_arrays(config: Config, settings: dict[str, object]) -> Settings:
    # A config's colour space is that of its files, which `read_hdr` has converted already.
    return load_config(config, **{"colorspace": "auto"} | settings)


def _as_rgb(picture: ArrayLike) -> Floats:
    array = np.asarray(picture)
    if array.size == 0 or array.ndim < 2 or array.shape[2:] not in ((), (3,)):
        raise ContentError(f"expected an H × W × 3 or H × W array, not one of shape {array.shape}")
    if array.dtype.kind not in "fiu":
        raise ContentError(f"expected an array of real numbers, not of {array.dtype}")
    return array if array.ndim == 3 else array[..., None].repeat(3, axis=2)


def _scene(radiance: ArrayLike, settings: Settings) -> Scene:
    array = _as_rgb(radiance)
    rgb = new_rgb(*array.shape[:2])
    with np.errstate(over="ignore"):  # what is past float32 becomes infinite, and then white
        rgb[:] = array
    return shrunk(clean(Stored(rgb=rgb), settings), settings.max_size)
