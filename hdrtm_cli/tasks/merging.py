"""From a set of files or arrays to one scene, and from that to an HDR file."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hdrtm_cli.arrays import Array, brightest_channel
from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError, FileError, blaming
from hdrtm_cli.formats.captures import read_capture
from hdrtm_cli.formats.files import StrPath
from hdrtm_cli.formats.frames import SENSOR, Exposure, read_exposure
from hdrtm_cli.formats.reading import read_metadata, read_scene
from hdrtm_cli.formats.table import identify
from hdrtm_cli.merging.codes import Codes, as_codes
from hdrtm_cli.merging.combine import merge
from hdrtm_cli.merging.model import PREVIEW_PIXELS, Coding, Frame, Merged
from hdrtm_cli.scene import colour, curves, spaces
from hdrtm_cli.scene.cleaning import clean
from hdrtm_cli.scene.model import Scene, Stored
from hdrtm_cli.scene.samples import from_samples
from hdrtm_cli.scene.spaces import Curve, Primaries, Space
from hdrtm_cli.tasks.grouping import given_stops
from hdrtm_cli.threads import each, each_band

Colours = tuple[Primaries, Curve]


def merge_set(settings: Settings, format: str, job: Job, stamp: bytes) -> Result:
    """The task of `hdrtm merge`."""
    from hdrtm_cli.formats.scenes import encode_scene
    from hdrtm_cli.tasks.loading import shrunk

    started = time.perf_counter()
    scene = shrunk(merge_files(job.sources, settings, job.source), settings.max_size)
    merged = time.perf_counter()
    with blaming(job.output.path):
        data, warnings = encode_scene(scene, format, stamp, settings.metadata)
    stages = {"merge": merged - started, "encode": time.perf_counter() - merged}
    return Result([data], scene.warnings + warnings, scene.notes, stages)


def merge_files(
    frames: Sequence[StrPath], settings: Settings, reference: str | None = None
) -> Scene:
    """`--ev` follows the order of `frames`. An error starts with the name of the frame at fault."""
    paths = [os.fspath(frame) for frame in frames]
    captures = [read_capture(path) for path in paths]
    given = _stops_for(paths, settings)
    for path, capture in zip(paths, captures, strict=True):
        if capture.raw != captures[0].raw:
            raise FileError(
                f"{path}: cannot be merged with {paths[0]}, as only one of them is raw; "
                "give the raw files, or the others"
            )
    # Only a JPEG is decoded straight to a preview, in so little memory that several may be at once.
    small = all(capture.format == "jpg" for capture in captures)
    fetch = partial(_read, settings=settings, most_pixels=PREVIEW_PIXELS)
    previews = each(fetch, paths) if small else [*map(fetch, paths)]
    stated = []
    for path, preview in zip(paths, previews, strict=True):
        with blaming(path):
            stated.append(_colours(preview.space, settings))
    common = max(stated, key=stated.count, default=(spaces.REC709, spaces.SRGB))

    def read(k: int) -> Codes:
        return _recoded(_read(paths[k], settings).codes, stated[k], common)

    stops: Sequence[float | None] = [*given] or [capture.stops for capture in captures]
    fetched = [
        Frame(path, _recoded(previews[k].codes, stated[k], common), partial(read, k), stops[k], iso)
        for k, (path, iso) in enumerate(zip(paths, (one.iso for one in captures), strict=True))
    ]
    raw = any(capture.raw for capture in captures)
    try:
        place = None if reference is None else paths.index(reference)
        merged = _merge(fetched, common[1], raw, settings, place)
    except ContentError as error:
        raise FileError(str(error)) from error

    chosen = previews[merged.reference]
    stored = _stored(merged, chosen, common[0])
    for path in paths:  # these lines are printed after the reference's whole path
        stored.notes = [note.replace(path, os.path.basename(path)) for note in stored.notes]
    stored.metadata = read_metadata(paths[merged.reference])
    if settings.colorspace == "auto":
        stored.warnings += [
            f"unknown colour space: {tag}; taken as sRGB; --colorspace overrides"
            for tag in chosen.space.unknown
        ]
    return clean(stored, replace(settings, colorspace="auto"))


def merge_arrays(arrays: Sequence[ArrayLike], settings: Settings) -> Scene:
    """Display codes, as uint8, uint16 or floats in [0, 1]; or light, if `colorspace` is linear."""
    names = [f"frame {k}" for k in range(len(arrays))]
    stops = _stops_for(names, settings)
    primaries, curve = _colours(spaces.UNTAGGED, settings)
    frames = []
    for k, (name, array) in enumerate(zip(names, map(np.asarray, arrays), strict=True)):
        if array.size == 0 or array.ndim < 2 or array.shape[2:] not in ((), (3,)):
            raise ContentError(f"{name}: expected H × W × 3 or H × W, not the shape {array.shape}")
        with blaming(name):
            read = partial(as_codes, array, 0, np.inf)
            preview = as_codes(array, 0, PREVIEW_PIXELS)
        frames.append(Frame(name, preview, read, stops[k] if stops else None))
    merged = _merge(frames, curve, curve == spaces.LINEAR, settings, None)
    stored = Stored(rgb=merged.rgb, primaries=primaries)
    stored.notes, stored.warnings = merged.notes, merged.warnings
    return clean(stored, replace(settings, colorspace="auto"))


def load_frame(path: StrPath, settings: Settings) -> Scene:
    """One picture of a card that is in no set, whatever its kind."""
    identity = identify(path)
    if identity.kind != "ordinary" or not (identity.format and identity.format.folder):
        return read_scene(path, settings)
    read_capture(path)  # which refuses the formats that are no frames
    exposure = _read(os.fspath(path), settings)
    stored = from_samples(exposure.codes.samples, exposure.space, settings)
    stored.white_stated, stored.metadata = True, read_metadata(path)
    return clean(stored, settings)


def _stops_for(names: Sequence[str], settings: Settings) -> list[float]:
    stops = given_stops(settings)
    if stops and len(names) > 1 and len(stops) != len(names):
        raise FileError(
            f"{names[0]}: its set has {len(names)} frames, but --ev gives {len(stops)} exposures; "
            "give one for each frame"
        )
    return stops


def _read(path: str, settings: Settings, most_pixels: float = np.inf) -> Exposure:
    try:
        return read_exposure(path, settings, most_pixels)
    except FileError as error:
        if "truncated" not in str(error.__cause__):
            raise
        raise FileError(f"{error}; copy it from the card again, or leave it out") from error


def _merge(
    frames: Sequence[Frame], curve: Curve, linear: bool, settings: Settings, reference: int | None
) -> Merged:
    return merge(
        frames,
        Coding(partial(curves.undo_each, curve=curve), linear),
        reference=reference,
        exact=bool(given_stops(settings)),
        align=settings.align,
        deghosting=settings.deghost,
        crop=settings.crop,
    )


def _stored(merged: Merged, reference: Exposure, primaries: Primaries) -> Stored:
    if reference.sensor:
        from hdrtm_cli.formats.raw.sensor import to_stored

        stored = to_stored(replace(reference.sensor, rgb=merged.rgb, clip=merged.ceiling))
    else:
        stored = Stored(rgb=merged.rgb, primaries=primaries)
        stored.notes = [f"primaries: {colour.name_of(primaries)}"]
    stored.notes, stored.warnings = merged.notes + stored.notes, merged.warnings + stored.warnings
    return stored


def _colours(stated: Space, settings: Settings) -> Colours:
    given = spaces.UNTAGGED if stated is SENSOR else spaces.from_setting(settings.colorspace)
    curve = given.curve or stated.curve or spaces.SRGB
    if curve in (spaces.PQ, spaces.HLG):
        raise ContentError(f"is HDR already, in {curve.name}; map it without --brackets")
    return given.primaries or stated.primaries or spaces.REC709, curve


def _recoded(codes: Codes, own: Colours, wanted: Colours) -> Codes:
    """A frame whose profile is not the set's, in the set's. What clipped stays clipped."""
    if own == wanted:
        return codes
    matrix = np.linalg.solve(colour.to_rec709(wanted[0]), colour.to_rec709(own[0]))
    white = np.iinfo(codes.samples.dtype).max
    decoding = curves.undo_each(np.linspace(0, 1, white + 1), own[1]).astype(np.float32)
    # Indexed by the root of the light, so that the shadows get their share of the table.
    steps = np.linspace(0, 1, 65536)
    encoding = np.rint(65535 * np.interp(steps**2, curves.undo_each(steps, wanted[1]), steps))
    recoded: Array = np.empty(codes.samples.shape, np.uint16)

    def convert(rows: slice) -> None:
        light = decoding[codes.samples[rows]]
        mixed = light @ matrix.T.astype(np.float32)
        mixed = np.where((light > 0.97) & (light == brightest_channel(light)[..., None]), 1, mixed)
        recoded[rows] = encoding[(np.sqrt(mixed.clip(0, 1)) * 65535 + 0.5).astype(np.intp)]

    each_band(convert, recoded.shape)
    return codes._replace(samples=recoded)
