"""The public functions, on NumPy arrays. Bad input raises a ValueError with a one-line message."""

import os
import warnings
from collections.abc import Container, Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.config import RULES, Settings
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.modes import DECOMPOSING, Step
from hdrtm_cli.config.presets import load_settings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.files import StrPath
from hdrtm_cli.formats.read import as_code_values
from hdrtm_cli.layers.split import Layers
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.pipeline.loading import Bracket, load, load_merged
from hdrtm_cli.scene.model import Scene

if TYPE_CHECKING:
    from hdrtm_cli.research.metrics.tmqi import Quality

Config = Settings | StrPath | None

# A config's colour space is that of its files, which `read_hdr` has converted already.
_AS_REC709: dict[str, object] = {"colorspace": "auto"}


def load_config(config: Config = None, **settings: object) -> Settings:
    """The settings of a preset or a YAML file, or the defaults, with any keyword changes."""
    base = config if isinstance(config, Settings) else load_settings(config)
    return base.changed({key: value for key, value in settings.items() if value is not None})


def read_hdr(path: StrPath, config: Config = None, **settings: object) -> Floats:
    """A file as linear Rec.709, float32, H × W × 3, finite and not negative.

    The settings `layer`, `colorspace`, `window` and `max_size` apply. Repairs raise a UserWarning.
    """
    scene = load(path, _resolve("read_hdr", Step.READ | Step.LOAD, config, settings))
    _warn(scene.warnings, path)
    return np.ascontiguousarray(scene.framed(scene.rgb))


def merge(
    frames: Iterable[StrPath] | Iterable[ArrayLike],
    config: Config = None,
    *,
    ev: Iterable[float] | str | None = None,
    **settings: object,
) -> Floats:
    """One set of exposures, files or arrays, as linear Rec.709: float32, H × W × 3.

    Arrays are code values: uint8, uint16, or floats in [0, 1]. `ev` gives each frame's exposure
    in stops, in the order of `frames`.
    """
    given = [frames] if isinstance(frames, str | os.PathLike) else list(frames)
    paths = [frame for frame in given if isinstance(frame, str | os.PathLike)]
    if 0 < len(paths) < len(given):
        raise FileError(Cause.UNSUITABLE, "expected frames that are all files or all arrays")
    stops = ev if ev is None or isinstance(ev, str) else ",".join(map(str, ev))
    chosen = _resolve("merge", Step.READ | Step.MERGE | Step.LOAD, config, settings | {"ev": stops})
    scene = load_merged(Bracket(paths or [np.asarray(frame) for frame in given]), chosen)
    _warn(scene.warnings)
    return np.ascontiguousarray(scene.rgb)


def tone_map(radiance: ArrayLike | StrPath, config: Config = None, **settings: object) -> Floats:
    """Linear H × W × 3 (or grey H × W) to sRGB code values: float32, H × W × 3, in [0, 1].

    Given a file in place of the array, it uses what only the file says, as the command does: where
    its white is, whether it is a panorama, and under `keep_alpha` its alpha, as a fourth channel.
    """
    scene, chosen = _scene_and_settings("tone_map", radiance, config, settings)
    told = len(scene.warnings)
    codes = np.ascontiguousarray(render(scene, chosen).codes)
    _warn(scene.warnings[told:])
    return codes if scene.alpha is None else np.dstack([codes, scene.framed(scene.alpha)])


def decompose(radiance: ArrayLike | StrPath, config: Config = None, **settings: object) -> Layers:
    """The float32 H × W layers `S`, `B1`, `D1`, `B2` and `D2` of a linear picture or a file."""
    scene, chosen = _scene_and_settings("decompose", radiance, config, settings)
    chosen.require_layers()
    layers = render(scene, chosen).layers
    assert layers
    return layers


def save(
    path: StrPath,
    picture: ArrayLike,
    config: Config = None,
    *,
    linear: bool = False,
    force: bool = False,
    **settings: object,
) -> None:
    """Write an array in the format that the suffix names.

    .png, .jpg, .tif, .webp, .avif and .jxl take code values, as `tone_map` returns them, or uint8
    or uint16, perhaps with alpha; `bit_depth`, `quality` and `dither` apply. .exr and .hdr take
    linear Rec.709, and so does .tif if `linear`. An HDR original, or a file of another kind, is
    replaced only with `force`.
    """
    from hdrtm_cli.batch.saving import SCENE_FORMATS, format_of, save_codes, save_scene

    name = os.fspath(path)
    format = format_of(name)
    if linear or format in SCENE_FORMATS:
        chosen = _resolve("saving light", Step.LOAD, config, _AS_REC709 | settings)
        scene = load(_as_rgb(picture), chosen)
        _warn(scene.warnings, name)
        save_scene(name, format, scene, force)
    else:
        chosen = load_config(config, **settings | {"format": format})
        save_codes(name, format, _as_rgb(picture, (3, 4)), chosen, force)
        _warn_of_ignored(Use(chosen, Step.ENCODE, "save"), settings, depth=2)


def tmqi(radiance: ArrayLike, picture: ArrayLike) -> "Quality":
    """The tuple (`tmqi`, `fidelity`, `naturalness`) of a display picture against its linear source.

    The picture is floats in [0, 1], as `tone_map` returns them, or uint8 or uint16.
    """
    from hdrtm_cli.research.metrics.tmqi import tmqi_and_maps

    light, codes = load(_as_rgb(radiance), Settings()).rgb, as_code_values(_as_rgb(picture))
    return tmqi_and_maps(light, codes)[0]


def _warn(messages: Iterable[str], path: StrPath = "", depth: int = 1) -> None:
    """`depth` counts our calls between this one and the user's line."""
    for message in messages:
        warnings.warn(f"{path}: {message}" if path else message, stacklevel=depth + 2)


def _resolve(
    function: str, steps: Step, config: Config, keywords: dict[str, object], depth: int = 1
) -> Settings:
    settings = load_config(config, **keywords)
    _warn_of_ignored(Use(settings, steps, function), keywords, depth + 2)
    return settings


def _warn_of_ignored(use: Use, keywords: Container[str], depth: int) -> None:
    """One config may serve several functions, so it may hold the settings of another's step."""
    ignored = (
        key
        for key in use.ignored()
        if key in keywords or RULES[key].steps & use.steps & (Step.RENDER | Step.ENCODE)
    )
    _warn(use.warnings(ignored), depth=depth)


def _scene_and_settings(
    function: str, source: ArrayLike | StrPath, config: Config, settings: dict[str, object]
) -> tuple[Scene, Settings]:
    if not isinstance(source, str | os.PathLike):
        chosen = _resolve(function, Step.LOAD | Step.RENDER, config, _AS_REC709 | settings, depth=2)
        return load(_as_rgb(source), chosen), chosen
    chosen = _resolve(function, DECOMPOSING, config, settings, depth=2)
    scene = load(source, chosen)
    _warn(scene.warnings, source, depth=2)
    return scene, chosen


def _as_rgb(picture: ArrayLike, channels: tuple[int, ...] = (3,)) -> Array:
    array = np.asarray(picture)
    if array.size == 0 or not (array.ndim == 2 or (array.ndim == 3 and array.shape[2] in channels)):
        raise FileError(
            Cause.UNSUITABLE,
            f"expected an H × W × 3 or H × W array, not one of shape {array.shape}",
        )
    if array.dtype.kind not in "fiu":
        raise FileError(
            Cause.UNSUITABLE, f"expected an array of real numbers, not of {array.dtype}"
        )
    return array if array.ndim == 3 else array[..., None].repeat(3, axis=2)
