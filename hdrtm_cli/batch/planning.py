"""From sources to jobs: a source keeps the outputs it has, and takes none of another's."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import count

from hdrtm_cli.batch.guard import Output
from hdrtm_cli.batch.job import Job, Task
from hdrtm_cli.batch.kinds import Kind
from hdrtm_cli.batch.naming import PLAIN, Template, distinct_stems, ladder
from hdrtm_cli.batch.ownership import Claim, upheld
from hdrtm_cli.batch.sources import Source
from hdrtm_cli.config import Value
from hdrtm_cli.formats.stamp import Stamp, read_stamp

LAYER_FILES = {".layers.exr": Kind.LAYERS, ".layers.png": Kind.PICTURE}


def plan_jobs(
    sources: Sequence[Source],
    outputs: Sequence[tuple[Output, ...]],
    task: Task,
    settings: Mapping[str, Value],
) -> list[Job]:
    return [
        Job(
            source.files,
            own,
            task,
            settings,
            source.files.index(source.path),
            brackets=bool(source.frames),
        )
        for source, own in zip(sources, outputs, strict=True)
    ]


def name_outputs(
    sources: Sequence[Source],
    folder: str | None,
    suffixes: Mapping[str, Kind],
    template: Template = PLAIN,
    warn: Callable[[str], None] = lambda warning: None,
) -> list[tuple[Output, ...]]:
    """Each source's outputs, one for each suffix: in `folder`, or beside the source for None."""
    usual = distinct_stems(sources, folder, template)
    chosen: dict[int, tuple[Output, ...]] = {}
    taken: set[str] = set()

    @cache
    def stamped(stem: str) -> tuple[str, Stamp] | None:
        paths = (stem + suffix for suffix in suffixes)
        return next(((path, stamp) for path in paths if (stamp := read_stamp(path))), None)

    def take(at: int, stem: str, doubtful: bool = False) -> None:
        if at not in chosen and stem.casefold() not in taken:
            taken.add(stem.casefold())
            vacant = not stamped(stem)
            chosen[at] = tuple(
                Output(stem + end, kind, vacant=vacant, doubtful=doubtful)
                for end, kind in suffixes.items()
            )

    def numbered(stem: str) -> Iterator[str]:
        """Up to the first that is free."""
        for name in (f"{stem}-{number}" for number in count(2)):
            yield name
            if not stamped(name) and name.casefold() not in taken:
                return

    claims: dict[Claim, tuple[int, str]] = {}
    for at, source in enumerate(sources):
        names = ladder(source, folder, template)
        for stem in dict.fromkeys([usual[at], *names, *numbered(names[-1])]):
            if at not in chosen and (found := stamped(stem)):
                claim = Claim(*found, source.path)
                claims[claim] = at, stem
                if claim.has_trail():
                    take(at, stem)
    undecided = [claim for claim, (at, _) in claims.items() if at not in chosen]
    for claim, certain in upheld(undecided, [source.path for source in sources]).items():
        take(*claims[claim], doubtful=not certain)

    for at, stem in enumerate(usual):
        if not stamped(stem):
            take(at, stem)
    for at in sorted(set(range(len(sources))) - chosen.keys()):
        path, other = sources[at].path, stamped(usual[at])
        _, with_suffix, with_folder = ladder(sources[at], folder, template)
        # a.exr.png tells a.exr from a.hdr, but not from another a.exr.
        telling = [with_suffix] if other and other[1].source != os.path.basename(path) else []
        for stem in (*telling, with_folder, *numbered(with_folder)):
            if not stamped(stem):
                take(at, stem)
        if other and os.path.exists(path):
            warn(f"{path}: {other[0]} is another source's, so this one's is {chosen[at][0].path}")
    return [chosen[at] for at in range(len(sources))]
