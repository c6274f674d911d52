"""`hdrtm decompose`: each picture's layers as files, and the entropy of each layer."""

import json
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from hdrtm_cli.batch.destination import Destination
from hdrtm_cli.batch.inputs import find_scenes, why_not_hdr
from hdrtm_cli.batch.job import Job, Result, plan_jobs
from hdrtm_cli.batch.naming import LAYER_FILES
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.batch.resume import files_read, stamped_settings
from hdrtm_cli.batch.run import run_jobs
from hdrtm_cli.batch.run_report import Entry, RunReport, print_row
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.config import Settings
from hdrtm_cli.config.rules import DECOMPOSING
from hdrtm_cli.layers.split import LAYER_NAMES
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.pipeline.layer_files import encode_layers
from hdrtm_cli.pipeline.loading import load
from hdrtm_cli.research.metrics.entropy import mean_local_entropy


class DecomposeRequest(NamedTuple):
    folder: str | None  # None for beside each source
    name: str | None  # the template for the outputs' names
    config: str | None  # the preset or the file, as the user named it
    profile_row: int | None
    as_json: bool


def decompose_files(
    inputs: Sequence[str], request: DecomposeRequest, settings: Settings, options: RunOptions
) -> int:
    """Returns the exit status."""
    destination = Destination.parse(request.folder, request.name, inputs, {})
    found = find_scenes(inputs, options.recursive, settings)
    template = destination.template(settings, request.config)
    outputs = destination.outputs(found.sources, LAYER_FILES, template, found.warnings.append)
    task = partial(decompose_job, settings, request.profile_row)
    jobs = plan_jobs(found.sources, outputs, task, stamped_settings(settings, DECOMPOSING))
    rows: dict[str, dict[str, object]] = {}

    def present(job: Job, result: Result) -> None:
        source, (layers, overview) = Entry.of(job).input, job.outputs
        paths = {"input": source, "layers": layers.path, "overview": overview.path}
        rows[job.source] = {**paths, "entropy": result.findings}
        if not request.as_json and options.report != "-":
            entropies = "  ".join(f"{layer} {bits:.3f}" for layer, bits in result.findings.items())
            print_row(source, f"mean local entropy: {entropies}")

    status = run_jobs(
        jobs,
        found,
        options,
        Workers.of(options, settings),
        RunReport.of(options),
        also_read=files_read(request.config, settings),
        label="Decomposing",
        resume=False,  # the entropies must be printed on every run
        predict_error=partial(why_not_hdr, settings),
        on_result=present,
    )
    if request.as_json and not options.dry_run:
        finished = [rows[job.source] for job in jobs if job.source in rows]
        print(json.dumps(finished, indent=1), flush=True)
    return status


def decompose_job(settings: Settings, profile_row: int | None, job: Job, stamp: bytes) -> Result:
    scene = load(job.source, settings)
    layers = render(scene, settings).layers
    assert layers, "the command accepts only layered operators"
    entropies = {name: mean_local_entropy(getattr(layers, name)) for name in LAYER_NAMES}
    files = encode_layers(layers, stamp, profile_row)
    return Result([*files], scene.warnings, scene.notes, findings=entropies)
