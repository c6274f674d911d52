"""Distinct names for the outputs of one run."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from hdrtm_cli.batch import stdin
from hdrtm_cli.batch.sources import Source
from hdrtm_cli.errors import ConfigError

FIELDS = ("stem", "preset", "layer", "parent")
_FIELD = re.compile("{(" + "|".join(FIELDS) + ")}")


@dataclass(frozen=True)
class Template:
    """An output's name below its folder, less the suffix."""

    text: str = "{stem}"
    preset: str = ""
    layer: str = ""

    def __post_init__(self) -> None:
        if re.search("[{}]", _FIELD.sub("", self.text)):
            known = ", ".join(f"{{{name}}}" for name in FIELDS)
            raise ConfigError(f"--name '{self.text}' has an unknown field; it takes {known}")
        parts = self.text.replace("\\", "/").split("/")
        if any(not part.strip(". ") for part in parts) or self.text[1:2] == ":":
            raise ConfigError(f"--name '{self.text}' must name a file inside the output folder")

    def fill(self, stem: str, parent: str) -> str:
        values = {"stem": stem, "preset": self.preset, "layer": self.layer, "parent": parent}
        return _FIELD.sub(lambda field: _sanitised(values[field[1]]), self.text)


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
            (stem.casefold(), one.low_priority) for one, stem in zip(sources, stems, strict=True)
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
