"""The first step of a job: its scene, from one file or from a bracket."""

from hdrtm_cli.batch.job import Job
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.read import read_scene
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.scene.shrinking import shrink_scene


def load_job(job: Job, settings: Settings) -> Scene:
    if not job.brackets:
        return read_scene(job.source, settings)
    from hdrtm_cli.formats.brackets import load_frame, merge_files

    if len(job.sources) == 1:
        return shrink_scene(load_frame(job.source, settings), settings.max_size)
    return shrink_scene(merge_files(job.sources, settings, job.source), settings.max_size)
