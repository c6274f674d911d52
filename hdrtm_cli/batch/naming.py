"""The names of a run's outputs. A source keeps its earlier output, and never takes another's."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import count

from hdrtm_cli.batch import stdin
from hdrtm_cli.batch.guard import Kind, Output
from hdrtm_cli.batch.resume import Claim, accepted_claims, hashed_path
from hdrtm_cli.batch.sources import Source
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.stamp import Stamp, read_stamp

FIELDS = ("stem", "preset", "layer", "parent")
_FIELD = re.compile(r"{(\w+)}")


@dataclass(frozen=True)
class Template:
    """An output's name below its folder, less the suffix."""

    text: str = "{stem}"
    preset: str = ""
    layer: str = ""
    varied: Mapping[str, str] = field(default_factory=dict)  # each --vary key's value

    def __post_init__(self) -> None:
        names = dict.fromkeys([*FIELDS, *self.varied])
        if re.search("[{}]", _FIELD.sub("", self.text)) or self.fields - names.keys():
            known = ", ".join(f"{{{name}}}" for name in names)
            raise ConfigError(f"--name '{self.text}' has an unknown field; it takes {known}")
        parts = self.text.replace("\\", "/").split("/")
        if any(not part.strip(". ") for part in parts) or self.text[1:2] == ":":
            raise ConfigError(f"--name '{self.text}' must name a file inside the output folder")

    @property
    def fields(self) -> set[str]:
        return set(_FIELD.findall(self.text))

    def fill(self, stem: str, parent: str) -> str:
        values = {"stem": stem, "preset": self.preset, "layer": self.layer, "parent": parent}
        values |= self.varied
        # What varied and is not in the name is added, unless the suffix tells it.
        unnamed = [key for key in self.varied if key not in (*self.fields, "format")]
        text = self.text + "".join(f"-{key}_{{{key}}}" for key in unnamed)
        return _FIELD.sub(lambda match: _sanitised(values[match[1]]), text)


PLAIN = Template()


def _sanitised(value: str) -> str:
    """The value with nothing left in it that could lead to another folder."""
    for separator in "/\\:" if os.name == "nt" else "/":
        value = value.replace(separator, "_")
    return value if value.strip(". ") else "_"


def distinct_stems(
    sources: Sequence[Source], folder: str | None, template: Template = PLAIN
) -> list[str]:
    """Each source's output path less its suffix: in `folder`, or beside the source for None.

    a.hdr gives `a`. Where that would clash it gives `a.hdr`, then `day1_a.hdr` after its folder,
    then a number. Letter case does not tell names apart, as on many file systems.
    """
    candidates = [candidate_stems(source, folder, template) for source in sources]
    stems = [names[0] for names in candidates]
    for longer in (1, 2):
        uses = Counter(
            (stem.casefold(), source.low_priority)
            for source, stem in zip(sources, stems, strict=True)
        )
        for at, source in enumerate(sources):
            name = stems[at].casefold()
            if uses[name, False] + source.low_priority * uses[name, True] > 1:
                stems[at] = candidates[at][longer]
    return numbered(stems)


def candidate_stems(source: Source, folder: str | None, template: Template) -> list[str]:
    """A source's three possible output stems, shortest first."""
    if folder is None:
        place = "" if stdin.is_copy(source.path) else os.path.dirname(source.path)
    else:
        place = os.path.join(folder, os.path.dirname(source.relative))
    above, name = os.path.split(os.path.abspath(source.path))
    parent = "" if stdin.is_copy(source.path) else os.path.basename(above)
    stems = os.path.splitext(name)[0], name, f"{parent}_{name}" if parent else name
    return [os.path.join(place, template.fill(stem, parent)) for stem in stems]


def numbered(names: Sequence[str]) -> list[str]:
    """The names, with -2, -3 and so on after those that repeat an earlier one."""
    taken: dict[str, str] = {}
    last_numbers: Counter[str] = Counter()
    for name in names:
        candidate = name
        while candidate.casefold() in taken:
            last_numbers[name.casefold()] += 1
            candidate = f"{name}-{last_numbers[name.casefold()] + 1}"
        taken[candidate.casefold()] = candidate
    return list(taken.values())


