"""From a loaded scene to its picture's file."""

import time
from typing import NamedTuple

from hdrtm_cli.config import Settings
from hdrtm_cli.formats.writing import encode_picture, quantise
from hdrtm_cli.layers.split import Layers
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.operators.table import render
from hdrtm_cli.scene.metadata import NO_METADATA, Metadata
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
    started = time.perf_counter()
    codes, layers = render(scene, settings, meter)
    if not keep_layers:
        layers = None
    mapped = time.perf_counter()

    alpha = None if scene.alpha is None else scene.framed(scene.alpha)
    pixels = quantise(codes, settings.bit_depth, settings.dither, alpha)
    del codes
    metadata, warnings = _metadata(scene, settings)
    picture = encode_picture(pixels, settings, stamp, scene.pixel_aspect, metadata)
    if settings.gain_map:
        from hdrtm_cli.formats.jpeg.gain_map import add_gain_map

        picture = add_gain_map(picture, scene, settings.quality)
    stages = {"map": mapped - started, "encode": time.perf_counter() - mapped}
    return Finished(picture, warnings, stages, layers)


def _metadata(scene: Scene, settings: Settings) -> tuple[Metadata, list[str]]:
    if not (scene.metadata or scene.panorama or scene.pixel_aspect != 1):
        return NO_METADATA, []
    from hdrtm_cli.formats.metadata.carrying import carry

    return carry(scene, settings.format, settings.metadata, srgb=not settings.hdr)
