"""The job of `hdrtm merge`: read one bracket, merge it, and encode an HDR file."""

import time

from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import as_file_error
from hdrtm_cli.formats.brackets import merge_files
from hdrtm_cli.formats.write import encode_scene
from hdrtm_cli.scene.shrinking import shrink_scene


def merge_set(settings: Settings, format: str, job: Job, stamp: bytes) -> Result:
    started = time.perf_counter()
    scene = shrink_scene(merge_files(job.sources, settings, job.source), settings.max_size)
    merged = time.perf_counter()
    with as_file_error(job.output.path):
        data, warnings = encode_scene(scene, format, stamp, settings.metadata)
    stages = {"merge": merged - started, "encode": time.perf_counter() - merged}
    return Result([data], scene.warnings + warnings, scene.notes, stages)
