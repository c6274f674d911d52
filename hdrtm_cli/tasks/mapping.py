"""One HDR file to a picture, or to its layers."""

import time
from dataclasses import replace

from hdrtm_cli.batch.production import Job, Product
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import blaming
from hdrtm_cli.formats.writing import encode_picture, quantise
from hdrtm_cli.layers.split import LAYER_NAMES, Layers
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.table import render
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.tasks.loading import load_scene


def map_file(settings: Settings, job: Job, stamp: bytes) -> Product:
    """The picture, and then the two layer files if the job has names for them."""
    started = time.perf_counter()
    scene = load_scene(job.source, settings)
    read = time.perf_counter()
    codes, layers = _render_frame(scene, settings, job)
    mapped = time.perf_counter()

    dumps = _layer_files(layers, None, stamp) if layers and len(job.outputs) > 1 else []
    del layers
    alpha = None if scene.alpha is None else scene.framed(scene.alpha)
    pixels = quantise(codes, settings.bit_depth, settings.dither, alpha)
    del codes
    with blaming(job.outputs[0]):
        picture = encode_picture(pixels, settings, stamp, scene.pixel_aspect)
        if settings.gain_map:
            from hdrtm_cli.formats.jpeg.gain_map import add_gain_map

            picture = add_gain_map(picture, scene, settings.quality)
    stages = {"read": read - started, "map": mapped - read, "encode": time.perf_counter() - mapped}
    return Product([picture, *dumps], scene.warnings, stages)


def decompose_file(settings: Settings, profile_row: int | None, job: Job, stamp: bytes) -> Product:
    from hdrtm_cli.metrics.entropy import mean_local_entropy

    scene = load_scene(job.source, settings)
    layers = render(scene, settings).layers
    assert layers, "the command accepts only layered operators"
    entropies = {name: mean_local_entropy(getattr(layers, name)) for name in LAYER_NAMES}
    return Product(_layer_files(layers, profile_row, stamp), scene.warnings, findings=entropies)


def _render_frame(scene: Scene, settings: Settings, job: Job) -> Rendering:
    if job.extra is None:
        return render(scene, settings)
    readings, flicker, exposure = job.extra
    scene.rgb *= 2.0**-flicker  # at most fourfold, for which LARGEST leaves room
    return render(scene, replace(settings, exposure=settings.exposure + exposure), Meter(readings))


def _layer_files(layers: Layers, profile_row: int | None, stamp: bytes) -> list[bytes]:
    from hdrtm_cli.formats.exr import writing as exr
    from hdrtm_cli.formats.png import writing as png
    from hdrtm_cli.tasks.overview import draw_overview

    planes = {name: getattr(layers, name) for name in LAYER_NAMES}
    return [exr.encode(planes, stamp), png.encode(draw_overview(planes, profile_row), stamp)]
