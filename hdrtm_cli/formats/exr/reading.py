"""OpenEXR pictures."""

import os
import tempfile
from typing import BinaryIO

import numpy as np
import OpenEXR

from hdrtm_cli.arrays import Floats, new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.exr.header import Part, Window, check_length, read_parts, with_decodable_text
from hdrtm_cli.formats.exr.layers import Layer, choose_layer
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.limits import check_size
from hdrtm_cli.scene.model import Margins, Stored
from hdrtm_cli.threads import each, thread_count

_LATITUDE_LONGITUDE = (0,)


def dimensions(file: BinaryIO) -> tuple[int, int]:
    sizes = (
        part.window(name).size
        for part in read_parts(file)
        for name in (b"dataWindow", b"displayWindow")
    )
    return max(sizes, key=lambda size: size[0] * size[1])


def decode(file: BinaryIO, settings: Settings) -> Stored:
    parts = read_parts(file)
    layer, warnings = choose_layer(parts, settings.layer)
    part = layer.part
    if part.deep:
        raise ContentError("deep OpenEXR data must be flattened first")
    data = part.window(b"dataWindow")
    shown = part.window(b"displayWindow") if settings.window == "display" else data
    for window in (shown, *(one.window(b"dataWindow") for one in parts)):
        check_size(*window.size, settings)
    check_length(file, parts, part)

    with foreign_decoder("OpenEXR"):
        planes = _read_channels(file, parts, layer)
    # Layers of a multi-part file share the first part's colour space unless they state their own.
    primaries = _primaries(part, warnings) or _primaries(parts[0], []) or colour.REC709
    if layer.model == "vector" and not layer.prefix:
        primaries = colour.XYZ
    elif len(layer.channels) == 1:
        primaries = colour.REC709

    crop, margins = _overlap(data, shown)
    if crop is None:
        warnings.append("no pixel lies in the display window; try --window data")
        return Stored(rgb=np.zeros((1, 1, 3), np.float32), margins=margins, warnings=warnings)
    return Stored(
        rgb=_to_rgb(planes, layer, primaries, crop),
        alpha=planes[layer.alpha][crop].astype(np.float32) if layer.alpha else None,
        primaries=primaries,
        margins=margins,
        pixel_aspect=(part.numbers(b"pixelAspectRatio", "f") or (1.0,))[0],
        panorama=part.numbers(b"envmap", "B") == _LATITUDE_LONGITUDE,
        warnings=warnings,
    )


def _read_channels(file: BinaryIO, parts: list[Part], layer: Layer) -> dict[str, Floats]:
    names = [name for name in (*layer.channels, layer.alpha) if name]
    sampling = layer.part.channels
    width, height = layer.part.window(b"dataWindow").size
    OpenEXR.set_global_thread_count(thread_count() if thread_count() > 1 else 0)

    if layer.part.index == 0 and all(sampling[name] == (1, 1) for name in names):
        # Only the older class can leave a render's dozens of other channels undecoded.
        import Imath

        # By name: the library's threads would call a Python file without the GIL.
        source = OpenEXR.InputFile(os.fsencode(file.name))
        buffers = source.channels(names, Imath.PixelType(Imath.PixelType.FLOAT))
        return {
            name: np.frombuffer(buffer, np.float32).reshape(height, width)
            for name, buffer in zip(names, buffers, strict=True)
        }

    with tempfile.TemporaryDirectory() as folder:
        with open(os.path.join(folder, "copy.exr"), "wb") as copy:
            copy.write(with_decodable_text(file, parts))
        whole = OpenEXR.File(os.fsencode(copy.name), separate_channels=True)
    # A damaged part is dropped without an error; then this lookup fails.
    channels = {one.part_index: one for one in whole.parts}[layer.part.index].channels
    return {name: _upsample(channels[name].pixels, sampling[name]) for name in names}


def _upsample(plane: Floats, sampling: tuple[int, int]) -> Floats:
    """Interpolate between samples, each of which sits on the first pixel of its block."""
    plane = plane.astype(np.float32)
    for step in sampling:
        plane = plane.T
        if step > 1:
            before, offset = np.divmod(np.arange(len(plane) * step), step)
            share = (offset / step).astype(np.float32)[:, None]
            with np.errstate(invalid="ignore"):
                plane = plane[before] * (1 - share) + plane.take(before + 1, 0, mode="clip") * share
    return plane


def _to_rgb(
    planes: dict[str, Floats], layer: Layer, primaries: colour.Primaries, crop: tuple[slice, slice]
) -> Floats:
    zero = np.zeros((1, 1), np.float32)
    channels = [planes[name][crop] if name else zero for name in layer.channels]
    if layer.model == "chroma":
        y, red_ratio, blue_ratio = channels
        red_weight, green_weight, blue_weight = colour.to_xyz(primaries)[1].astype(np.float32)
        with np.errstate(all="ignore"):  # what is not finite is repaired later
            red, blue = (red_ratio + 1) * y, (blue_ratio + 1) * y
            channels = [red, (y - red_weight * red - blue_weight * blue) / green_weight, blue]
    rgb = new_rgb(*(axis.stop - axis.start for axis in crop))
    each(lambda index: np.copyto(rgb[..., index], channels[index % len(channels)]), range(3))
    return rgb


def _primaries(part: Part, warnings: list[str]) -> colour.Primaries | None:
    if part.numbers(b"acesImageContainerFlag", "i") == (1,):
        return colour.NAMED["aces2065-1"]
    interop = part.text(b"colorInteropID")
    if interop.startswith("lin_ciexyzd65"):
        return colour.XYZ
    # Older configurations leave the suffix off.
    named = OpenEXR.colorInteropIDToChromaticities(interop.removesuffix("_scene") + "_scene")
    primaries = colour.primaries_from(named or part.numbers(b"chromaticities", "8f"))
    if not primaries and interop not in ("", "data", "unknown"):
        warnings.append(f"colour space '{interop}' is taken as Rec.709; --colorspace overrides")
    return primaries


def _overlap(data: Window, shown: Window) -> tuple[tuple[slice, slice] | None, Margins]:
    """The data that shows, and the empty margins around it (or around one pixel, if none does)."""
    left, top = max(data.left, shown.left), max(data.top, shown.top)
    right, bottom = min(data.right, shown.right), min(data.bottom, shown.bottom)
    if left > right or top > bottom:
        return None, ((0, shown.bottom - shown.top), (0, shown.right - shown.left))
    rows = slice(top - data.top, bottom - data.top + 1)
    columns = slice(left - data.left, right - data.left + 1)
    margins = (top - shown.top, shown.bottom - bottom), (left - shown.left, shown.right - right)
    return (rows, columns), margins
