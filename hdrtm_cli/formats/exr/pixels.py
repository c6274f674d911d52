"""Reading and writing pixels through the OpenEXR library."""

import math
import os
import tempfile
import threading
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from typing import BinaryIO

import Imath
import numpy as np
import OpenEXR
from numpy.typing import DTypeLike

from hdrtm_cli.arrays import Floats, brightest_channel
from hdrtm_cli.bands import each, each_band, slices, thread_count
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import Decoded, check_size, reduction_for
from hdrtm_cli.formats.encoders import Options
from hdrtm_cli.formats.exr.header import (
    DWAA,
    DWAB,
    PIZ,
    Part,
    Window,
    check_length,
    exposure_evidence,
    read_parts,
    stated_space,
)
from hdrtm_cli.formats.exr.layers import Layer, candidates, choice_warning
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.resample import Canvas
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.colour import REC709
from hdrtm_cli.scene.model import NO_MARGINS, Margins, Scene
from hdrtm_cli.scene.samples import opaque

_pool_lock = threading.Lock()


@contextmanager
def thread_pool() -> Iterator[None]:
    """Hold the pool for one caller at a time, and restore the host program's thread count after.

    The pool is stopped after each call: a forked child would inherit it without its threads, and
    wait for them for ever.
    """
    with _pool_lock:
        before = OpenEXR.global_thread_count()
        OpenEXR.set_global_thread_count(thread_count() if thread_count() > 1 else 0)
        try:
            yield
        finally:
            OpenEXR.set_global_thread_count(before)


if hasattr(os, "register_at_fork"):  # a fork waits for any other thread's call to end
    os.register_at_fork(
        before=_pool_lock.acquire,
        after_in_parent=_pool_lock.release,
        after_in_child=_pool_lock.release,
    )


MOST_LAYERS_TRIED = 16
_LATITUDE_LONGITUDE = (0,)
_BAND_PIXELS = 1 << 20
Crop = tuple[slice, slice]
Band = tuple[slice, dict[str, Floats]]  # rows of the crop, and those rows of each channel


def decode(file: BinaryIO, settings: InputSettings, least_side: int) -> Decoded:
    parts = read_parts(file)
    layers, all_layers = candidates(parts, settings.layer)
    for layer in layers[:MOST_LAYERS_TRIED]:
        decoded = _read_layer(file, parts, layer, settings, least_side)
        if len(layers) == 1 or decoded.samples[::16].any() or decoded.samples.any():
            break
    else:
        layer, decoded = layers[0], _read_layer(file, parts, layers[0], settings, least_side)

    others = [other for other in all_layers if other.name != layer.name]
    if settings.layer:
        why, warning = "from --layer", ""
    elif layer is not layers[0]:
        why = f"as '{layers[0].name}' is all zero"
        warning = f"using layer '{layer.name}', {why}; --layer picks another"
    else:
        why, warning = layer.merit if others else "the only one", choice_warning(layer, others)
    if warning:
        decoded.warnings.append(warning)
    decoded.notes.insert(0, f"layer: '{layer.name}', {why}")
    return decoded


