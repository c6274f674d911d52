"""OpenColorIO configs: which one is in force, and how its colour spaces relate to ours."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import RULES, Settings
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.scene.colour import ACES2065, ACESCG, WIDEST, to_rec709

# Named by its version, so that a newer library does not change the picture.
ACES_CONFIG = "ocio://cg-config-v4.0.0_aces-v2.0_ocio-v2.5"
# What the ACES configs, Blender's and Maya's call the space that our scenes are in.
LINEAR_REC709 = (
    "lin_rec709_scene",
    "lin_rec709",
    "lin_srgb",
    "Linear Rec.709 (sRGB)",
    "Linear Rec.709",
    "Linear BT.709",
    "Utility - Linear - sRGB",
    "scene-linear Rec.709-sRGB",
)
OTHER_LINEAR = {"aces_interchange": ACES2065, "ACES2065-1": ACES2065, "ACEScg": ACESCG}
_BRIGHTEST = 1e30  # a matrix would turn infinity into NaN


class Entry(NamedTuple):
    """The way from linear Rec.709 into a config."""

    space: str
    matrix: Floats
    guessed: bool = False


def library() -> Any:
    try:
        import PyOpenColorIO
    except ImportError:
        raise ConfigError("--view needs OpenColorIO: pip install 'hdrtm[ocio]'") from None
    PyOpenColorIO.SetLoggingLevel(PyOpenColorIO.LOGGING_LEVEL_NONE)
    return PyOpenColorIO


def users_config(settings: Settings) -> str:
    """Its path; empty if there is none."""
    return settings.ocio or os.environ.get("OCIO", "")


@contextmanager
def opened(path: str) -> Iterator[Any]:
    """The config. The library's errors inside the block become a ConfigError that names it."""
    ocio, version = library(), None
    with suppress(OSError):
        status = os.stat(path)
        version = status.st_ino, status.st_size, status.st_mtime_ns
    try:
        yield _read(path, version)
    except (ocio.Exception, ocio.ExceptionMissingFile) as error:
        raise ConfigError(" ".join(str(error).split()), path=path) from None


@lru_cache(4)
def _read(path: str, version: object) -> Any:
    """A config keeps its processors, so every picture of a run shares them too."""
    return library().Config.CreateFromFile(path)


def find_entry(config: Any) -> Entry:
    for name in LINEAR_REC709:
        if config.getColorSpace(name):
            return Entry(name, np.eye(3))
    for name, primaries in OTHER_LINEAR.items():
        if config.getColorSpace(name):
            return Entry(name, np.linalg.inv(to_rec709(primaries)))
    return Entry("scene_linear", np.eye(3), guessed=True)


GUESSED_ENTRY = (
    "the OpenColorIO config names no linear Rec.709, so its scene_linear is taken as that"
)


def matrix_transform(matrix: Floats) -> Any:
    padded = np.eye(4)
    padded[:3, :3] = matrix
    return library().MatrixTransform(padded.ravel().tolist())


def input_transform(settings: Settings) -> tuple[Callable[[Floats], Floats], list[str]]:
    """From the config's space that `colorspace` names to linear WIDEST; and any warning."""
    name, path = settings.colorspace, users_config(settings) or ACES_CONFIG
    unknown = f"colorspace must be {RULES['colorspace'].expected}, not '{name}'"
    try:
        ocio = library()
    except ConfigError:
        raise ConfigError(unknown, "a config's names need pip install 'hdrtm[ocio]'") from None
    with opened(path) as config:
        if not (space := config.getColorSpace(name)):
            raise ConfigError(unknown)
        if space.isData():
            raise ConfigError(f"the colour space '{name}' holds data, not light", path=path)
        entry = find_entry(config)
        widening = np.linalg.inv(entry.matrix @ to_rec709(WIDEST))
        steps = [ocio.ColorSpaceTransform(name, entry.space), matrix_transform(widening)]
        processor = config.getProcessor(ocio.GroupTransform(steps)).getDefaultCPUProcessor()

    def to_light(samples: Floats) -> Floats:
        pixels = np.clip(samples, -_BRIGHTEST, _BRIGHTEST, out=np.empty(samples.shape, np.float32))
        processor.applyRGB(pixels)
        pixels[np.isposinf(samples).any(axis=-1)] = np.inf
        return pixels

    return to_light, [GUESSED_ENTRY] if entry.guessed else []


def untagged_warnings(file: str, settings: Settings) -> list[str]:
    """For a file that was read as linear Rec.709: whether the user's config would disagree.

    It would go by a rule for such files' names, or else by the space that renders are made in.
    """
    if not (path := users_config(settings)):
        return []
    # Only `--view aces` can get here with a broken $OCIO, and that does not need it.
    with suppress(ConfigError), opened(path) as config:
        names = ["scene_linear", "default"]
        if not config.filepathOnlyMatchesDefaultRule(file):
            names.insert(0, config.getColorSpaceFromFilepath(file)[0])
        spaces = filter(None, map(config.getColorSpace, names))
        name = next((space.getName() for space in spaces if not space.isData()), None)
        if name and not _is_linear_rec709(config, name):
            return [
                f"it states no colour space, so is read as Rec.709, but the OpenColorIO config "
                f"would read it as '{name}'; say which with --colorspace '{name}' or rec709"
            ]
    return []


def _is_linear_rec709(config: Any, name: str) -> bool:
    entry = find_entry(config)
    colours = np.eye(3, dtype=np.float32) / 2
    config.getProcessor(name, entry.space).getDefaultCPUProcessor().applyRGB(colours)
    return np.allclose(colours, entry.matrix.T / 2, atol=2e-3)
