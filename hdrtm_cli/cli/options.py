"""Options that several commands share. Those for settings derive from `config.py`."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import click

from hdrtm_cli.config import RULES, Settings, canonical_key
from hdrtm_cli.errors import ConfigError, FileError, printable

Command = TypeVar("Command", bound=Callable[..., Any])
Decorator = Callable[[Any], Any]

CONTROLS = ("exposure", "contrast", "detail", "saturation")
READING = ("layer", "colorspace", "window", "max_size")


def combined(*decorators: Decorator) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def setting_flags(*keys: str) -> Callable[[Command], Command]:
    return combined(*map(_flag, keys))


def _flag(key: str) -> Decorator:
    rule, name = RULES[key], key.replace("_", "-")
    if isinstance(rule.default, bool) or "yes" in rule.choices:
        return click.option(f"--{name}/--no-{name}", default=None, help=f"{rule.help}.")
    metavar = "|".join(map(str, rule.choices)) or ("N" if rule.limits else "NAME")
    default = f"  [default: {rule.default}]" if rule.default else ""
    return click.option(f"--{name}", metavar=metavar, help=f"{rule.help}.{default}")


set_option = click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Change a setting; repeatable."
)
config_options = combined(
    click.option("-c", "--config", metavar="PRESET|FILE", help="A preset or a YAML file."),
    set_option,
)
voice_options = combined(
    click.option("-q", "--quiet", is_flag=True, help="Print only results and errors."),
    click.option("-v", "--verbose", is_flag=True, help="Print a line for every file."),
)
worker_options = combined(
    click.option("-r", "--recursive", is_flag=True, help="Search subfolders too."),
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(1, 4096),
        metavar="N",
        help="Worker processes.  [default: as the cores and memory allow]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    voice_options,
)
metric_option = click.option(
    "--metric",
    "metrics",
    multiple=True,
    type=click.Choice(["tmqi", "nlpd", "sds"], case_sensitive=False),
    default=["tmqi", "nlpd"],
    help="What to compute; repeatable.  [default: tmqi and nlpd]",
)
production_options = combined(
    click.option("--force", is_flag=True, help="Redo everything, and replace files of any origin."),
    click.option("--dry-run", is_flag=True, help="Show what would be done."),
    click.option("--report", metavar="FILE.json", help="Write each file's status as JSON."),
    click.option("--print-config", is_flag=True, help="Print the settings as YAML, and stop."),
    worker_options,
)


def gather_settings(options: Mapping[str, Any], **implied: object) -> Settings:
    """The preset or file, then what the command implies, then --set, then the flags."""
    from hdrtm_cli.presets import load_settings

    settings = load_settings(options.get("config")).changed(implied)
    changes: dict[str, object] = {}
    for assignment in options.get("assignments", ()):
        key, equals, value = assignment.partition("=")
        if not equals:
            raise ConfigError(f"--set takes KEY=VALUE, not '{assignment}'")
        changes[key] = value
    changes |= {key: value for key, value in options.items() if key in RULES and value is not None}
    settings = settings.changed(changes)
    for key in sorted(set(map(canonical_key, changes)) - settings.in_effect().keys()):
        if not options.get("quiet"):
            click.echo(f"hdrtm: warning: operator {settings.operator} does not use {key}", err=True)
    return settings


def guard_outputs(
    outputs: Iterable[str | None], inputs: Iterable[str | None], other_outputs: Iterable[str] = ()
) -> None:
    """Refuse an output that the user named, if it is also an input or another output."""
    from hdrtm_cli.formats.files import file_identity

    named = [output for output in outputs if output]
    if not named:
        return
    sources = {file_identity(source) for source in inputs if source} - {None}
    for output in named:
        if file_identity(output) in sources:
            raise FileError(f"{output}: the output would replace an input")
    paths = [os.path.abspath(path) for path in (*named, *other_outputs)]
    for output in named:
        if paths.count(os.path.abspath(output)) > 1:
            raise ConfigError(f"{output}: two outputs cannot share this name")


def show(line: str) -> None:
    """Print a result, which may hold a file's name."""
    click.echo("\t".join(map(printable, line.split("\t"))))


def print_config(settings: Settings) -> int:
    from hdrtm_cli.presets import to_yaml

    click.echo(to_yaml(settings).encode(), nl=False)
    return 0


def require_inputs(inputs: Sequence[str]) -> None:
    if not inputs:
        raise ConfigError("name at least one input file or folder")


def format_named_by(path: str) -> str | None:
    """The picture format that a file's suffix stands for."""
    named = RULES["format"].parse(os.path.splitext(path)[1])
    return str(named) if named else None
