"""One job's scene to a picture, or to its layers."""

import time
from typing import TYPE_CHECKING

from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import as_file_error
from hdrtm_cli.formats.sdr_rendition import read_sdr_rendition
from hdrtm_cli.formats.write import encode_picture, metadata_for
from hdrtm_cli.layers.split import LAYER_NAMES, Layers
from hdrtm_cli.operators.table import render
from hdrtm_cli.tasks.finishing import prepare
from hdrtm_cli.tasks.loading import load_job

if TYPE_CHECKING:  # a single picture need not load it
    from hdrtm_cli.temporal.frames import Correction


def map_picture(
    settings: Settings, job: Job, stamp: bytes, correction: "Correction | None" = None
) -> Result:
    """The picture, and then the two layer files if the job has names for them."""
    started = time.perf_counter()
    alone = not (job.brackets or correction) and len(job.outputs) == 1
    if alone and settings.keeps_makers_picture and (result := _convert(settings, job, stamp)):
        return result
    scene = load_job(job, settings)
    stages = {"read": time.perf_counter() - started}
    settings, meter = correction.apply(scene, settings) if correction else (settings, None)
    with as_file_error(job.source):
        encode = prepare(scene, settings, stamp, meter, keep_layers=len(job.outputs) > 1)
        warnings, notes = scene.warnings, scene.notes
        del scene
        finished = encode()
    dumps = _layer_files(finished.layers, None, stamp) if finished.layers else []
    files = [finished.picture, *dumps]
    return Result(files, warnings + finished.warnings, notes, stages | finished.stages)


def _convert(settings: Settings, job: Job, stamp: bytes) -> Result | None:
    """A gain-map photo's own SDR image in sRGB; None if the source needs tone mapping."""
    started = time.perf_counter()
    photo = read_sdr_rendition(job.source, settings)
    if photo is None:
        return None
    read = time.perf_counter()
    metadata, warnings = metadata_for(photo.info, settings.format, settings.metadata)
    with as_file_error(job.source):
        picture = encode_picture(photo.pixels, settings, stamp, photo.info.pixel_aspect, metadata)
    stages = {"read": read - started, "map": 0.0, "encode": time.perf_counter() - read}
    return Result([picture], photo.warnings + warnings, photo.notes, stages)


def decompose_scene(settings: Settings, profile_row: int | None, job: Job, stamp: bytes) -> Result:
    from hdrtm_cli.research.metrics.entropy import mean_local_entropy

    scene = load_job(job, settings)
    layers = render(scene, settings).layers
    assert layers, "the command accepts only layered operators"
    entropies = {name: mean_local_entropy(getattr(layers, name)) for name in LAYER_NAMES}
    files = _layer_files(layers, profile_row, stamp)
    return Result(files, scene.warnings, scene.notes, findings=entropies)


def _layer_files(layers: Layers, profile_row: int | None, stamp: bytes) -> list[bytes | bytearray]:
    from hdrtm_cli.formats.exr import writing as exr
    from hdrtm_cli.layers.overview import draw_overview

    planes = {name: getattr(layers, name) for name in LAYER_NAMES}
    return [
        exr.encode(planes, stamp),
        encode_picture(draw_overview(planes, profile_row), Settings(format="png"), stamp),
    ]
