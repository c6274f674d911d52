"""From a loaded scene to its picture's file."""

import threading
import time
from collections import defaultdict
from importlib import import_module
from typing import NamedTuple

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.capabilities import LONGEST_GAIN_MAP, check_fits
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
    check_fits(settings.format, *scene.framed_shape)
    import_module(f"hdrtm_cli.operators.{settings.traits.module}")  # start-up, so not timed
    started = time.perf_counter()
    meter = meter or Meter()
    rendering = render(scene, settings, meter)
    codes, shading = _timed(rendering.codes)
    layers = rendering.layers if keep_layers else None
    del rendering  # and with it any layers that are not wanted
    mapped = time.perf_counter()

    metadata, warnings = metadata_for(
        scene.frame, settings.format, settings.metadata, not settings.hdr
    )
    picture = _encode(codes, scene, settings, meter, stamp, metadata)
    if settings.gain_map and max(codes.shape) > LONGEST_GAIN_MAP:
        warnings.append(
            f"some readers accept no gain map above {LONGEST_GAIN_MAP} pixels a side; "
            f"--max-size {LONGEST_GAIN_MAP} avoids that"
        )
    mapped += max(shading.values(), default=0)  # the threads work side by side
    stages = {"map": mapped - started, "encode": time.perf_counter() - mapped}
    return Finished(picture, warnings, stages, layers)


def _timed(codes: Rows) -> tuple[Rows, dict[int, float]]:
    """Rows are shaded as the encoder asks for them. Count each thread's seconds at that."""
    seconds: dict[int, float] = defaultdict(float)

    def shade(rows: slice) -> Floats:
        started = time.perf_counter()
        band = codes[rows]
        seconds[threading.get_ident()] += time.perf_counter() - started
        return band

    return LazyRows(codes.shape, codes.dtype, shade), seconds


def _encode(
    codes: Rows, scene: Scene, settings: Settings, meter: Meter, stamp: bytes, metadata: Metadata
) -> bytes:
    alpha = None if scene.alpha is None else scene.framed(scene.alpha)
    hdr = None
    if settings.hdr or settings.gain_map:
        from hdrtm_cli.operators.hdr import hdr_scene
        from hdrtm_cli.scene.highlights import with_highlights

        hdr = hdr_scene(codes, scene, settings, meter)
        if settings.hdr:
            linear = with_highlights(codes, hdr)
            return encode_pq(linear, alpha, settings, stamp, scene.pixel_aspect, metadata)
    pixels = quantise(codes, settings.bit_depth, settings.dither, alpha)
    return encode_picture(pixels, settings, stamp, scene.pixel_aspect, metadata, hdr)
