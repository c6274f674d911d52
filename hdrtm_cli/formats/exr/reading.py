"""OpenEXR pictures."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import BinaryIO

import numpy as np
import OpenEXR

from hdrtm_cli.arrays import Floats, new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.exr.colours import stated_space
from hdrtm_cli.formats.exr.header import Part, Window, check_length, read_parts, text_mends
from hdrtm_cli.formats.exr.layers import Layer, candidates
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.scene import colour, spaces
from hdrtm_cli.scene.limits import check_size
from hdrtm_cli.scene.model import Margins, Stored
from hdrtm_cli.scene.samples import interpret, opaque
from hdrtm_cli.threads import slices, thread_count

MOST_LAYERS_TRIED = 16
_LATITUDE_LONGITUDE = (0,)
_BAND_PIXELS = 1 << 20
Crop = tuple[slice, slice]
Band = tuple[slice, dict[str, Floats]]  # rows of the crop, and those rows of each channel


def decode(file: BinaryIO, settings: Settings) -> Stored:
    parts = read_parts(file)
    tables = file.tell()
    layers, others = candidates(parts, settings.layer)
    for layer in layers[:MOST_LAYERS_TRIED]:
        file.seek(tables)
        stored = _read_layer(file, parts, layer, settings)
        if len(layers) == 1 or stored.rgb[::16].any() or stored.rgb.any():
            break
    else:
        file.seek(tables)
        layer, stored = layers[0], _read_layer(file, parts, layers[0], settings)

    why = "from --layer" if settings.layer else layer.merit if others else "the only one"
    if layer is not layers[0]:
        why = f"as '{layers[0].name}' is all zero"
        stored.warnings.append(f"using layer '{layer.name}', {why}; --layer picks another")
    elif layer.is_matte and not settings.layer:
        why = "the preview of a matte, as the file holds no picture"
        stored.warnings.append(f"using layer '{layer.name}', {why}; --layer picks another")
    elif others and not settings.layer and (layer.prefix or len(parts) > 1):
        stored.warnings.append(f"using layer '{layer.name}'; --layer picks another")
    stored.notes.insert(0, f"layer: '{layer.name}', {why}")
    return stored


def _read_layer(file: BinaryIO, parts: list[Part], layer: Layer, settings: Settings) -> Stored:
    part = layer.part
    if part.deep:
        raise ContentError("deep OpenEXR data must be flattened first")
    data = part.window(b"dataWindow")
    shown = part.window(b"displayWindow") if settings.window == "display" else data
    for window in (shown, *(one.window(b"dataWindow") for one in parts)):
        check_size(*window.size, settings)
    check_length(file, parts, part)

    # Layers of a multi-part file share the first part's colour space unless they state their own.
    stated = stated_space(part)
    if part.index:
        stated = stated.over(stated_space(parts[0]))
    if layer.model == "vector" and not layer.prefix:
        stated = spaces.Space(spaces.XYZ, spaces.LINEAR, "the channels' names")
    elif len(layer.channels) == 1:
        stated = stated._replace(primaries=None)

    crop, margins = _overlap(data, shown)
    if crop is None:
        warnings = ["no pixel lies in the display window; try --window data"]
        return Stored(rgb=np.zeros((1, 1, 3), np.float32), margins=margins, warnings=warnings)
    stored = Stored(
        rgb=new_rgb(*(axis.stop - axis.start for axis in crop)),
        margins=margins,
        pixel_aspect=(part.numbers(b"pixelAspectRatio", "f") or (1.0,))[0],
        panorama=part.numbers(b"envmap", "B") == _LATITUDE_LONGITUDE,
    )
    # Only the older class can read by bands, and leave a render's other channels undecoded.
    plain = part.index == 0 and all(part.channels[name] == (1, 1) for name in layer.names)
    with _library_name(file, parts) as name, foreign_decoder("OpenEXR"):
        OpenEXR.set_global_thread_count(thread_count() if thread_count() > 1 else 0)
        bands = (_read_bands if plain else _read_whole)(name, layer, crop)
        _gather(bands, layer, stated.primaries or spaces.REC709, stored)
    return interpret(stored, stated, settings)


@contextmanager
def _library_name(file: BinaryIO, parts: list[Part]) -> Iterator[bytes]:
    """The name of the file, or of a copy whose text the library can decode.

    The library must never get a Python file: its threads would call that without the GIL.
    """
    name, mends = getattr(file, "name", None), text_mends(parts)
    if isinstance(name, str | bytes | os.PathLike) and not mends:
        yield os.fsencode(name)
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with open(os.path.join(folder, "copy.exr"), "wb") as copy:
            file.seek(0)
            shutil.copyfileobj(file, copy)
            for offset, text in mends:
                copy.seek(offset)
                copy.write(text)
        yield os.fsencode(copy.name)


def _read_bands(name: bytes, layer: Layer, crop: Crop) -> Iterator[Band]:
    import Imath

    data, (rows, columns) = layer.part.window(b"dataWindow"), crop
    width = data.size[0]
    # Whole chunks, and one for each of the library's threads.
    chunk = layer.part.chunk_lines
    step = chunk * max(_BAND_PIXELS // (chunk * width), thread_count())
    kind = Imath.PixelType(Imath.PixelType.FLOAT)
    with closing(OpenEXR.InputFile(name)) as source:
        for band in slices(rows.stop, step)[rows.start // step :]:
            first = max(band.start, rows.start)
            buffers = source.channels(layer.names, kind, data.top + first, data.top + band.stop - 1)
            planes = (
                np.frombuffer(one, np.float32).reshape(-1, width)[:, columns] for one in buffers
            )
            where = slice(first - rows.start, band.stop - rows.start)
            yield where, dict(zip(layer.names, planes, strict=True))


def _read_whole(name: bytes, layer: Layer, crop: Crop) -> Iterator[Band]:
    whole = OpenEXR.File(name, separate_channels=True)
    # A damaged part is dropped without an error; then this lookup fails.
    channels = {one.part_index: one for one in whole.parts}[layer.part.index].channels
    sampling = layer.part.channels
    planes = {one: _upsample(channels[one].pixels, sampling[one])[crop] for one in layer.names}
    yield slice(None), planes


def _upsample(plane: Floats, sampling: tuple[int, int]) -> Floats:
    """Interpolate between samples, each of which sits on the first pixel of its block."""
    for step in sampling:
        plane = plane.T
        if step > 1:
            before, offset = np.divmod(np.arange(len(plane) * step), step)
            share = (offset / step).astype(np.float32)[:, None]
            with np.errstate(invalid="ignore"):
                plane = plane[before] * (1 - share) + plane.take(before + 1, 0, mode="clip") * share
    return plane


def _gather(bands: Iterator[Band], layer: Layer, primaries: spaces.Primaries, into: Stored) -> None:
    zero, alpha = np.zeros((1, 1), np.float32), None
    for rows, planes in bands:
        channels = [planes[name] if name else zero for name in layer.channels]
        if layer.model == "chroma":
            channels = _from_chroma(channels, primaries)
        for index in range(3):
            into.rgb[rows, :, index] = channels[index % len(channels)]
        # Most alpha channels are 1 throughout, and need no plane.
        if layer.alpha and not planes[layer.alpha].min() >= 1:
            alpha = np.ones(into.rgb.shape[:2], np.float32) if alpha is None else alpha
            alpha[rows] = planes[layer.alpha]
    if layer.alpha:
        into.alpha = opaque(*into.rgb.shape[:2]) if alpha is None else alpha


def _from_chroma(channels: list[Floats], primaries: spaces.Primaries) -> list[Floats]:
    y, red_ratio, blue_ratio = (one.astype(np.float32) for one in channels)
    red_weight, green_weight, blue_weight = colour.luminance_weights(primaries)
    with np.errstate(all="ignore"):  # what is not finite is repaired later
        red, blue = (red_ratio + 1) * y, (blue_ratio + 1) * y
        return [red, (y - red_weight * red - blue_weight * blue) / green_weight, blue]


def _overlap(data: Window, shown: Window) -> tuple[Crop | None, Margins]:
    """The data that shows, and the empty margins around it (or around one pixel, if none does)."""
    left, top = max(data.left, shown.left), max(data.top, shown.top)
    right, bottom = min(data.right, shown.right), min(data.bottom, shown.bottom)
    if left > right or top > bottom:
        return None, ((0, shown.bottom - shown.top), (0, shown.right - shown.left))
    rows = slice(top - data.top, bottom - data.top + 1)
    columns = slice(left - data.left, right - data.left + 1)
    margins = (top - shown.top, shown.bottom - bottom), (left - shown.left, shown.right - right)
    return (rows, columns), margins
