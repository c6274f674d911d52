"""The public functions, on NumPy arrays. Bad input raises a ValueError with a one-line message."""

import os
import warnings
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hdrtm_cli.arrays import Array, Floats, check_same_size
from hdrtm_cli.bands import Rows
from hdrtm_cli.config import PUBLISHED, RULES
from hdrtm_cli.config import Settings as Settings
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.files import OCIO_SPACES
from hdrtm_cli.config.presets import Config as ConfigLayers
from hdrtm_cli.config.presets import load_layers, names_code
from hdrtm_cli.config.rules import MAPPING, Step
from hdrtm_cli.errors import Cause, ConfigError, FileError
from hdrtm_cli.formats.files import StrPath
from hdrtm_cli.formats.read import as_code_values
from hdrtm_cli.layers.split import Layers as Layers
from hdrtm_cli.operators.dispatch import render, render_layers
from hdrtm_cli.pipeline.encoding import at_output_size
from hdrtm_cli.pipeline.loading import Bracket, load, load_merged, load_signed
from hdrtm_cli.pipeline.matching import match
from hdrtm_cli.scene.model import Scene as Scene

if TYPE_CHECKING:
    from hdrtm_cli.research.metrics.tmqi import Quality

Config = Settings | Mapping[str, object] | StrPath | None
Light = ArrayLike | StrPath | Scene


def load_config(config: Config = None, **settings: object) -> Settings:
    """The settings of a preset, a YAML file or a dict, or the defaults, with any keyword changes.

    A dict holds settings, and may name a preset or a file under the key `extends`.
    """
    return _load_config("load_config", config, settings, depth=2)


def read_hdr(path: StrPath, config: Config = None, **settings: object) -> Floats:
    """A file as linear Rec.709, float32, H × W × 3, finite and not negative.

    The settings `layer`, `colorspace`, `window` and `max_size` apply. Repairs raise a UserWarning.
    """
    scene = _read("read_hdr", path, config, settings)
    return np.ascontiguousarray(scene.framed(scene.rgb))


def read_scene(path: StrPath, config: Config = None, **settings: object) -> Scene:
    """Like `read_hdr`, but the light, `scene.rgb`, comes with all else that the file says."""
    return _read("read_scene", path, config, settings)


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
    return np.ascontiguousarray(_merge("merge", frames, config, ev, settings).rgb)


def merge_scene(
    frames: Iterable[StrPath] | Iterable[ArrayLike],
    config: Config = None,
    *,
    ev: Iterable[float] | str | None = None,
    **settings: object,
) -> Scene:
    """Like `merge`, but with the camera's exposure and metadata, as `map --brackets` has them."""
    return _merge("merge_scene", frames, config, ev, settings)


def tone_map(radiance: Light, config: Config = None, **settings: object) -> Floats:
    """Linear H × W × 3 (or grey H × W) to sRGB code values: float32, H × W × 3, in [0, 1].

    Given a file or a `Scene`, it uses what only the file says, as the command does: where its
    white is, whether it is a panorama, and under `keep_alpha` its alpha, as a fourth channel.
    """
    scene, chosen = _scene_and_settings("tone_map", radiance, config, settings, for_mapping=True)
    told = len(scene.warnings)
    scene, meter = match(scene, chosen, None) if chosen.match else (scene, None)
    codes = _finished(render(scene, chosen, meter).codes, scene, chosen)
    _warn(scene.warnings[told:])
    return codes


def decompose(radiance: Light, config: Config = None, **settings: object) -> Layers:
    """The float32 H × W layers `S`, `B1`, `D1`, `B2` and `D2` of a linear picture or a file."""
    scene, chosen = _scene_and_settings("decompose", radiance, config, settings)
    chosen.require_layers()
    layers = render(scene, chosen).layers
    assert layers
    return layers


