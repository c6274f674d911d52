"""Entry points that import the mapping and merging jobs only when they run.

A rerun with nothing to do thus never loads NumPy, which would be half of its time.
"""

from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.config import Settings


def map_picture(settings: Settings, job: Job, stamp: bytes) -> Result:
    from hdrtm_cli.tasks import mapping

    return mapping.map_picture(settings, job, stamp)


def merge_set(settings: Settings, format: str, job: Job, stamp: bytes) -> Result:
    from hdrtm_cli.tasks import merging

    return merging.merge_set(settings, format, job, stamp)
