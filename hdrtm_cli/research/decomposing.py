"""The job of `hdrtm decompose`: a picture's layers as files, and the entropy of each."""

from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.config import Settings
from hdrtm_cli.layers.split import LAYER_NAMES
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.pipeline.layer_files import encode_layers
from hdrtm_cli.pipeline.loading import load
from hdrtm_cli.research.metrics.entropy import mean_local_entropy


def decompose_job(settings: Settings, profile_row: int | None, job: Job, stamp: bytes) -> Result:
    scene = load(job.source, settings)
    layers = render(scene, settings).layers
    assert layers, "the command accepts only layered operators"
    entropies = {name: mean_local_entropy(getattr(layers, name)) for name in LAYER_NAMES}
    files = encode_layers(layers, stamp, profile_row)
    return Result([*files], scene.warnings, scene.notes, findings=entropies)
