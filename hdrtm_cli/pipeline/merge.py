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
from hdrtm_cli.merging.calibration import Calibration, calibrate
from hdrtm_cli.merging.codes import Codes, Colours, as_codes, recode
from hdrtm_cli.merging.combine import combine
from hdrtm_cli.merging.grouping.capture import Capture
from hdrtm_cli.merging.model import PREVIEW_PIXELS, Coding, Frame, Merged
from hdrtm_cli.scene import colour, curves
from hdrtm_cli.scene.cleaning import clean
from hdrtm_cli.scene.colour import Space
from hdrtm_cli.scene.model import LinearImage, Scene
from hdrtm_cli.scene.samples import from_samples


def merge_files(
    frames: Sequence[StrPath], settings: Settings, reference: str | None = None
) -> Scene:
    """Merge one bracket. `--ev` follows the order of `frames`.

    An error's path is the frame at fault. Its cause is UNMERGEABLE if the frames can be read but
    form no bracket.
    """
    paths = [os.fspath(frame) for frame in frames]
    captures = _read_captures(paths)
    given = _stops_for(paths, settings)
    exposures = _read_previews(paths, captures, settings)
    own_colours = [
        _colours(path, exposure.space, settings)
        for path, exposure in zip(paths, exposures, strict=True)
    ]
    primaries, curve = colours = max(own_colours, key=own_colours.count)
    coding = Coding(partial(curves.eotf, curve=curve), linear=captures[0].raw)

    def read(k: int) -> Codes:
        return recode(_read(paths[k], settings).codes, own_colours[k], colours)

    stack = [
        Frame(
            path, partial(read, k), given[k] if given else capture.stops, capture.iso, capture.flash
        )
        for k, (path, capture) in enumerate(zip(paths, captures, strict=True))
    ]
    previews = [
        recode(exposure.codes, own, colours)
        for exposure, own in zip(exposures, own_colours, strict=True)
    ]
    place = None if reference is None else paths.index(reference)
    calibration = calibrate(stack, previews, coding, place, bool(given))
    # Free the previews before the full frames are read.
    chosen = exposures[calibration.reference]._replace(codes=Codes(np.empty(0), ()))
    del exposures, previews
    merged = combine(stack, coding, calibration, settings)

    image = (
        _develop(merged, chosen.sensor)
        if chosen.sensor
        else LinearImage(rgb=merged.rgb, primaries=primaries)
    )
    _describe_from_reference(image, paths[calibration.reference], chosen, settings)
    if (
        len(calibration.stops) == 1 and not chosen.sensor
    ):  # one SDR image, as the camera finished it
        image.sdr = image.rgb.copy()
    scene = _scene(image, merged, calibration, settings)
    _shorten_paths(scene, paths)
    return scene


def merge_arrays(arrays: Sequence[ArrayLike], settings: Settings) -> Scene:
    """Merge uint8, uint16 or float code values; or linear light, if `colorspace` says so."""
    names = [f"frame {k}" for k in range(len(arrays))]
    given = _stops_for(names, settings)
    primaries, curve = _colours("the frames", colour.UNTAGGED, settings)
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
    coding = Coding(partial(curves.eotf, curve=curve), linear=curve == colour.LINEAR)
    calibration = calibrate(stack, previews, coding, exact=bool(given))
    merged = combine(stack, coding, calibration, settings)
    return _scene(LinearImage(rgb=merged.rgb, primaries=primaries), merged, calibration, settings)


def load_frame(path: StrPath, settings: Settings) -> Scene:
    """Load a photograph that belongs to no bracket, whether it is SDR, raw or HDR."""
    identity = identify(path)
    if identity.kind != "sdr" or identity.format not in FRAME_FORMATS:
        return read_scene(path, settings)
    exposure = _read(os.fspath(path), settings)
    image = from_samples(exposure.codes.samples, exposure.space, settings)
    image.white_stated, image.metadata = True, read_metadata(path)
    image.sdr, image.pixel_aspect = image.rgb.copy(), exposure.pixel_aspect
    image.warnings += exposure.warnings
    return clean(image, settings)


def _read_captures(paths: Sequence[str]) -> list[Capture]:
    """The frames' headers. Either all of the frames are raw, or none is."""
    if not paths:
        raise FileError(Cause.UNMERGEABLE, "there are no frames to merge")
    captures = [read_capture(path) for path in paths]
    for path, capture in zip(paths, captures, strict=True):
        if capture.raw != captures[0].raw:
            raise FileError(
                Cause.UNMERGEABLE,
                f"cannot be merged with {paths[0]}, as only one of them is raw",
                remedy="give the raw files, or the others",
                path=path,
            )
    return captures


def _read_previews(
    paths: Sequence[str], captures: Sequence[Capture], settings: Settings
) -> list[Exposure]:
    read = partial(_read, settings=settings, most_pixels=PREVIEW_PIXELS)
    # Only a JPEG is decoded straight to a preview, in so little memory that several may be at once.
    if all(capture.format == "jpg" for capture in captures):
        return each(read, paths)
    return [read(path) for path in paths]


def _describe_from_reference(
    image: LinearImage, path: str, reference: Exposure, settings: Settings
) -> None:
    """Give a merge its reference's metadata, and what the decoder said of that frame."""
    image.notes[:0], image.pixel_aspect = reference.notes, reference.pixel_aspect
    image.warnings += reference.warnings
    image.metadata = read_metadata(path)
    image.light_value = light_value(image.metadata)
    if settings.colorspace == "auto":
        image.warnings += [
            f"unknown colour space: {tag}; taken as sRGB; --colorspace overrides"
            for tag in reference.space.unknown
        ]


def _shorten_paths(scene: Scene, paths: Sequence[str]) -> None:
    """Name frames without their folder, since each line is printed after the reference's path."""
    for path in paths:
        for lines in (scene.notes, scene.warnings):
            lines[:] = [line.replace(path, os.path.basename(path)) for line in lines]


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
    given = colour.UNTAGGED if stated is SENSOR else colour.from_setting(settings.colorspace)
    curve = given.curve or stated.curve or colour.SRGB
    if curve in (colour.PQ, colour.HLG):
        raise FileError(
            Cause.UNMERGEABLE,
            f"HDR already, in {curve.name}",
            remedy="map that without --brackets",
            path=name,
        )
    return given.primaries or stated.primaries or colour.REC709, curve


def _develop(merged: Merged, sensor: Sensor) -> LinearImage:
    """White-balance a raw merge, rebuilding each pixel's highlights at its own clipping level."""
    from hdrtm_cli.formats.raw.sensor import develop

    rgb = merged.rgb
    rgb /= merged.ceiling[..., None]
    image = develop(rgb, replace(sensor, clip=1.0))
    image.rgb *= merged.ceiling[..., None]
    return image


def _scene(
    image: LinearImage, merged: Merged, calibration: Calibration, settings: Settings
) -> Scene:
    image.as_shot = True
    image.notes = merged.notes + (image.notes or [f"primaries: {colour.name_of(image.primaries)}"])
    unaligned = calibration.unaligned if settings.align else []
    image.warnings = calibration.warnings + unaligned + image.warnings
    return clean(image, replace(settings, colorspace="auto"))