def _read_layer(
    file: BinaryIO, parts: list[Part], layer: Layer, settings: InputSettings, least_side: int
) -> Decoded:
    part = layer.part
    if part.deep:
        raise FileError(Cause.UNSUPPORTED, "deep OpenEXR data must be flattened first")
    data = part.window(b"dataWindow")
    shown = part.window(b"displayWindow") if settings.window == "display" else data
    for window in shown, data:
        check_size(*window.size, settings)
    check_length(file, parts, part)
    if part.compression_number in (PIZ, DWAA, DWAB):
        from hdrtm_cli.formats.exr.chunks import check_huffman_codes

        check_huffman_codes(file, parts, part)

    # Layers of a multi-part file share the first part's colour space unless they state their own.
    stated = stated_space(part)
    if part.index:
        stated = stated.over(stated_space(parts[0]))
    if layer.model == "vector" and not layer.prefix:
        stated = colour.Space(colour.XYZ, colour.LINEAR, "the channels' names")
    elif layer.is_data:
        stated = colour.Space(colour.REC709, colour.LINEAR, "the name of a data pass")
    elif len(layer.channels) == 1:
        stated = stated._replace(primaries=None)

    crop, margins = _overlap(data, shown)
    if crop is None:
        warnings = ["no pixel lies in the display window; try --window data"]
        return Decoded(samples=np.zeros((1, 1, 3), np.float32), margins=margins, warnings=warnings)
    height, width = (axis.stop - axis.start for axis in crop)
    # The library's Python binding cannot read mip levels, so the bands are averaged as they come.
    can_reduce = (
        margins == NO_MARGINS and not crop[0].start and stated.curve in (None, colour.LINEAR)
    )
    canvas = Canvas(height, width, reduction_for((height, width), least_side) if can_reduce else 1)
    # Only the older class can read by bands, and leave a render's other channels undecoded.
    by_bands = all(part.channels[name] == (1, 1) for name in layer.names)
    with _library_name(file, parts, part, by_bands) as name, thread_pool():
        if by_bands:
            bands = _read_bands(name, layer, crop, canvas.reduction)
        else:
            bands = _read_whole(name, layer, crop)
        with closing(bands):
            alpha = _gather(bands, layer, stated.primaries or colour.REC709, canvas)
    warnings = []
    if layer.is_data and (canvas.rgb < 0).any():
        np.maximum(canvas.rgb, 0, out=canvas.rgb)  # so that they are not repaired as faults
        warnings.append(f"layer '{layer.name}' is data, not light; its negative values show as 0")
    return Decoded(
        samples=canvas.rgb,
        space=stated,
        alpha=alpha,
        premultiplied=True,
        warnings=warnings,
        pixel_aspect=(part.numbers(b"pixelAspectRatio", "f") or (1.0,))[0],
        reduction=canvas.reduction,
        full_shape=canvas.shape,
        margins=margins,
        panorama=part.numbers(b"envmap", "B") == _LATITUDE_LONGITUDE,
        exposed_by=exposure_evidence(parts, stated),
    )


@contextmanager
def _library_name(file: BinaryIO, parts: list[Part], part: Part, by_bands: bool) -> Iterator[bytes]:
    """The name of a file from which the library can read `part`, and will decode no other.

    The library must never get a Python file: its threads would call that without the GIL.
    """
    name = getattr(file, "name", None)
    is_read_alone = len(parts) == 1 or (part.index == 0 and by_bands)
    has_bad_text = any(other.has_undecodable_text for other in parts)
    if isinstance(name, str | bytes | os.PathLike) and is_read_alone and not has_bad_text:
        yield os.fsencode(name)
        return
    from hdrtm_cli.formats.exr.chunks import copy_part

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with open(os.path.join(folder, "copy.exr"), "wb") as copy:
            copy_part(file, parts, part, copy)
        yield os.fsencode(copy.name)


