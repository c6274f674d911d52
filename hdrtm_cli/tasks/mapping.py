"""One job's scene to a picture, or to its layers."""

import time
from typing import TYPE_CHECKING

from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import blaming
from hdrtm_cli.layers.split import LAYER_NAMES, Layers
from hdrtm_cli.operators.table import render
from hdrtm_cli.tasks.finishing import finish
from hdrtm_cli.tasks.loading import load_job

if TYPE_CHECKING:  # a single picture need not load it
    from hdrtm_cli.temporal.frames import Correction


def map_picture(
    settings: Settings, job: Job, stamp: bytes, correction: "Correction | None" = None
) -> Result:
    """The picture, and then the two layer files if the job has names for them."""
    started = time.perf_counter()
    scene = load_job(job, settings)
    stages = {"read": time.perf_counter() - started}
    settings, meter = correction.apply(scene, settings) if correction else (settings, None)
    with blaming(job.source):
        finished = finish(scene, settings, stamp, meter, keep_layers=len(job.outputs) > 1)
    dumps = _layer_files(finished.layers, None, stamp) if finished.layers else []
    warnings = scene.warnings + finished.warnings
    return Result([finished.picture, *dumps], warnings, scene.notes, stages | finished.stages)


def decompose_scene(settings: Settings, profile_row: int | None, job: Job, stamp: bytes) -> Result:
    from hdrtm_cli.metrics.entropy import mean_local_entropy

    scene = load_job(job, settings)
    layers = render(scene, settings).layers
    assert layers, "the command accepts only layered operators"
    entropies = {name: mean_local_entropy(getattr(layers, name)) for name in LAYER_NAMES}
    files = _layer_files(layers, profile_row, stamp)
    return Result(files, scene.warnings, scene.notes, findings=entropies)


def _layer_files(layers: Layers, profile_row: int | None, stamp: bytes) -> list[bytes | bytearray]:
    from hdrtm_cli.formats.exr import writing as exr
    from hdrtm_cli.formats.write import encode_picture
    from hdrtm_cli.layers.overview import draw_overview

    planes = {name: getattr(layers, name) for name in LAYER_NAMES}
    return [
        exr.encode(planes, stamp),
        encode_picture(draw_overview(planes, profile_row), Settings(format="png"), stamp),
    ]