def recompose(radiance: Light, layers: Layers, config: Config, **settings: object) -> Floats:
    """As `tone_map`, from layers that `decompose` gave and `Layers.changed` has edited.

    The colours come from `radiance`. The config must be of the published method, such as `paper`.
    """
    scene, chosen = _scene_and_settings("recompose", radiance, config, settings)
    if chosen.view or chosen.operator not in PUBLISHED:
        raise ConfigError("recompose needs the published method", "use a preset such as 'paper'")
    for layer in (layers.S, layers.B1, layers.B2):
        if layer.shape != scene.framed_shape or not np.isfinite(layer).all():
            problem = f"expected layers of shape {scene.framed_shape}, with finite values"
            raise FileError(Cause.UNSUITABLE, problem)
    return _finished(render_layers(scene, layers, chosen), scene, chosen)


def save(
    path: StrPath,
    picture: ArrayLike | Scene,
    config: Config = None,
    *,
    linear: bool = False,
    force: bool = False,
    **settings: object,
) -> None:
    """Write an array or a scene in the format that the suffix names.

    .png, .jpg, .tif, .webp, .avif and .jxl take code values, as `tone_map` returns them, or uint8
    or uint16, perhaps with alpha; `bit_depth`, `quality` and `dither` apply. Given a `Scene`, they
    get what `hdrtm map` makes of it. .exr and .hdr take linear Rec.709 or a `Scene`, and so does
    .tif if `linear`; all but .hdr keep an array's negative values.

    An HDR original, or a file of another kind, is replaced only with `force`.
    """
    from hdrtm_cli.batch import saving

    name = os.fspath(path)
    format = saving.format_of(name)
    if isinstance(picture, Scene):
        picture = replace(picture, warnings=[])  # reading it has issued those
    if linear or format in saving.SCENE_FORMATS:
        source = picture if isinstance(picture, Scene) else _as_rgb(picture)
        steps = Step.LOAD | Step.DESCRIBE if isinstance(picture, Scene) else Step.LOAD
        chosen = _resolve("saving light", steps, config, _for_memory(source, settings))
        if isinstance(source, Scene) or format == "hdr":
            scene = load(source, chosen)
        else:
            scene = load_signed(source, chosen)
        _warn(saving.save_scene(name, format, scene, chosen, force), name)
    elif isinstance(picture, Scene):
        implied = {"format": format, "keep_alpha": picture.alpha is not None}
        keywords = implied | _for_memory(picture, settings)
        chosen = _resolve("saving a scene", MAPPING & ~Step.READ, config, keywords)
        _warn(saving.save_mapped(name, picture, chosen, force), name)
    else:
        chosen = _load_config("save", config, settings | {"format": format}, depth=2)
        saving.save_codes(name, format, _as_rgb(picture, (3, 4)), chosen, force)
        _warn_of_ignored(Use(chosen, Step.ENCODE, "save"), settings, depth=2)


def tmqi(radiance: Light, picture: ArrayLike) -> "Quality":
    """The tuple (`tmqi`, `fidelity`, `naturalness`) of a display picture against its linear source.

    The picture is floats in [0, 1], as `tone_map` returns them, or uint8 or uint16.
    """
    from hdrtm_cli.research.metrics.tmqi import tmqi_and_maps

    return tmqi_and_maps(*_light_and_codes(radiance, picture))[0]


def nlpd(radiance: Light, picture: ArrayLike) -> float:
    """The normalised Laplacian pyramid distance, lower for better. It takes what `tmqi` takes."""
    from hdrtm_cli.research.metrics.nlpd import nlpd

    return nlpd(*_light_and_codes(radiance, picture))


def _load_config(
    function: str, config: Config, keywords: dict[str, object], depth: int
) -> Settings:
    if not isinstance(config, Settings | Mapping | str | os.PathLike | None):
        problem = f"a config is a preset's name, a file or a dict, not a {type(config).__name__}"
        raise ConfigError(problem, "name your own operator as 'FILE.py:FUNCTION'")
    if not isinstance(config, Settings):
        layers = _from_dict(config) if isinstance(config, Mapping) else load_layers(config)
        _warn(layers.unused_entries(function), depth=depth)
        config = layers.settings()
    chosen = config.changed({key: value for key, value in keywords.items() if value is not None})
    if chosen.colorspace in OCIO_SPACES:
        from hdrtm_cli.scene.ocio import input_transform

        input_transform(chosen)  # raises an error if the config has no such space
    return chosen


