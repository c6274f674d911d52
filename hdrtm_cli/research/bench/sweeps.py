"""Arranging the operators of `bench --vary` into the lines that the report plots."""

from collections import defaultdict
from collections.abc import Sequence

from hdrtm_cli.config import Value
from hdrtm_cli.config.variants import describe_variant
from hdrtm_cli.errors import printable
from hdrtm_cli.research.bench.contenders import Contender
from hdrtm_cli.research.bench.results import Row


def plot_data(contenders: Sequence[Contender]) -> list[Row]:
    """For each varied setting: its values, and lines that name the operator at each value."""
    keys = dict.fromkeys(key for contender in contenders for key in contender.variant)
    return [_sweep(key, contenders) for key in keys]


def _sweep(key: str, contenders: Sequence[Contender]) -> Row:
    """A line joins the variants of one config that agree in every other setting."""
    lines: dict[str, dict[Value, str]] = defaultdict(dict)
    for contender in contenders:
        if key in contender.variant:
            others = {name: value for name, value in contender.variant.items() if name != key}
            label = f"{contender.family} {describe_variant(others)}".strip()
            lines[printable(label)][contender.variant[key]] = printable(contender.name)
    values = list(dict.fromkeys(value for line in lines.values() for value in line))
    if not isinstance(values[0], str):
        values.sort()
    return {
        "key": key,
        "values": values,
        "lines": [
            {"name": label, "operators": [line.get(value) for value in values]}
            for label, line in lines.items()
        ],
    }
