"""--vary: every combination of some values of some settings."""

import math
from collections.abc import Sequence
from itertools import product

from hdrtm_cli.config.rules import Value
from hdrtm_cli.config.settings import canonical_key, check
from hdrtm_cli.errors import ConfigError

PRESET = "preset"  # the one key that is not a setting: a preset's name, or a config file
MOST_VARIANTS = 100

Variant = dict[str, Value]


def parse_variants(texts: Sequence[str]) -> list[Variant]:
    """The combinations of each KEY=A,B,C, the last key varying fastest; [{}] for no texts."""
    axes: dict[str, list[Value]] = {}
    for text in texts:
        key, values = _parse_axis(text)
        if key in axes:
            raise ConfigError(f"--vary names {key} twice", "list all its values in one")
        axes[key] = values
    if (count := math.prod(map(len, axes.values()))) > MOST_VARIANTS:
        problem = f"--vary would make {count} variants of each picture"
        raise ConfigError(problem, f"the limit is {MOST_VARIANTS}")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _parse_axis(text: str) -> tuple[str, list[Value]]:
    name, _, listed = text.partition("=")
    key, words = canonical_key(name), [word.strip() for word in listed.split(",")]
    if not all(words):
        raise ConfigError(f"--vary takes KEY=A,B,C, not '{text}'")
    values = [word if key == PRESET else check(key, word, also=[PRESET])[1] for word in words]
    if len(set(values)) < len(values):
        raise ConfigError(f"--vary gives {key} the same value twice, in '{listed}'")
    return key, values


def value_text(value: Value) -> str:
    """A value as a user would type it."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def describe_variant(variant: Variant) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in variant.items())
