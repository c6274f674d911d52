"""From sources to jobs: a source keeps the outputs it has, and takes none of another's."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import count

from hdrtm_cli.batch.guard import Output
from hdrtm_cli.batch.job import Job, Task
from hdrtm_cli.batch.kinds import Kind
from hdrtm_cli.batch.naming import PLAIN, Template, distinct_stems, ladder
from hdrtm_cli.batch.provenance import Claim, upheld
from hdrtm_cli.batch.sources import Source
from hdrtm_cli.config import Value
from hdrtm_cli.formats.stamp import Stamp, read_stamp

LAYER_FILES = {".layers.exr": Kind.LAYERS, ".layers.png": Kind.PICTURE}
_REFUSED = (".tif", ".tiff", ".jpg", ".jpeg")


def plan_jobs(
    sources: Sequence[Source],
    outputs: Sequence[tuple[Output, ...]],
    task: Task,
    settings: Mapping[str, Value],
    other_contents: tuple[str, ...] = (),
) -> list[Job]:
    return [
        Job(
            source.files,
            own,
            task,
            settings,
            source.files.index(source.path),
            other_contents,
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
    names = _Names(sources, suffixes)
    usual = distinct_stems(sources, folder, template)
    ladders = [ladder(source, folder, template) for source in sources]

    # First, the outputs that each has from earlier runs.
    claims: dict[Claim, tuple[int, str]] = {}
    for at, source in enumerate(sources):
        for stem in dict.fromkeys([usual[at], *ladders[at], *names.numbered(ladders[at][-1])]):
            if at not in names.chosen and (found := names.stamped(stem)):
                claim = Claim(*found, source.path)
                if claim.is_of_another_photograph():
                    continue
                claims[claim] = at, stem
                if claim.has_trail():
                    names.take(at, stem)
    undecided = [claim for claim, (at, _) in claims.items() if at not in names.chosen]
    for claim, certain in upheld(undecided, [source.path for source in sources]).items():
        names.take(*claims[claim], doubtful=not certain)

    # Then the usual name, where it is free; and a longer one for those that are left.
    for at, stem in enumerate(usual):
        names.take_if_free(at, stem)
    for at in sorted(set(range(len(sources))) - names.chosen.keys()):
        path, other = sources[at].path, names.stamped(usual[at])
        _, with_suffix, with_folder = ladders[at]
        # a.exr.png tells a.exr from a.hdr, but not from another a.exr.
        telling = [] if other and other[1].source == os.path.basename(path) else [with_suffix]
        for stem in (*telling, with_folder, *names.numbered(with_folder)):
            names.take_if_free(at, stem)
        if other and os.path.exists(path):
            own = names.chosen[at][0].path
            warn(f"{path}: {other[0]} is another source's, so this one's is {own}")
    return [names.chosen[at] for at in range(len(sources))]


class _Names:
    """Which stems are taken, on the disk and in this run. A source is known by its index."""

    def __init__(self, sources: Sequence[Source], suffixes: Mapping[str, Kind]) -> None:
        self.suffixes = suffixes
        self.chosen: dict[int, tuple[Output, ...]] = {}
        self.stamped = cache(self._stamped)
        self._taken: set[str] = set()
        # An HDR a.png cannot give a.png. The refusal that 0.1.0 gave a TIFF or a JPEG stands.
        self._inputs = {
            os.path.abspath(path).casefold()
            for source in sources
            for path in source.files
            if source.junior or source.frames or not path.lower().endswith(_REFUSED)
        }

    def _stamped(self, stem: str) -> tuple[str, Stamp] | None:
        paths = (stem + suffix for suffix in self.suffixes)
        return next(((path, stamp) for path in paths if (stamp := read_stamp(path))), None)

    def _is_free(self, stem: str) -> bool:
        return not (self.stamped(stem) or self._is_in_use(stem))

    def _is_in_use(self, stem: str) -> bool:
        paths = (os.path.abspath(stem + suffix).casefold() for suffix in self.suffixes)
        return os.path.abspath(stem).casefold() in self._taken or not self._inputs.isdisjoint(paths)

    def take(self, at: int, stem: str, doubtful: bool = False) -> None:
        if at not in self.chosen and not self._is_in_use(stem):
            self._taken.add(os.path.abspath(stem).casefold())
            self.chosen[at] = tuple(
                Output(stem + suffix, kind, vacant=not self.stamped(stem), doubtful=doubtful)
                for suffix, kind in self.suffixes.items()
            )

    def take_if_free(self, at: int, stem: str) -> None:
        if at not in self.chosen and self._is_free(stem):
            self.take(at, stem)

    def numbered(self, stem: str) -> Iterator[str]:
        """Up to the first that is free."""
        for name in (f"{stem}-{number}" for number in count(2)):
            yield name
            if self._is_free(name):
                return
