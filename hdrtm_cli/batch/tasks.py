"""What a worker does with a job: it hands the job's source to the pipeline."""

from typing import TYPE_CHECKING

from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import as_file_error
from hdrtm_cli.pipeline.loading import Bracket
from hdrtm_cli.pipeline.picture import map_picture, merge_picture

if TYPE_CHECKING:
    from hdrtm_cli.temporal.frames import Correction


def source_of(job: Job) -> str | Bracket:
    return Bracket(job.sources, job.source) if job.brackets else job.source


def map_job(
    settings: Settings, job: Job, stamp: bytes, correction: "Correction | None" = None
) -> Result:
    """The picture, and then the two layer files if the job has names for them."""
    keep_layers = len(job.outputs) > 1
    with as_file_error(job.source):
        picture = map_picture(source_of(job), settings, stamp, correction, keep_layers)
    files = [picture.data]
    if picture.layers:
        from hdrtm_cli.pipeline.layer_files import encode_layers

        files += encode_layers(picture.layers, stamp)
    return Result(files, picture.warnings, picture.notes, picture.stages)


def merge_job(settings: Settings, format: str, job: Job, stamp: bytes) -> Result:
    merged = merge_picture(Bracket(job.sources, job.source), settings, format, stamp)
    return Result([merged.data], merged.warnings, merged.notes, merged.stages)
