"""Running the variants of a picture on one worker, which reads or merges their source once."""

from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from hdrtm_cli.batch.attempts import Attempt, attempt
from hdrtm_cli.batch.job import Job, Result, source_of
from hdrtm_cli.batch.workers import Workers, run
from hdrtm_cli.config import Settings
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.rules import Step
from hdrtm_cli.pipeline.loading import load
from hdrtm_cli.scene.model import Scene


class _Variants(NamedTuple):
    jobs: list[Job]

    @property
    def source(self) -> str:
        return self.jobs[0].source


def run_variants(
    task: Callable[[Job], Result], jobs: Sequence[Job], workers: Workers
) -> Generator[tuple[Job, Attempt[Result]], None, None]:
    """As `workers.run`. A time limit is for all the variants of a picture together."""
    by_source = defaultdict(list)
    for job in jobs:
        by_source[job.sources].append(job)
    pictures = [_Variants(sorted(own, key=_loading_order)) for own in by_source.values()]
    with closing(run(partial(_run_each, task), pictures, workers)) as attempts:
        for picture, tried in attempts:
            failures = [Attempt[Result](error=tried.error) for _ in picture.jobs]
            yield from zip(picture.jobs, tried.value or failures, strict=True)


def _run_each(task: Callable[[Job], Result], picture: _Variants) -> list[Attempt[Result]]:
    outcomes: list[Attempt[Result]] = []
    loaded, loaded_for = Attempt[Scene](), picture.jobs[0]
    for job in picture.jobs:
        if not outcomes or _how_loaded(job) != _how_loaded(loaded_for):
            loaded = Attempt[Scene]()  # frees the last scene first
            loaded, loaded_for = attempt(_load_at_full_size, job), job
        if loaded.value:
            outcomes.append(attempt(task, replace(job, scene=loaded.value)))
        else:
            outcomes.append(Attempt(error=loaded.error))
    return outcomes


def _load_at_full_size(job: Job) -> Scene:
    """So that a variant's pixels do not depend on which of the others are due."""
    return load(source_of(job), _full_size(job))


def _full_size(job: Job) -> Settings:
    return replace(job.own_settings, max_size=0)


def _loading_order(job: Job) -> tuple[str, bool]:
    """Our own looks come first, since a phone's SDR image is kept only when one of them loads."""
    return _how_loaded(job), not job.own_settings.traits.develops


def _how_loaded(job: Job) -> str:
    settings = _full_size(job)
    reading = Use(settings, Step.READ | Step.MERGE | Step.LOAD).in_effect()
    return repr([reading, bool(settings.view)])  # a view keeps the colours outside Rec.709
