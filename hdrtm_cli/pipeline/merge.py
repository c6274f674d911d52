"""Driving a merge: a bracket of files or arrays becomes one scene."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hdrtm_cli.bands import each
from hdrtm_cli.config import Settings
from hdrtm_cli.development.lens import correct_lens
from hdrtm_cli.development.model import RawImage
from hdrtm_cli.development.rims import remove_rims
from hdrtm_cli.errors import Cause, ConfigError, FileError, as_file_error
from hdrtm_cli.formats.captures import FRAME_FORMATS, read_capture
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.frames import Exposure, read_exposure
from hdrtm_cli.formats.metadata.attributes import light_value
from hdrtm_cli.formats.metadata.lens import read_lens
from hdrtm_cli.formats.read import read_metadata, read_scene, to_light
from hdrtm_cli.formats.registry import identify
from hdrtm_cli.merging.calibration import Calibration, calibrate
from hdrtm_cli.merging.codes import Codes, Colours, as_codes, recode
from hdrtm_cli.merging.combine import combine
from hdrtm_cli.merging.grouping.capture import Capture
from hdrtm_cli.merging.model import PREVIEW_PIXELS, Coding, Frame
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
    # In a batch, `reference` is given, and the setting may be meant for another set.
    chosen = _chosen_reference(paths, settings, must_match=reference is None)
    stack = [
        Frame(
            path,
            partial(_read_codes, path, settings),
            given[k] if given else capture.stops,
            capture.iso,
            capture.flash,
            chosen=k == chosen,
        )
        for k, (path, capture) in enumerate(zip(paths, captures, strict=True))
    ]
    place = None if reference is None else paths.index(reference)
    if captures[0].raw:
        image, notes, calibration = _merge_raw(stack, settings, place, bool(given))
    else:
        all_jpeg = all(capture.format == "jpg" for capture in captures)
        image, notes, calibration = _merge_finished(stack, settings, place, bool(given), all_jpeg)
    image.light_value = light_value(image.metadata)
    scene = _scene(image, notes, calibration, settings)
    _shorten_paths(scene, paths)
    return scene


def merge_arrays(arrays: Sequence[ArrayLike], settings: Settings) -> Scene:
    """Merge uint8, uint16 or float code values; or linear light, if `colorspace` says so."""
    names = [f"frame {k}" for k in range(len(arrays))]
    given, chosen = _stops_for(names, settings), _chosen_reference(names, settings, must_match=True)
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
        read = partial(as_codes, array, 0, np.inf)
        stack.append(Frame(name, read, given[k] if given else None, chosen=k == chosen))
    coding = Coding(partial(curves.eotf, curve=curve), linear=curve == colour.LINEAR)
    calibration = calibrate(stack, previews, coding, exact=bool(given))
    merged = combine(stack, coding, calibration, settings)
    image = LinearImage(rgb=merged.rgb, primaries=primaries)
    notes = merged.notes + _correct_optics(image, calibration, settings)
    return _scene(image, notes, calibration, settings)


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


def _merge_raw(
    stack: Sequence[Frame], settings: Settings, reference: int | None, exact: bool
) -> tuple[LinearImage, list[str], Calibration]:
    from hdrtm_cli.formats.raw.reading import developed, unpack
    from hdrtm_cli.pipeline.raw_bracket import merge_raw_frames

    def read(path: str) -> RawImage:
        with _reading_frame(), as_file_error(path), open_regular(path) as file:
            return unpack(file, settings)

    raw, notes, calibration = merge_raw_frames(stack, read, settings, reference, exact)
    path = stack[calibration.reference].name
    with as_file_error(path):
        # Each frame's hot photosites have been repaired already.
        image, _ = to_light(developed(raw, replace(settings, repair_hot_pixels=False)), settings)
    image.metadata = read_metadata(path)
    return image, notes, calibration


def _merge_finished(
    stack: Sequence[Frame], settings: Settings, reference: int | None, exact: bool, all_jpeg: bool
) -> tuple[LinearImage, list[str], Calibration]:
    """Merge frames that a camera or a converter has developed."""
    paths = [frame.name for frame in stack]
    read_preview = partial(_read, settings=settings, most_pixels=PREVIEW_PIXELS)
    # Only a JPEG is decoded straight to a preview, in so little memory that several may be at once.
    exposures = each(read_preview, paths) if all_jpeg else [read_preview(path) for path in paths]
    own_colours = [
        _colours(path, exposure.space, settings)
        for path, exposure in zip(paths, exposures, strict=True)
    ]
    primaries, curve = colours = max(own_colours, key=own_colours.count)
    coding = Coding(partial(curves.eotf, curve=curve))

    def read(frame: Frame, own: Colours) -> Codes:
        return recode(frame.read(), own, colours)

    stack = [
        replace(frame, read=partial(read, frame, own))
        for frame, own in zip(stack, own_colours, strict=True)
    ]
    previews = [
        recode(exposure.codes, own, colours)
        for exposure, own in zip(exposures, own_colours, strict=True)
    ]
    calibration = calibrate(stack, previews, coding, reference, exact)
    # Free the previews before the full frames are read.
    chosen = exposures[calibration.reference]._replace(codes=Codes(np.empty(0), ()))
    del exposures, previews
    rgb, _, notes = combine(stack, coding, calibration, settings)

    image = LinearImage(rgb=rgb, primaries=primaries)
    with as_file_error(paths[calibration.reference]):
        _describe_from_reference(image, paths[calibration.reference], chosen, settings)
        notes += _correct_optics(image, calibration, settings)
    if len(calibration.stops) == 1:  # one SDR image, as the camera finished it
        image.sdr = image.rgb.copy()
    return image, notes, calibration


def _correct_optics(image: LinearImage, calibration: Calibration, settings: Settings) -> list[str]:
    """Correct a merge of finished frames for its lens, in place. Returns notes."""
    planes = image.rgb.transpose(2, 0, 1)
    notes, warnings = correct_lens(planes, read_lens(image.metadata), settings)
    image.warnings += warnings
    if settings.defringe and len(calibration.stops) > 1:
        remove_rims(planes)
    return notes


def _describe_from_reference(
    image: LinearImage, path: str, reference: Exposure, settings: Settings
) -> None:
    """Give a merge its reference's metadata, and what the decoder said of that frame."""
    image.notes[:0], image.pixel_aspect = reference.notes, reference.pixel_aspect
    image.warnings += reference.warnings
    image.metadata = read_metadata(path)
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