LAYER_FILES = {".layers.exr": Kind.LAYERS, ".layers.png": Kind.PICTURE}
# An HDR a.png gives a.png.png. For these suffixes, release 0.1.0 refused instead, and so do we.
_NEVER_RENAMED = (".tif", ".tiff", ".jpg", ".jpeg")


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
    candidates = [candidate_stems(source, folder, template) for source in sources]

    def claims_of(at: int, same_folder: bool) -> Iterator[tuple[Claim, str]]:
        """The existing outputs that may be this source's, each with its stem."""
        source, longest = sources[at], candidates[at][-1]
        for path in (source.path, *source.twins):
            origin = hashed_path(longest, path) if same_folder else None
            numbered = names.numbered_outputs(longest).get((_name(path), origin), [])
            for stem in dict.fromkeys([usual[at], *candidates[at], *numbered]):
                if not names.is_in_use(stem) and (found := names.stamped(stem)):
                    claim = Claim(*found, path)
                    if claim.has_name() and not claim.is_of_another_photograph():
                        yield claim, stem

    # First, each source takes its output from an earlier run: by its folder, or else its content.
    for at in range(len(sources)):
        if own := next((stem for claim, stem in claims_of(at, True) if claim.has_path()), None):
            names.take(at, own)
    undecided = {
        claim: (at, stem)
        for at in range(len(sources))
        if at not in names.chosen
        for claim, stem in claims_of(at, False)
    }
    for claim, certain in accepted_claims(
        [*undecided], [source.path for source in sources]
    ).items():
        names.take(*undecided[claim], doubtful=not certain)

    # The others take their usual name where it is free, and else a longer one.
    for at, stem in enumerate(usual):
        if names.is_free(stem):
            names.take(at, stem)
    for at in sorted(set(range(len(sources))) - names.chosen.keys()):
        path, other = sources[at].path, names.stamped(usual[at])
        _, with_suffix, with_folder = candidates[at]
        # a.exr.png tells a.exr from a.hdr, but not from another a.exr.
        same_name = other and other[1].source == os.path.basename(path)
        longer = [with_folder] if same_name else [with_suffix, with_folder]
        names.take(at, next(filter(names.is_free, longer), None) or names.next_free(with_folder))
        if other and os.path.exists(path):
            own = names.chosen[at][0].path
            warn(f"{path}: {other[0]} is another source's output, so this one goes to {own}")
    return [names.chosen[at] for at in range(len(sources))]


class _Names:
    """Which output stems are taken, on the disk and in this run. Sources go by their index."""

    def __init__(self, sources: Sequence[Source], suffixes: Mapping[str, Kind]) -> None:
        self.suffixes = suffixes
        self.chosen: dict[int, tuple[Output, ...]] = {}
        self.stamped = cache(self._stamped)
        self.numbered_outputs = cache(self._numbered_outputs)
        self._taken: set[str] = set()
        self._numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(2))
        self._inputs = {
            os.path.abspath(path).casefold()
            for source in sources
            for path in (*source.files, *source.twins)
            if source.low_priority or source.frames or not path.lower().endswith(_NEVER_RENAMED)
        }

    def _stamped(self, stem: str) -> tuple[str, Stamp] | None:
        paths = (stem + suffix for suffix in self.suffixes)
        return next(((path, stamp) for path in paths if (stamp := read_stamp(path))), None)

    def _numbered_outputs(self, stem: str) -> dict[tuple[str, str | None], list[str]]:
        """The existing STEM-2, STEM-3 and so on, by their source's name with or without its folder.

        This index keeps a rerun linear when thousands of sources share one `--name`.
        """
        index = defaultdict(list)
        for name in (f"{stem}-{number}" for number in count(2)):
            if found := self.stamped(name):
                for origin in (found[1].origin or ".", None):
                    index[_name(found[1].source), origin].append(name)
            elif self.is_free(name):
                break
        return index

    def is_free(self, stem: str) -> bool:
        return not (self.stamped(stem) or self.is_in_use(stem))

    def is_in_use(self, stem: str) -> bool:
        """Whether this run reads or writes a file of this stem."""
        paths = (os.path.abspath(stem + suffix).casefold() for suffix in self.suffixes)
        return os.path.abspath(stem).casefold() in self._taken or not self._inputs.isdisjoint(paths)

    def next_free(self, stem: str) -> str:
        return next(filter(self.is_free, (f"{stem}-{number}" for number in self._numbers[stem])))

    def take(self, at: int, stem: str, doubtful: bool = False) -> None:
        if at not in self.chosen and not self.is_in_use(stem):
            self._taken.add(os.path.abspath(stem).casefold())
            self.chosen[at] = tuple(
                Output(stem + suffix, kind, vacant=not self.stamped(stem), doubtful=doubtful)
                for suffix, kind in self.suffixes.items()
            )


def _name(path: str) -> str:
    return os.path.normcase(os.path.basename(path))