def _from_dict(config: Mapping[str, object]) -> ConfigLayers:
    changes = {str(key): value for key, value in config.items() if value is not None}
    parent = changes.pop("extends", None)
    if names_code(str(parent)):  # the dict may have been loaded from somebody's file
        raise ConfigError("a dict cannot name code", "pass the function's name as the config")
    return load_layers(None if parent is None else str(parent)).changed(changes)


def _read(function: str, path: StrPath, config: Config, settings: dict[str, object]) -> Scene:
    scene = load(path, _resolve(function, Step.READ | Step.LOAD, config, settings, depth=2))
    _warn(scene.warnings, path, depth=2)
    return scene


def _merge(
    function: str,
    frames: Iterable[StrPath] | Iterable[ArrayLike],
    config: Config,
    ev: Iterable[float] | str | None,
    settings: dict[str, object],
) -> Scene:
    given = [frames] if isinstance(frames, str | os.PathLike) else list(frames)
    paths = [frame for frame in given if isinstance(frame, str | os.PathLike)]
    if 0 < len(paths) < len(given):
        raise FileError(Cause.UNSUITABLE, "expected frames that are all files or all arrays")
    stops = ev if ev is None or isinstance(ev, str) else ",".join(map(str, ev))
    steps = Step.READ | Step.MERGE | Step.LOAD
    chosen = _resolve(function, steps, config, settings | {"ev": stops}, depth=2)
    scene = load_merged(Bracket(paths or [np.asarray(frame) for frame in given]), chosen)
    _warn(scene.warnings, depth=2)
    return scene


def _finished(codes: Rows, scene: Scene, settings: Settings) -> Floats:
    rows, alpha = at_output_size(codes, scene, settings)
    return np.ascontiguousarray(rows) if alpha is None else np.dstack([np.asarray(rows), alpha])


def _light_and_codes(radiance: Light, picture: ArrayLike) -> tuple[Floats, Floats]:
    source = radiance if isinstance(radiance, str | os.PathLike | Scene) else _as_rgb(radiance)
    scene = load(source, Settings())
    light, codes = scene.framed(scene.rgb), as_code_values(_as_rgb(picture))
    check_same_size(light, codes)
    return light, codes


def _warn(messages: Iterable[str], path: StrPath = "", depth: int = 1) -> None:
    """`depth` counts our calls between this one and the user's line."""
    for message in messages:
        warnings.warn(f"{path}: {message}" if path else message, stacklevel=depth + 2)


def _resolve(
    function: str, steps: Step, config: Config, keywords: dict[str, object], depth: int = 1
) -> Settings:
    settings = _load_config(function, config, keywords, depth + 2)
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
    function: str,
    source: Light,
    config: Config,
    settings: dict[str, object],
    for_mapping: bool = False,
) -> tuple[Scene, Settings]:
    steps = Step.LOAD | Step.RENDER | Step.MATCH if for_mapping else Step.LOAD | Step.RENDER
    if not isinstance(source, str | os.PathLike):
        light = source if isinstance(source, Scene) else _as_rgb(source)
        keywords = _for_memory(light, settings)
        chosen = _resolve(function, steps, config, keywords, depth=2)
        return load(light, chosen, for_mapping), chosen
    chosen = _resolve(function, steps | Step.READ, config, settings, depth=2)
    scene = load(source, chosen, for_mapping)
    _warn(scene.warnings, source, depth=2)
    return scene, chosen


def _for_memory(light: Array | Scene, settings: dict[str, object]) -> dict[str, object]:
    """A config's colour space is that of its files, which reading has converted already."""
    if isinstance(light, Scene) and settings.get("colorspace") not in (None, "auto"):
        raise ConfigError("a Scene is Rec.709 already", "give colorspace to read_scene")
    return {"colorspace": "auto"} | settings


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
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    return array if array.ndim == 3 else array[..., None].repeat(3, axis=2)
