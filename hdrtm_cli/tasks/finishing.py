"""From a loaded scene to its picture's file."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.capabilities import LONGEST_GAIN_MAP, check_fits
from hdrtm_cli.formats.registry import BY_KEY
from hdrtm_cli.formats.write import encode_picture, encode_pq, metadata_for, quantise
from hdrtm_cli.layers.split import Layers
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.operators.table import render
from hdrtm_cli.rows import LazyRows, Rows
from hdrtm_cli.scene.metadata import Metadata
from hdrtm_cli.scene.model import Scene


class Finished(NamedTuple):
    picture: bytes | bytearray  # the whole file; its stamp is not sealed yet
    warnings: list[str]  # of writing, without the scene's own
    stages: dict[str, float]  # the seconds of "map" and "encode"
    layers: Layers | None


def finish(
    scene: Scene,
    settings: Settings,
    stamp: bytes,
    meter: Meter | None = None,
    keep_layers: bool = False,
) -> Finished:
    """Tone-map and encode. A picture that the format cannot hold raises a ContentError."""
    return prepare(scene, settings, stamp, meter, keep_layers)()


def prepare(
    scene: Scene, settings: Settings, stamp: bytes, meter: Meter | None, keep_layers: bool
) -> Callable[[], Finished]:
    """The first half of `finish`, and a function for the rest.

    An encoder that takes the whole picture at once does not need the scene beside it, so a caller
    who drops the scene between the halves saves that memory.
    """
    info = scene.info
    check_fits(settings.format, *info.shape)
    import_module(f"hdrtm_cli.operators.{settings.traits.module}")  # start-up, so not timed
    started = time.perf_counter()
    meter = meter or Meter()
    rendering = render(scene, settings, meter)
    codes, shading = _timed(rendering.codes)
    layers = rendering.layers if keep_layers else None
    del rendering  # and with it any layers that are not wanted
    mapped = time.perf_counter()

    metadata, warnings = metadata_for(info, settings.format, settings.metadata, not settings.hdr)
    encode = _encoder(codes, scene, settings, meter)
    if settings.gain_map and max(info.shape) > LONGEST_GAIN_MAP:
        warnings.append(
            f"some readers accept no gain map above {LONGEST_GAIN_MAP} pixels a side; "
            f"--max-size {LONGEST_GAIN_MAP} avoids that"
        )

    def rest() -> Finished:
        picture = encode(settings, stamp, info.pixel_aspect, metadata)
        shaded = mapped + max(shading.values(), default=0)  # the threads work side by side
        stages = {"map": shaded - started, "encode": time.perf_counter() - shaded}
        return Finished(picture, warnings, stages, layers)

    return rest


def _timed(codes: Rows) -> tuple[Rows, dict[int, float]]:
    """Rows are shaded as the encoder asks for them. Count each thread's seconds at that."""
    seconds: dict[int, float] = defaultdict(float)

    def shade(rows: slice) -> Floats:
        started = time.perf_counter()
        band = codes[rows]
        seconds[threading.get_ident()] += time.perf_counter() - started
        return band

    return LazyRows(codes.shape, codes.dtype, shade), seconds


def _encoder(
    codes: Rows, scene: Scene, settings: Settings, meter: Meter
) -> Callable[[Settings, bytes, float, Metadata], bytes]:
    alpha = None if scene.alpha is None else scene.framed(scene.alpha)
    hdr = None
    if settings.hdr or settings.gain_map:
        from hdrtm_cli.operators.hdr import hdr_scene
        from hdrtm_cli.scene.highlights import with_highlights

        hdr = hdr_scene(codes, scene, settings, meter)
        if settings.hdr:
            return partial(encode_pq, with_highlights(codes, hdr), alpha)
    pixels: Rows = quantise(codes, settings.bit_depth, settings.dither, alpha)
    if BY_KEY[settings.format].writes.bytes_per_pixel:
        pixels = np.asarray(pixels)
    return partial(encode_picture, pixels, scene=hdr)
