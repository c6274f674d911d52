"""The part of grouping that decodes thumbnails, and so runs in workers.

That spreads it over the cores, and a file that crashes a decoder costs only that file.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from hdrtm_cli.batch.workers import Workers, run
from hdrtm_cli.errors import HdrtmError
from hdrtm_cli.merging.grouping.evidence import Objection, Photo
from hdrtm_cli.merging.grouping.rules import Group, Run, find_groups, middle_exposure, states_steps


class Candidate(NamedTuple):
    """Photographs to divide into sets; or, with no objection, the user's set, to be ranked."""

    photos: list[Photo]
    objection: Objection | None = None

    @property
    def source(self) -> str:
        return self.photos[0].name

    @property
    def needs_thumbnails(self) -> bool:
        return len(self.photos) > 1 and bool(self.objection or not states_steps(self.photos))


def compare(
    candidates: Sequence[Candidate], workers: Workers | None
) -> tuple[list[Group], dict[Photo, HdrtmError]]:
    """The groups, and the photographs left out because decoding them crashed or timed out.

    Without `workers` it is all done in this process.
    """
    groups = [
        group
        for candidate in candidates
        if not (workers and candidate.needs_thumbnails)
        for group in _divide(candidate)
    ]
    failures: dict[Photo, HdrtmError] = {}
    if workers is None:
        return groups, failures
    workers = replace(workers, scheduler=None, isolate=True)
    slow = [candidate for candidate in candidates if candidate.needs_thumbnails]
    found, failed = _divide_in_workers(slow, workers)
    # Try each file of a failed candidate alone, and then the sound ones together again. They get
    # no time limit, since that is meant for one file.
    singly = [Candidate([photo]) for candidate, _ in failed for photo in candidate.photos]
    for suspect, tried in run(_decode, singly, workers):
        if tried.error:
            failures[suspect.photos[0]] = tried.error
    rest = []
    for candidate, _ in failed:
        if sound := [photo for photo in candidate.photos if photo not in failures]:
            rest.append(candidate._replace(photos=sound))
    more, failed = _divide_in_workers(rest, replace(workers, timeout=None))
    for candidate, error in failed:
        objection = Objection(f"it could not be compared: {error.reason}", near_miss=True)
        groups += [Group([photo], photo, objection) for photo in candidate.photos]
    return groups + found + more, failures


def _divide_in_workers(
    candidates: Sequence[Candidate], workers: Workers
) -> tuple[list[Group], list[tuple[Candidate, HdrtmError]]]:
    groups, failed = [], []
    for candidate, tried in run(_divide, candidates, workers):
        if tried.error:
            failed.append((candidate, tried.error))
        # A worker returns copies of the photographs.
        ours = {photo.name: photo for photo in candidate.photos}
        for photos, reference, objection in tried.value or []:
            groups.append(
                Group([ours[photo.name] for photo in photos], ours[reference.name], objection)
            )
    return groups, failed


def _divide(candidate: Candidate) -> list[Group]:
    photos, objection = candidate
    if objection:
        groups = list(find_groups(Run(photos, objection)))
    else:
        groups = [Group(photos, middle_exposure(photos))]
    for photo in photos:
        photo.release_thumbnail()
    return groups


def _decode(candidate: Candidate) -> None:
    (photo,) = candidate.photos
    if photo.load:
        photo.load()
