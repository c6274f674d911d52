"""The first step: from a file, a bracket or an array to a scene."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hdrtm_cli.arrays import LARGEST, Array, new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.config.effects import ignored_by_picture
from hdrtm_cli.config.files import MERGED_FRAMES
from hdrtm_cli.errors import Cause, FileError, Topic, topic_of
from hdrtm_cli.formats.files import StrPath
from hdrtm_cli.formats.read import read_scene
from hdrtm_cli.formats.registry import RAW, identify
from hdrtm_cli.scene.cleaning import clean
from hdrtm_cli.scene.colour import UNTAGGED
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.scene.samples import from_samples
from hdrtm_cli.scene.shrinking import shrink_for_mapping, shrink_scene

if TYPE_CHECKING:
    from hdrtm_cli.formats.sdr_rendition import SdrRendition


class Bracket(NamedTuple):
    """Exposures of one view. There may be only one, for a photograph that is in no set."""

    frames: Sequence[StrPath] | Sequence[Array]
    reference: str | None = None  # the frame whose view is kept; None leaves that to the merge


# An array is linear Rec.709, H × W × 3.
Source = StrPath | Bracket | Array | Scene


def load(source: Source, settings: Settings, for_mapping: bool = False) -> Scene:
    """The source as clean linear light, no larger than `max_size`.

    Our own looks shrink the finished picture, so `for_mapping` may leave that to `shrink_to`.
    """
    oversample = for_mapping and settings.traits.develops and settings.max_size > 0
    if isinstance(source, str | os.PathLike):
        scene = read_scene(source, settings, oversample)
    else:
        if isinstance(source, Bracket):
            scene = _load_bracket(source, replace(settings, max_size=0) if oversample else settings)
        elif isinstance(source, Scene):
            scene = _from_scene(source, settings)
        else:
            scene = _from_array(source, settings)
        if settings.max_size:
            scene = (shrink_for_mapping if oversample else shrink_scene)(scene, settings.max_size)
    if isinstance(source, str | os.PathLike | Bracket):
        scene.warnings += ignored_by_picture(settings, format_key(source))
    return scene


def load_signed(values: Array, settings: Settings) -> Scene:
    """An array that may be data, such as a detail layer. It is for saving, and not for mapping."""
    is_negative = np.isfinite(values) & (values < 0)
    if not is_negative.any():
        return load(values, settings)
    scene = load(np.where(is_negative, 0, values), settings)
    scene.rgb -= load(np.where(is_negative, np.negative(values, dtype=float), 0), settings).rgb
    scene.warnings = [text for text in scene.warnings if topic_of(text) is not Topic.WHOLLY_BLACK]
    return scene


def load_merged(bracket: Bracket, settings: Settings) -> Scene:
    from hdrtm_cli.pipeline import merge  # most runs merge nothing

    paths = [frame for frame in bracket.frames if isinstance(frame, str | os.PathLike)]
    if paths:
        scene = merge.merge_files(paths, settings, bracket.reference)
    else:
        scene = merge.merge_arrays([np.asarray(frame) for frame in bracket.frames], settings)
    return shrink_scene(scene, settings.max_size)


def load_makers_picture(source: Source, settings: Settings) -> "SdrRendition | None":
    """A gain-map photo's own SDR image, if these settings would leave it as it is."""
    if not (isinstance(source, str | os.PathLike) and settings.keeps_makers_picture):
        return None
    format = identify(source).format
    if not (format and format.may_hold_gain_map):
        return None
    from hdrtm_cli.formats.sdr_rendition import read_sdr_rendition

    return read_sdr_rendition(source, settings)


def format_key(source: Source) -> str | None:
    """The format of a file or of raw frames, or MERGED_FRAMES for a bracket of other files."""
    file = source.frames[0] if isinstance(source, Bracket) else source
    format = identify(file).format if isinstance(file, str | os.PathLike) else None
    if format and format is not RAW and isinstance(source, Bracket) and len(source.frames) > 1:
        return MERGED_FRAMES
    return format.key if format else None


def _load_bracket(bracket: Bracket, settings: Settings) -> Scene:
    from hdrtm_cli.pipeline import merge

    match bracket.frames:
        case [str() | os.PathLike() as photograph]:
            return merge.load_frame(photograph, settings)
    return load_merged(bracket, settings)


def _from_scene(given: Scene, settings: Settings) -> Scene:
    """A copy of a scene that was read under other settings, and perhaps edited since."""
    scene = replace(given, notes=list(given.notes), warnings=list(given.warnings))
    planes = (scene.alpha, scene.sdr, scene.out_of_gamut, scene.valid, scene.infinite)
    sizes = {plane.shape[:2] for plane in (scene.rgb, *planes) if plane is not None}
    if scene.rgb.shape[2:] != (3,) or not scene.rgb.size or len(sizes) > 1:
        problem = "a Scene's light must be H × W × 3, and the same size as its other arrays"
        raise FileError(Cause.UNSUITABLE, problem)
    if not (scene.rgb.min() >= 0 and scene.rgb.max() <= LARGEST):  # NaN fails both
        raise FileError(Cause.UNSUITABLE, "a Scene's light must be finite and not negative")
    if scene.rgb.dtype != np.float32:
        scene.rgb = scene.rgb.astype(np.float32)
    if settings.panorama != "auto":
        scene.panorama = scene.spherical = settings.panorama == "yes"
    elif scene.panorama_detected:
        scene.panorama = settings.traits.joins_panoramas
    return scene


def _from_array(light: Array, settings: Settings) -> Scene:
    rgb = new_rgb(*light.shape[:2])
    with np.errstate(over="ignore"):  # what is past float32 becomes infinite, and then white
        rgb[:] = light
    return clean(from_samples(rgb, UNTAGGED, settings), settings)
