"""From sources to jobs: which files each one makes."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from hdrtm_cli.batch.guard import Output
from hdrtm_cli.batch.job import Job
from hdrtm_cli.batch.kinds import Kind
from hdrtm_cli.batch.resume import belongs_to_namesake, content_hash, fingerprint
from hdrtm_cli.batch.sources import Source, distinct_stems, natural_order
from hdrtm_cli.errors import FileError
from hdrtm_cli.threads import each

LAYER_FILES = {".layers.exr": Kind.LAYERS, ".layers.png": Kind.PICTURE}


def name_outputs(
    sources: Sequence[Source], folder: str | None, suffixes: Mapping[str, Kind]
) -> list[tuple[Output, ...]]:
    """Each source's outputs, one for each suffix: in `folder`, or beside the source for None."""
    outputs = []
    for source, stem in zip(sources, distinct_stems(sources, folder), strict=True):
        if belongs_to_namesake(stem + next(iter(suffixes)), source.path):
            stem += os.path.splitext(source.path)[1]
        outputs.append(tuple(Output(stem + suffix, kind) for suffix, kind in suffixes.items()))
    return outputs


def as_sequence(jobs: Sequence[Job]) -> list[Job]:
    """The jobs in natural order, each depending on the content of all."""

    def hashed(job: Job) -> str:
        with suppress(FileError):  # it is reported when the frame is measured
            return content_hash(job.source)
        return ""

    frames = sorted(jobs, key=lambda job: natural_order(job.source))
    whole = fingerprint(each(hashed, frames))
    return [replace(job, context=f"frame {at} of {whole}") for at, job in enumerate(frames)]
