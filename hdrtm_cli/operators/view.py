"""An OpenColorIO view transform, used in place of a tone-mapping operator."""

import re
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hdrtm_cli._kernels import COMPILED
from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import LazyRows, Rows
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.operators import view_table
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.scene import colour, curves, ocio
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.scene.ocio import ACES_CONFIG

ACES_VIEW = "ACES 2.0 - SDR 100 nits (Rec.709)"
BRIGHTEST = 65504.0  # configs are made for half floats
# From this size a table pays within two frames. It must not depend on how many there are, or a
# frame mapped alone would differ from the same frame in its shot.
BAKED_PIXELS = view_table.SIZE**3 // 2
_SAMPLED_PIXELS = 10_000

_last_table: dict[str, Floats] = {}


class View(NamedTuple):
    processor: Any  # OpenColorIO's CPUProcessor
    description: str
    hdr_space: colour.Space | None  # of its code values, if it is for an HDR display
    warnings: list[str]


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """C′ = view(2^exposure·C)."""
    view, gain = check(settings), 2.0**settings.exposure
    if view.description not in scene.notes:
        scene.notes.append(view.description)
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
    # The table is good to one code value of 8 bits, which is too coarse for an HDR display.
    if COMPILED and height * width >= BAKED_PIXELS and not view.hdr_space:
        baked = partial(view_table.apply, _table(view.processor), exact)
        # A feature narrower than the table's cells would show in a sample of the picture.
        sample = light(slice(0, height, max(1, height * width // _SAMPLED_PIXELS)))
        if np.abs(baked(sample) - exact(sample)).max() < 0.9 / 255:
            transform = baked
    return Rendering(LazyRows(scene.rgb.shape, np.float32, lambda rows: transform(light(rows))))


def hdr_display_light(codes: Rows, settings: Settings) -> Rows | None:
    """What an HDR view's code values stand for, in linear Rec.709. None for an SDR view."""
    space = check(settings).hdr_space
    if not (space and space.primaries and space.curve):
        return None
    curve, weights = space.curve, colour.luminance_weights(space.primaries)
    matrix = colour.to_rec709(space.primaries).T.astype(np.float32)
    return LazyRows(
        codes.shape, np.float32, lambda rows: curves.to_linear(codes[rows], curve, weights) @ matrix
    )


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
    built_in = settings.view.lower() == "aces" and not settings.ocio
    users = ocio.users_config(settings)
    path = ACES_CONFIG if built_in else users or ACES_CONFIG
    with ocio.opened(path) as config:
        try:
            displays = config.getDisplaysAll()
            display = _choose("display", settings.display or _srgb_display(config), displays)
            view = _choose(
                "view", ACES_VIEW if built_in else settings.view, config.getViews(display)
            )
            look = _choose_look(settings.look, view, [*config.getLookNames()])
        except ConfigError as error:
            if path == ACES_CONFIG:
                error.remedy = "--ocio names another config, such as Blender's"
            raise
        entry = ocio.find_entry(config)
        processor = _processor(config, entry, display, view, look)
        hdr_space = _hdr_space(display, config.getDisplayViewColorSpaceName(display, view))

    warnings = [ocio.GUESSED_ENTRY] if entry.guessed else []
    if built_in and users:
        warnings.append(
            f"--view aces is the built-in '{view}', whatever $OCIO holds; "
            'for that config\'s own, add --ocio "$OCIO"'
        )
    if hdr_space and (settings.gain_map or settings.hdr) and settings.transfer != "pq":
        problem = f"'{view}' is an HDR view, but a JPEG's gain map needs an SDR one"
        raise ConfigError(problem, "use --hdr with AVIF, JPEG XL or PNG")
    if not (hdr_space and settings.hdr) and "srgb" not in display.lower():
        remedy = "; add --hdr" if hdr_space else ""
        warnings.append(
            f"its code values are for the display '{display}', but it is tagged as sRGB{remedy}"
        )
    with_look = f" with the look '{look}'" if look else ""
    return View(
        processor, f"view: '{view}'{with_look} on '{display}', of {path}", hdr_space, warnings
    )


def _processor(config: Any, entry: ocio.Entry, display: str, view: str, look: str) -> Any:
    """A look takes the place of the view's own, as it does in Blender."""
    library, space = ocio.library(), entry.space
    steps = [ocio.matrix_transform(entry.matrix)]
    if look:
        space = config.getLook(look).getProcessSpace()
        steps.append(library.LookTransform(src=entry.space, dst=space, looks=look))
    steps.append(library.DisplayViewTransform(space, display, view, looksBypass=bool(look)))
    return config.getProcessor(library.GroupTransform(steps)).getDefaultCPUProcessor()


def _hdr_space(display: str, encoding: str) -> colour.Space | None:
    """By the name of the view's colour space, or of its display: configs state it nowhere else."""
    for name in (encoding.lower(), display.lower()):
        if curve := re.search(r"hlg|pq|2084", name):
            p3 = "p3" in name and not re.search("2020|2100", name)
            primaries = colour.DISPLAY_P3 if p3 else colour.REC2020
            return colour.Space(primaries, colour.HLG if curve[0] == "hlg" else colour.PQ)
    return None


def _srgb_display(config: Any) -> str:
    named = (display for display in config.getDisplays() if "srgb" in display.lower())
    return next(named, config.getDefaultDisplay())


def _choose_look(wanted: str, view: str, names: list[str]) -> str:
    """Blender's config has "AgX - Punchy" for the look that its menu shows as "Punchy"."""
    lowered = {name.lower(): name for name in names}
    return wanted and (lowered.get(f"{view} - {wanted}".lower()) or _choose("look", wanted, names))


def _choose(kind: str, wanted: str, names: Iterable[str]) -> str:
    """The name that equals `wanted`, ignoring case, or else the only one that starts with it."""
    lowered = {name.lower(): name for name in names}
    starting = [name for key, name in lowered.items() if key.startswith(wanted.lower())]
    if wanted.lower() in lowered or len(starting) == 1:
        return lowered.get(wanted.lower()) or starting[0]
    choices = ", ".join(f"'{name}'" for name in lowered.values()) or "none"
    raise ConfigError(f"the OpenColorIO config has no {kind} '{wanted}'; it has {choices}")
