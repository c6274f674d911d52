"""Driving a merge: a bracket of files or arrays becomes one scene."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hdrtm_cli.bands import each
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, FileError, as_file_error
from hdrtm_cli.formats.captures import FRAME_FORMATS, read_capture
from hdrtm_cli.formats.decoded import Sensor
from hdrtm_cli.formats.files import StrPath
from hdrtm_cli.formats.frames import SENSOR, Exposure, read_exposure
from hdrtm_cli.formats.metadata.exposure import light_value
from hdrtm_cli.formats.read import read_metadata, read_scene
from hdrtm_cli.formats.registry import identify
from hdrtm_cli.merging.analysis import BracketAnalysis, analyse
from hdrtm_cli.merging.codes import Codes, Colours, as_codes, recoded
from hdrtm_cli.merging.combine import combine
from hdrtm_cli.merging.model import PREVIEW_PIXELS, Coding, Frame, Merged
from hdrtm_cli.scene import colour, curves, spaces
from hdrtm_cli.scene.cleaning import clean
from hdrtm_cli.scene.model import LinearImage, Scene
from hdrtm_cli.scene.samples import from_samples
from hdrtm_cli.scene.spaces import Space


def merge_files(
    frames: Sequence[StrPath], settings: Settings, reference: str | None = None
) -> Scene:
    """Merge one bracket. `--ev` follows the order of `frames`.

    An error's path is the frame at fault. Its cause is UNMERGEABLE if the frames can be read but
    form no bracket.
    """
    paths = [os.fspath(frame) for frame in frames]
    if not paths:
        raise FileError(Cause.UNMERGEABLE, "there are no frames to merge")
    captures = [read_capture(path) for path in paths]
    given = _stops_for(paths, settings)
    for path, capture in zip(paths, captures, strict=True):
        if capture.raw != captures[0].raw:
            raise FileError(
                Cause.UNMERGEABLE,
                f"cannot be merged with {paths[0]}, as only one of them is raw",
                remedy="give the raw files, or the others",
                path=path,
            )
    # Only a JPEG is decoded straight to a preview, in so little memory that several may be at once.
    fetch = partial(_read, settings=settings, most_pixels=PREVIEW_PIXELS)
    at_once = all(capture.format == "jpg" for capture in captures)
    fetched = each(fetch, paths) if at_once else map(fetch, paths)
    exposures = list(fetched)
    previews, stated = tuple(one.codes for one in exposures), [one.space for one in exposures]
    exposures = [one._replace(codes=one.codes._replace(samples=np.empty(0))) for one in exposures]
    own = [_colours(path, space, settings) for path, space in zip(paths, stated, strict=True)]
    primaries, curve = common = max(own, key=own.count)

    def read(k: int) -> Codes:
        whole = _read(paths[k], settings)
        return recoded(whole.codes, own[k], common)

    stack = [
        Frame(
            path, partial(read, k), given[k] if given else capture.stops, capture.iso, capture.flash
        )
        for k, (path, capture) in enumerate(zip(paths, captures, strict=True))
    ]
    coding = Coding(partial(curves.eotf, curve=curve), linear=captures[0].raw)
    previews = tuple(recoded(*pair, common) for pair in zip(previews, own, strict=True))
    place = None if reference is None else paths.index(reference)
    analysis = analyse(stack, previews, coding, place, bool(given))
    del fetched, previews
    merged = combine(stack, coding, analysis, settings)

    chosen = exposures[analysis.reference]
    sensor = chosen.sensor
    stored = (
        _developed(merged, sensor) if sensor else LinearImage(rgb=merged.rgb, primaries=primaries)
    )
    stored.notes[:0], stored.pixel_aspect = chosen.notes, chosen.pixel_aspect
    stored.warnings += chosen.warnings
    stored.metadata = read_metadata(paths[analysis.reference])
    stored.light_value = light_value(stored.metadata)
    if len(analysis.stops) == 1 and not sensor:  # one SDR image, which the camera has finished
        stored.sdr = stored.rgb.copy()
    if settings.colorspace == "auto":
        stored.warnings += [
            f"unknown colour space: {tag}; taken as sRGB; --colorspace overrides"
            for tag in stated[analysis.reference].unknown
        ]
    scene = _scene(stored, merged, analysis, settings)
    for path in paths:  # these lines are printed after the reference's whole path
        for lines in (scene.notes, scene.warnings):
            lines[:] = [line.replace(path, os.path.basename(path)) for line in lines]
    return scene


def merge_arrays(arrays: Sequence[ArrayLike], settings: Settings) -> Scene:
    """Merge uint8, uint16 or float code values; or linear light, if `colorspace` says so."""
    names = [f"frame {k}" for k in range(len(arrays))]
    given = _stops_for(names, settings)
    primaries, curve = _colours("the frames", spaces.UNTAGGED, settings)
    stack, previews = [], []
    for k, (name, array) in enumerate(zip(names, map(np.asarray, arrays), strict=True)):
        if array.size == 0 or array.ndim < 2 or array.shape[2:] not in ((), (3,)):
            raise FileError(
                Cause.UNSUITABLE,
                f"expected H × W × 3 or H × W, not the shape {array.shape}",
                path=name,
            )
        with as_file_error(name):
            previews.append(as_codes(array, 0, PREVIEW_PIXELS))
        stack.append(Frame(name, partial(as_codes, array, 0, np.inf), given[k] if given else None))
    coding = Coding(partial(curves.eotf, curve=curve), linear=curve == spaces.LINEAR)
    analysis = analyse(stack, previews, coding, exact=bool(given))
    merged = combine(stack, coding, analysis, settings)
    return _scene(LinearImage(rgb=merged.rgb, primaries=primaries), merged, analysis, settings)


def load_frame(path: StrPath, settings: Settings) -> Scene:
    """Load a photograph that belongs to no bracket, whether it is SDR, raw or HDR."""
    identity = identify(path)
    if identity.kind != "sdr" or identity.format not in FRAME_FORMATS:
        return read_scene(path, settings)
    exposure = _read(os.fspath(path), settings)
    stored = from_samples(exposure.codes.samples, exposure.space, settings)
    stored.white_stated, stored.metadata = True, read_metadata(path)
    stored.sdr, stored.pixel_aspect = stored.rgb.copy(), exposure.pixel_aspect
    stored.warnings += exposure.warnings
    return clean(stored, settings)


def _stops_for(names: Sequence[str], settings: Settings) -> list[float]:
    stops = settings.ev_stops
    if stops and len(names) > 1 and len(stops) != len(names):
        raise FileError(
            Cause.UNMERGEABLE,
            f"its set has {len(names)} frames, but --ev gives {len(stops)} exposures",
            remedy="give one for each frame",
            path=names[0],
        )
    return stops


def _read(path: str, settings: Settings, most_pixels: float = np.inf) -> Exposure:
    try:
        return read_exposure(path, settings, most_pixels)
    except FileError as error:
        if error.cause is Cause.DAMAGED:
            error.remedy = "copy it from the card again, or leave it out"
        raise


def _colours(name: str, stated: Space, settings: Settings) -> Colours:
    given = spaces.UNTAGGED if stated is SENSOR else spaces.from_setting(settings.colorspace)
    curve = given.curve or stated.curve or spaces.SRGB
    if curve in (spaces.PQ, spaces.HLG):
        raise FileError(
            Cause.UNMERGEABLE,
            f"HDR already, in {curve.name}",
            remedy="map that without --brackets",
            path=name,
        )
    return given.primaries or stated.primaries or spaces.REC709, curve


def _developed(merged: Merged, sensor: Sensor) -> LinearImage:
    """White-balance a raw merge, rebuilding each pixel's highlights at its own clipping level."""
    from hdrtm_cli.formats.raw.sensor import develop

    rgb = merged.rgb
    rgb /= merged.ceiling[..., None]
    stored = develop(rgb, replace(sensor, clip=1.0))
    stored.rgb *= merged.ceiling[..., None]
    return stored


def _scene(
    stored: LinearImage, merged: Merged, analysis: BracketAnalysis, settings: Settings
) -> Scene:
    stored.as_shot = True
    primaries = [] if stored.notes else [f"primaries: {colour.name_of(stored.primaries)}"]
    stored.notes = merged.notes + stored.notes + primaries
    stored.warnings = analysis.warnings + analysis.unaligned * settings.align + stored.warnings
    return clean(stored, replace(settings, colorspace="auto"))
