"""All the settings as one value, and their validation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from hdrtm_cli.config.brackets import MergeSettings
from hdrtm_cli.config.files import InputSettings, MetadataSettings, OutputSettings
from hdrtm_cli.config.look import LookSettings, SolverSettings
from hdrtm_cli.config.operators import OPERATORS, VIEW, Operator, OperatorSettings
from hdrtm_cli.config.rules import TRUTH, Mode, Rule, Step, Value
from hdrtm_cli.errors import ConfigError


@dataclass(frozen=True)
class Settings(
    SolverSettings,
    MetadataSettings,
    OutputSettings,
    InputSettings,
    MergeSettings,
    LookSettings,
    OperatorSettings,
):
    """Everything that decides the picture.

    The groups only declare fields. Generating methods for each would slow every start.
    """

    @property
    def traits(self) -> Operator:
        """The registry's row for the operator, or for the view that stands in its place."""
        return VIEW if self.view else OPERATORS[self.operator]

    @property
    def transfer(self) -> Literal["srgb", "pq"]:
        """The output's curve. A JPEG for HDR displays is sRGB with a gain map."""
        return "pq" if self.hdr and self.format != "jpg" else "srgb"

    @property
    def changes_white_balance(self) -> bool:
        return self.temperature != Settings.temperature or self.tint != 0

    @property
    def starts_from_makers_picture(self) -> bool:
        """A gain-map photograph is rendered from its own SDR image, not from its HDR scene."""
        return self.traits.develops and self.metering == self.referred == "auto"

    @property
    def keeps_makers_picture(self) -> bool:
        """That SDR image comes out unchanged, since no setting of the look has been moved."""
        rules = {field.name: RULES[field.name] for field in fields(LookSettings)}
        unmoved = all(
            getattr(self, key) == rule.default
            for key, rule in rules.items()
            if Step.RENDER in rule.steps and Mode.DISPLAY in (rule.modes or Mode) and not rule.when
        )
        return self.starts_from_makers_picture and unmoved

    def changed(self, changes: Mapping[str, object]) -> "Settings":
        """A copy with each change checked. Values may be text, as on a command line."""
        checked: dict[str, Any] = dict(check(key, value) for key, value in changes.items())
        return replace(self, **checked)

    def require_layers(self) -> None:
        if not self.traits.layered:
            culprit = "a view" if self.view else f"operator {self.operator}"
            raise ConfigError(f"{culprit} has no layers")

    def in_effect(self) -> dict[str, Value]:
        """The settings that the chosen operator reads, in any job."""
        used = [key for key, rule in RULES.items() if rule.applies_to(self.operator)]
        return {key: getattr(self, key) for key in used}


RULES: dict[str, Rule] = {field.name: field.metadata["rule"] for field in fields(Settings)}
READING = ("layer", "colorspace", "sdr_white", "window", "max_size", "lens")
MERGING = tuple(field.name for field in fields(MergeSettings))


def canonical_key(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def check(key: str, given: object, also: Sequence[str] = ()) -> tuple[str, Value]:
    """A setting's canonical name and value, or a ConfigError that says what is valid.

    `also` lists keys that are not settings, but that a misspelling may have meant.
    """
    name = canonical_key(key)
    if name not in RULES:
        raise ConfigError(
            f"unknown setting '{key}'; did you mean '{nearest(name, [*RULES, *also])}'?"
        )
    rule, text = RULES[name], str(given).strip().lower()
    if "yes" in rule.choices and text in TRUTH:
        given = "yes" if TRUTH[text] else "no"
    value = rule.parse(given)
    if value is not None:
        return name, value
    if rule.limits and rule.parse(text.replace(",", ".")) is not None:
        raise ConfigError(f"{name} is '{given}', with a decimal comma; write a point instead")
    raise ConfigError(f"{name} must be {rule.expected}, not '{given}'")


def nearest(name: str, names: list[str]) -> str:
    import difflib

    return difflib.get_close_matches(name, names, n=1, cutoff=0)[0]
