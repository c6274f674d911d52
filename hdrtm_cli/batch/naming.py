"""Names for the outputs of one run, all different."""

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
        return _FIELD.sub(lambda field: _inert(values[field[1]]), self.text)


PLAIN = Template()


def _inert(value: str) -> str:
    """Text that cannot lead to another folder."""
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
    ladders = [ladder(source, folder, template) for source in sources]
    stems = [names[0] for names in ladders]
    for rung in (1, 2):
        uses = Counter(
            (stem.casefold(), one.junior) for one, stem in zip(sources, stems, strict=True)
        )
        for at, source in enumerate(sources):
            name = stems[at].casefold()
            if uses[name, False] + source.junior * uses[name, True] > 1:
                stems[at] = ladders[at][rung]
    return numbered(stems)


def ladder(source: Source, folder: str | None, template: Template) -> list[str]:
    """A source's names, from the plainest to the fullest."""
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
    for name in names:
        candidate, number = name, 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{name}-{number}"
        taken[candidate.casefold()] = candidate
    return list(taken.values())
