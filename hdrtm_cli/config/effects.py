"""Which settings act in a job. Warnings and fingerprints both derive from this."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from hdrtm_cli.config.presets import look_in_use, method_defaults
from hdrtm_cli.config.rules import EVERY_STEP, Mode, Step, Value, meets
from hdrtm_cli.config.settings import RULES, Settings


class Use(NamedTuple):
    """The settings of a job, and what is known of the job so far."""

    settings: Settings
    steps: Step
    name: str = "this command"  # for messages
    source_format: str | None = None  # its key in the registry, once the file is known
    mode: Mode | None = None  # once the picture is rendered

    def in_effect(self) -> dict[str, Value]:
        """The settings that may change the output."""
        return {key: getattr(self.settings, key) for key in RULES if not self.why_unused(key)}

    def why_unused(self, key: str) -> str | None:
        """What does not use the setting, as the subject of a sentence; None if it may act."""
        rule, settings = RULES[key], self.settings
        if any(meets(getattr(settings, other), test) for other, test in rule.also_when.items()):
            return None
        if missing := rule.steps & ~self.steps:
            if missing is Step.SEQUENCE:
                return "a still"
            return "a single file" if missing is Step.MERGE else self.name
        if settings.view and rule.operators:
            return "a view"
        if not rule.applies_to(settings.operator):
            return f"operator {settings.operator}"
        for other, wanted in rule.when.items():
            value = getattr(settings, other)
            matters = other not in RULES or not self.why_unused(other)  # or a property of Settings
            if matters and not meets(value, wanted):
                return f"{other}: {str(value).lower()}" if value != "" else f"a run with no {other}"
        if self.source_format and rule.formats and self.source_format not in rule.formats:
            return "this kind of source"
        if self.mode and rule.modes and self.mode not in rule.modes:
            return self.mode.value
        return None

    def ignored(self) -> list[str]:
        """The settings that were moved from their defaults and their preset, and have no effect."""
        settings = self.settings
        moved = [key for key, rule in RULES.items() if getattr(settings, key) != rule.default]
        unused = list(filter(self.why_unused, moved))
        if not unused:
            return []
        usual = (
            look_in_use(settings)
            if settings.traits.develops
            else method_defaults(settings.operator)
        )
        return [key for key in unused if key not in usual or getattr(settings, key) != usual[key]]

    def warnings(self, keys: Iterable[str] | None = None) -> list[str]:
        """One line for each reason why settings are ignored: these `keys`, or else all."""
        by_reason = defaultdict(list)
        for key in self.ignored() if keys is None else keys:
            by_reason[self.why_unused(key)].append(key)
        return [f"{user} does not use {', '.join(keys)}" for user, keys in by_reason.items()]


def ignored_by_picture(
    settings: Settings, source_format: str | None = None, mode: Mode | None = None
) -> list[str]:
    """Warnings of the settings that only this picture's kind leaves without effect."""
    known = Use(settings, EVERY_STEP)
    use = known._replace(source_format=source_format, mode=mode)
    return use.warnings(key for key in use.ignored() if not known.why_unused(key))
