"""From sources to jobs: which files each one makes."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from hdrtm_cli.batch.production import Job
from hdrtm_cli.batch.resume import belongs_to_namesake, content_hash, fingerprint
from hdrtm_cli.batch.sources import Source, distinct_stems, natural_order
from hdrtm_cli.errors import FileError
from hdrtm_cli.threads import each

LAYER_SUFFIXES = (".layers.exr", ".layers.png")


def output_paths(
    sources: Sequence[Source], folder: str | None, suffixes: Sequence[str]
) -> list[tuple[str, ...]]:
    paths = []
    for source, stem in zip(sources, distinct_stems(sources, folder), strict=True):
        if belongs_to_namesake(stem + suffixes[0], source.path):
            stem += os.path.splitext(source.path)[1]
        paths.append(tuple(stem + suffix for suffix in suffixes))
    return paths


def plan_pictures(
    sources: Sequence[Source], output: str | None, typed: bool, suffix: str, layers: str | None
) -> list[Job]:
    """`output` is the one picture's name if `typed`, else a folder, or None for beside it."""
    pictures = (
        [(output,)] * len(sources) if output and typed else output_paths(sources, output, [suffix])
    )
    dumps = output_paths(sources, layers, LAYER_SUFFIXES) if layers else [()] * len(sources)
    return [
        Job(source.path, (*picture, *dump), typed)
        for source, picture, dump in zip(sources, pictures, dumps, strict=True)
    ]


def as_sequence(jobs: Sequence[Job]) -> list[Job]:
    """The jobs in natural order, each depending on the content of all."""

    def hashed(job: Job) -> str:
        with suppress(FileError):  # it is reported when the frame is measured
            return content_hash(job.source)
        return ""

    frames = sorted(jobs, key=lambda job: natural_order(job.source))
    whole = fingerprint(each(hashed, frames))
    return [replace(job, context=f"frame {at} of {whole}") for at, job in enumerate(frames)]
