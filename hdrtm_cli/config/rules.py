"""How a setting is declared: its type, default, range and help, and when it acts."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from enum import Enum, Flag, auto
from typing import Any

Value = bool | int | float | str
# For each other setting, the values under which this one acts, or a test of them.
Conditions = Mapping[str, Container[Value] | Callable[[Any], bool]]

TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_SYNONYMS = {
    "jpeg": "jpg",
    "tiff": "tif",
    "jpegxl": "jxl",
    "srgb": "rec709",
    "bt709": "rec709",
    "bt2020": "rec2020",
    "p3": "displayp3",
    "ap1": "acescg",
    "ap0": "aces20651",
}


class AllBut:
    """Holds every value except these."""

    def __init__(self, values: Container[object]) -> None:
        self._values = values

    def __contains__(self, value: object) -> bool:
        return value not in self._values


class Step(Flag):
    """A part of a job."""

    READ = auto()  # a file is decoded
    MERGE = auto()
    LOAD = auto()  # a file, a bracket or an array becomes a scene
    RENDER = auto()
    MATCH = auto()  # another picture may be metered in its place
    SEQUENCE = auto()
    ENCODE = auto()  # code values become a picture's file
    DESCRIBE = auto()  # the source's metadata goes into the output


EVERY_STEP = ~Step(0)
MAPPING = Step.READ | Step.LOAD | Step.RENDER | Step.MATCH | Step.ENCODE | Step.DESCRIBE
MERGING_FILES = Step.READ | Step.MERGE | Step.LOAD | Step.DESCRIBE
DECOMPOSING = Step.READ | Step.LOAD | Step.RENDER


class Mode(Enum):
    """How `natural` treats a picture. The file decides, unless `metering` or `referred` does."""

    SCENE = "scene metering"
    EXPOSED = "a picture that its author exposed"
    FILE = "file metering"
    DISPLAY = "a display-referred picture"
    DISPLAY_METERED = "a display-referred picture under scene metering"
    MAKERS = "a camera's own SDR picture"

    @property
    def develops(self) -> bool:
        """The input is scene light, and gets a camera's contrast and colour."""
        return self in DEVELOPING

    @property
    def by_file(self) -> bool:
        """The exposure is the file's alone, whatever is in the frame."""
        return self in (Mode.FILE, Mode.DISPLAY, Mode.MAKERS)


DEVELOPING = Mode.SCENE, Mode.EXPOSED, Mode.FILE


@dataclass(frozen=True)
class Rule:
    """The declaration of one setting."""

    default: Value
    help: str
    limits: tuple[float, float] | None = None
    choices: tuple[Value, ...] = ()
    operators: tuple[str, ...] = ()  # those that read it; empty for all
    summary: str = ""  # stands for the choices, where they are too many to list
    parser: Callable[[str], str | None] | None = None  # text's canonical form; None if invalid
    steps: Step = Step.RENDER  # a job must have all of these
    when: Conditions = field(default_factory=dict)
    formats: tuple[str, ...] = ()  # of the sources that it acts on; empty for all
    modes: tuple[Mode, ...] = ()  # in which `natural` reads it; empty for all
    also_when: Conditions = field(default_factory=dict)  # any one of these is enough by itself
    open_ended: bool = False  # any other text is allowed beside the choices

    def applies_to(self, operator: str) -> bool:
        return not self.operators or operator in self.operators

    @property
    def expected(self) -> str:
        if self.summary:
            return self.summary
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        if self.limits:
            kind = "a whole number" if isinstance(self.default, int) else "a number"
            return f"{kind} from {self.range}"
        return "true or false" if isinstance(self.default, bool) else "text"

    @property
    def range(self) -> str:
        """The limits in words; empty if there are none."""
        return " to ".join(f"{limit:.7g}" for limit in self.limits or ())

    def parse(self, given: object) -> Value | None:
        """Convert `given` to the setting's type; None if it is not allowed."""
        text = str(given).strip()
        if self.parser:
            return self.parser(text)
        if self.choices:
            wanted = _SYNONYMS.get(_squeeze(text), _squeeze(text))
            matches = (choice for choice in self.choices if _squeeze(str(choice)) == wanted)
            return next(matches, text if self.open_ended and text else None)
        if isinstance(self.default, bool):
            return (TRUTH | {"1": True, "0": False}).get(text.lower())
        if not self.limits:
            return str(given)
        try:
            number = float(text.replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            return None
        if not self.limits[0] <= number <= self.limits[1]:
            return None
        if isinstance(self.default, int):
            return int(number) if number.is_integer() else None
        return number


def meets(value: Value, condition: Container[Value] | Callable[[Any], bool]) -> bool:
    return condition(value) if callable(condition) else value in condition


def _squeeze(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def setting(
    default: Value,
    help: str,
    limits: tuple[float, float] | None = None,
    only: tuple[str, ...] = (),
    choices: tuple[Value, ...] = (),
    summary: str = "",
    parser: Callable[[str], str | None] | None = None,
    steps: Step = Step.RENDER,
    when: Conditions | None = None,
    formats: tuple[str, ...] = (),
    modes: tuple[Mode, ...] = (),
    also_when: Conditions | None = None,
    open_ended: bool = False,
) -> Any:
    """Declare a setting. `only`, `steps`, `when`, `formats` and `modes` say when it acts."""
    rule = Rule(
        default,
        help,
        limits,
        choices,
        only,
        summary,
        parser,
        steps,
        when or {},
        formats,
        modes,
        also_when or {},
        open_ended,
    )
    return field(default=default, metadata={"rule": rule})