def _read_bands(name: bytes, layer: Layer, crop: Crop, block: int) -> Generator[Band, None, None]:
    data, (rows, columns) = layer.part.window(b"dataWindow"), crop
    width = data.size[0]
    # Whole chunks, and one for each of the library's threads.
    chunk = layer.part.chunk_lines
    step = chunk * max(_BAND_PIXELS // (chunk * width), thread_count())
    step = math.lcm(chunk, block) * -(-step // math.lcm(chunk, block))  # and whole blocks
    kind = Imath.PixelType(Imath.PixelType.FLOAT)
    with foreign_decoder("OpenEXR"):
        source = OpenEXR.InputFile(name)
    with closing(source):
        for band in slices(rows.stop, step)[rows.start // step :]:
            first = max(band.start, rows.start)
            lines = data.top + first, data.top + band.stop - 1
            with foreign_decoder("OpenEXR"):
                buffers = source.channels(layer.names, kind, *lines)
            planes = (
                np.frombuffer(buffer, np.float32).reshape(-1, width)[:, columns]
                for buffer in buffers
            )
            where = slice(first - rows.start, band.stop - rows.start)
            yield where, dict(zip(layer.names, planes, strict=True))


def _read_whole(name: bytes, layer: Layer, crop: Crop) -> Generator[Band, None, None]:
    with foreign_decoder("OpenEXR"):
        # A damaged part is dropped without an error; then this lookup fails.
        channels = OpenEXR.File(name, separate_channels=True).parts[0].channels
        stored = {channel: channels[channel].pixels for channel in layer.names}
    sampling = layer.part.channels
    planes = {
        channel: _upsample(plane, sampling[channel])[crop] for channel, plane in stored.items()
    }
    yield slice(0, crop[0].stop - crop[0].start), planes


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


def _gather(
    bands: Iterator[Band], layer: Layer, primaries: colour.Primaries, canvas: Canvas
) -> Floats | None:
    """Paints the colours, and returns the alpha."""
    zero, alpha = np.zeros((1, 1), np.float32), None

    def paint(channels: list[Floats], band: Floats) -> None:
        # On all threads, since first touching the picture's memory costs as much as decoding.
        each(lambda at: np.copyto(band[..., at], channels[at % len(channels)], "unsafe"), range(3))

    for rows, planes in bands:
        channels = [planes[name] if name else zero for name in layer.channels]
        if layer.model == "chroma":
            channels = _from_chroma(channels, primaries)
        canvas.paint(rows, partial(paint, channels), check=True)
        # Most alpha channels are 1 throughout, and need no plane.
        if layer.alpha and not planes[layer.alpha].min() >= 1:
            alpha = np.ones(canvas.rgb.shape[:2], np.float32) if alpha is None else alpha
            canvas.put(rows, planes[layer.alpha].astype(np.float32, copy=False), alpha)
    return opaque(*canvas.rgb.shape[:2]) if layer.alpha and alpha is None else alpha


def _from_chroma(channels: list[Floats], primaries: colour.Primaries) -> list[Floats]:
    y, red_ratio, blue_ratio = (plane.astype(np.float32) for plane in channels)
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


_LARGEST_HALF = 65504
_FAINTEST_HALF = 2.0**-17  # below which it has less than 8 bits
_MOST_FAINT_PIXELS = 1e-4


def encode_scene(rgb: Floats, scene: Scene, options: Options) -> bytes:
    header: dict[str, object] = {
        **options.metadata.attributes,
        "chromaticities": tuple(float(number) for point in REC709 for number in point),
        "colorInteropID": "lin_rec709_scene",
        "pixelAspectRatio": float(options.pixel_aspect),
    }
    if scene.spherical:
        header["envmap"] = OpenEXR.ENVMAP_LATLONG
    planes = {name: rgb[..., channel] for channel, name in enumerate("RGB")}
    return encode(planes, options.stamp, header, np.float16 if _fits_half(rgb) else np.float32)


def _fits_half(rgb: Floats) -> bool:
    def measure(rows: slice) -> tuple[float, int]:
        peaks = brightest_channel(np.abs(rgb[rows]))
        return float(peaks.max()), int(np.count_nonzero((peaks > 0) & (peaks < _FAINTEST_HALF)))

    peaks, faint = zip(*each_band(measure, rgb.shape), strict=True)
    return max(peaks) <= _LARGEST_HALF and sum(faint) <= _MOST_FAINT_PIXELS * rgb.size / 3


def encode(
    planes: dict[str, Floats],
    stamp: bytes,
    attributes: Mapping[str, object] | None = None,
    dtype: DTypeLike = np.float32,
) -> bytes:
    """Named planes as one losslessly compressed file."""
    header = {"compression": OpenEXR.ZIP_COMPRESSION, **(attributes or {})}
    if stamp:
        header["hdrtm"] = stamp.decode()
    channels = {name: np.ascontiguousarray(plane, dtype) for name, plane in planes.items()}
    # Not to a Python stream: the library's threads would call it without the GIL, and crash.
    with tempfile.TemporaryDirectory(prefix="hdrtm-") as folder, thread_pool():
        path = os.path.join(folder, "picture.exr")
        try:
            OpenEXR.File(header, channels).write(os.fsencode(path))
        except RuntimeError as error:
            raise FileError(
                Cause.ACCESS, f"OpenEXR could not write its temporary file: {error}"
            ) from error
        with open(path, "rb") as file:
            return file.read()