def _chosen_reference(names: Sequence[str], settings: Settings, must_match: bool) -> int | None:
    index = settings.reference_among([[name] for name in names])
    if must_match and index is None and settings.reference != "auto":
        raise ConfigError(
            f"reference {settings.reference} is none of the {len(names)} frames",
            remedy="give a frame's name, or its number, counting from 1",
        )
    return index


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
    with _reading_frame():
        return read_exposure(path, settings, most_pixels)


def _read_codes(path: str, settings: Settings) -> Codes:
    return _read(path, settings).codes


@contextmanager
def _reading_frame() -> Iterator[None]:
    try:
        yield
    except FileError as error:
        if error.cause is Cause.DAMAGED:
            error.remedy = "copy it from the card again, or leave it out"
        raise


def _colours(name: str, stated: Space, settings: Settings) -> Colours:
    given = colour.from_setting(settings.colorspace)
    if given.curve == colour.BY_OCIO:
        problem = "brackets cannot be read in a colour space of an OpenColorIO config"
        raise FileError(Cause.UNSUPPORTED, problem, "use one of hdrtm's own names", name)
    curve = given.curve or stated.curve or colour.SRGB
    if curve in (colour.PQ, colour.HLG):
        raise FileError(
            Cause.UNMERGEABLE,
            f"HDR already, in {curve.name}",
            remedy="map that without --brackets",
            path=name,
        )
    return given.primaries or stated.primaries or colour.REC709, curve


def _scene(
    image: LinearImage, notes: list[str], calibration: Calibration, settings: Settings
) -> Scene:
    image.as_shot = True
    image.notes = notes + (image.notes or [f"primaries: {colour.name_of(image.primaries)}"])
    unaligned = calibration.unaligned if settings.align else []
    image.warnings = calibration.warnings + unaligned + image.warnings
    return clean(image, replace(settings, colorspace="auto"))
