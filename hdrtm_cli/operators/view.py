"""An OpenColorIO view transform, used in place of a tone-mapping operator."""

import os
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hdrtm_cli._kernels import COMPILED
from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import LazyRows
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.operators import view_table
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.scene.colour import NAMED, to_rec709
from hdrtm_cli.scene.model import Scene

# Named by its version, so that a newer library does not change the picture.
ACES_CONFIG = "ocio://cg-config-v4.0.0_aces-v2.0_ocio-v2.5"
ACES_VIEW = "ACES 2.0 - SDR 100 nits (Rec.709)"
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
BRIGHTEST = 65504.0  # configs are made for half floats
BAKED_PIXELS = 2 * view_table.SIZE**3  # from this size, a picture repays the baking of a table
_SAMPLED_PIXELS = 50_000

_last_table: dict[str, Floats] = {}


class View(NamedTuple):
    processor: Any  # OpenColorIO's CPUProcessor
    warnings: list[str]


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """C′ = view(2^exposure·C)."""
    view, gain = check(settings), 2.0**settings.exposure
    scene.warnings += [warning for warning in view.warnings if warning not in scene.warnings]

    exact = partial(_exact, view.processor)

    def light(rows: slice) -> Floats:
        # A view maps colours outside Rec.709 in its own way, so it gets their negative channels.
        band = scene.rgb[rows]
        if scene.out_of_gamut is not None:
            band = band + scene.out_of_gamut[rows]
        return band if gain == 1 else band.clip(-BRIGHTEST / gain, BRIGHTEST / gain) * gain

    transform: view_table.Transform = exact
    height, width = scene.shape
    if COMPILED and height * width >= BAKED_PIXELS:
        baked = partial(view_table.apply, _table(view.processor), exact)
        # A feature narrower than the table's cells would show in a sample of the picture.
        sample = light(slice(0, height, max(1, height * width // _SAMPLED_PIXELS)))
        if np.abs(baked(sample) - exact(sample)).max() < 0.9 / 255:
            transform = baked
    return Rendering(LazyRows(scene.rgb.shape, np.float32, lambda rows: transform(light(rows))))


def _exact(processor: Any, light: Floats) -> Floats:
    pixels = np.clip(light, -BRIGHTEST, BRIGHTEST, out=np.empty(light.shape, np.float32))
    processor.applyRGB(pixels)
    return np.fmin(np.fmax(pixels, 0, out=pixels), 1, out=pixels)  # NaN becomes 0


def _table(processor: Any) -> Floats:
    """The baked 3D table, cached for the next picture of the run."""
    key = processor.getCacheID()
    if (table := _last_table.get(key)) is None:
        table = view_table.bake(partial(_exact, processor))
        _last_table.clear()
        _last_table[key] = table
    return table


def check(settings: Settings) -> View:
    """Look up the view that the settings name, or raise a ConfigError that lists the choices."""
    try:
        import PyOpenColorIO as ocio
    except ImportError:
        raise ConfigError("--view needs OpenColorIO: pip install 'hdrtm[ocio]'") from None

    built_in = settings.view.lower() == "aces" and not settings.ocio
    path = ACES_CONFIG if built_in else settings.ocio or os.environ.get("OCIO") or ACES_CONFIG
    ocio.SetLoggingLevel(ocio.LOGGING_LEVEL_NONE)
    try:
        config = ocio.Config.CreateFromFile(path)
        displays = list(config.getDisplaysAll())
        display = _choose("display", settings.display or _srgb_display(config), displays)
        views = list(config.getViews(display))
        view = _choose("view", ACES_VIEW if built_in else settings.view, views)
        source, steps, warnings = _input_space(ocio, config)
        steps.append(ocio.DisplayViewTransform(src=source, display=display, view=view))
        processor = config.getProcessor(ocio.GroupTransform(steps)).getDefaultCPUProcessor()
    except (ocio.Exception, ocio.ExceptionMissingFile) as error:
        raise ConfigError(f"{path}: {' '.join(str(error).split())}") from None
    except ConfigError as error:
        advice = " (--ocio names another config, such as Blender's)" if path == ACES_CONFIG else ""
        raise ConfigError(f"{error}{advice}") from None
    if "srgb" not in display.lower():
        warnings.append(
            f"its code values are for the display '{display}', but it is tagged as sRGB"
        )
    return View(processor, warnings)


def _srgb_display(config: Any) -> str:
    named = (display for display in config.getDisplays() if "srgb" in display.lower())
    return next(named, config.getDefaultDisplay())


def _choose(kind: str, wanted: str, names: Iterable[str]) -> str:
    """The name that equals `wanted`, ignoring case, or else the only one that starts with it."""
    lowered = {name.lower(): name for name in names}
    starting = [name for key, name in lowered.items() if key.startswith(wanted.lower())]
    if wanted.lower() in lowered or len(starting) == 1:
        return lowered.get(wanted.lower()) or starting[0]
    choices = ", ".join(f"'{name}'" for name in lowered.values()) or "none"
    raise ConfigError(f"the OpenColorIO config has no {kind} '{wanted}'; it has {choices}")


def _input_space(ocio: Any, config: Any) -> tuple[str, list[Any], list[str]]:
    """A space of the config's, the transforms from linear Rec.709 into it, and any warning."""
    for name in LINEAR_REC709:
        if config.getColorSpace(name):
            return name, [], []
    if config.hasRole("aces_interchange"):
        matrix = np.eye(4)
        matrix[:3, :3] = np.linalg.inv(to_rec709(NAMED["aces2065-1"]))
        return "aces_interchange", [ocio.MatrixTransform(matrix.ravel().tolist())], []
    guess = "the OpenColorIO config names no linear Rec.709, so its scene_linear is taken as that"
    return "scene_linear", [], [guess]
