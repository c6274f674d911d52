"""Options that several commands share. Each group reaches its command as one typed value."""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from hdrtm_cli.batch import stdin
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.cli.help import BARE_VALUES
from hdrtm_cli.config import RULES, Settings, Value
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.files import OCIO_SPACES
from hdrtm_cli.config.presets import Config, load_layers, preset_names, to_yaml
from hdrtm_cli.errors import ConfigError, printable

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

Command = Callable[..., int | None]
Decorator = Callable[[Command], Command]


class _Folder(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value == "-":
            self.fail("- stands for stdout, but this needs a folder", param, ctx)
        return super().convert(value, param, ctx)


# The shell completes both as file names. Neither has to exist.
PATH, FOLDER = click.Path(readable=False), _Folder(readable=False)
_METAVARS = {
    "ocio": "FILE",
    "match": "FILE",
    "ev": "A,B,C",
    "group": "auto|all|N",
    "temperature": "K",
}


@dataclass(frozen=True)
class SettingOptions:
    """The settings as the user gave them."""

    config: str | None = None
    assignments: Sequence[str] = ()
    flags: Mapping[str, object] = field(default_factory=dict)

    def settings(self, **implied: object) -> Settings:
        return with_checked_colorspace(self.layers(**implied).settings())

    def layers(self, **implied: object) -> Config:
        """The preset or file, then what the command implies, then --set, then the flags."""
        changes: dict[str, object] = {}
        for assignment in self.assignments:
            key, equals, value = assignment.partition("=")
            if not equals:
                raise ConfigError(f"--set takes KEY=VALUE, not '{assignment}'")
            changes[key] = value
        changes |= self.flags
        return load_layers(self.config).changed(implied).changed(changes)


def setting_options(*keys: str, config: bool = True) -> Decorator:
    """-c, --set and a flag for each key, derived from its declaration; they arrive as `choices`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(
            assignments: Sequence[str], config: str | None = None, **values: object
        ) -> int | None:
            flags = {key: value for key in keys if (value := values.pop(key)) is not None}
            return command(choices=SettingOptions(config, assignments, flags), **values)

        options = [_SET, *map(_flag, keys)]
        return _with([_CONFIG, *options] if config else options, gathered)

    return decorate


def _flag(key: str) -> Decorator:
    rule, name = RULES[key], key.replace("_", "-")
    if isinstance(rule.default, bool) or "yes" in rule.choices:
        state = f"  [default: {'on' if rule.default is True else 'auto'}]" if rule.default else ""
        return click.option(f"--{name}/--no-{name}", default=None, help=f"{rule.help}.{state}")
    if bare := BARE_VALUES.get(key):
        help = f"{rule.help}. Without N, {bare}.  [{rule.range}; default: {rule.default:g}]"
        return click.option(f"--{name}", is_flag=False, flag_value=bare, metavar="N", help=help)
    listed = "" if rule.summary else "|".join(map(str, rule.choices))
    default = "" if rule.default == "" else f"default: {str(rule.default).removesuffix('.0')}"
    facts = "; ".join(filter(None, [rule.range, default]))
    metavar = _METAVARS.get(key) or listed or ("N" if rule.limits else "NAME")
    return click.option(
        f"--{name}",
        type=PATH if metavar == "FILE" else str,
        shell_complete=partial(_starting, [*map(str, rule.choices)]) if rule.choices else None,
        metavar=metavar,
        help=f"{rule.help}.  [{facts}]" if facts else f"{rule.help}.",
    )


def _starting(words: Sequence[str], _: click.Context, __: click.Parameter, start: str) -> list[str]:
    return [word for word in words if word.startswith(start)]


def _complete_config(
    context: click.Context, option: click.Parameter, start: str
) -> "list[CompletionItem]":
    from click.shell_completion import CompletionItem

    names = _starting(preset_names(), context, option, start)
    return [*map(CompletionItem, names)] or [CompletionItem(start, type="file")]


def _as_run(*options: Decorator) -> Decorator:
    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(**values: object) -> int | None:
            names = {option.name for option in fields(RunOptions)} & values.keys()
            own = {name: values.pop(name) for name in names}
            run = RunOptions(**own)  # type: ignore[arg-type]  # Click checked them
            if not run.report or run.dry_run:
                return command(run=run, **values)
            from hdrtm_cli.batch.run_report import reporting_interruption

            with reporting_interruption(run.report, run):
                return command(run=run, **values)

        return _with(options, gathered)

    return decorate


def _seconds(text: str) -> float:
    if not 0 < float(text) <= 1e6:
        raise ValueError(f"{text} is not above 0 and at most 1000000")
    return float(text)


def _with(options: Sequence[Decorator], command: Command) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


_CONFIG = click.option(
    "-c",
    "--config",
    metavar="PRESET|FILE",
    shell_complete=_complete_config,
    help="A preset (see hdrtm presets), a YAML file, or your own FILE.py:FUNCTION.",
)
_SET = click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Change a setting; repeatable."
)
_WORKERS = (
    click.option("-r", "--recursive", is_flag=True, help="Search subfolders too."),
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(1, 4096),
        metavar="N",
        help="Worker processes.  [default: as the cores and memory allow]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option("-q", "--quiet", is_flag=True, help="Print only results and errors."),
    click.option(
        "-v", "--verbose", is_flag=True, help="Print what was done to every file, and why."
    ),
)

force_option = click.option("--force", is_flag=True, help="Replace files of any kind or origin.")
# Both of these arrive as `run`.
worker_options = _as_run(force_option, *_WORKERS)
job_options = _as_run(
    click.option(
        "--force", is_flag=True, help="Redo everything, and replace files that hdrtm did not write."
    ),
    click.option("--dry-run", is_flag=True, help="Show what would be done."),
    click.option(
        "--report", type=PATH, metavar="FILE.json", help="Write each file's status as JSON."
    ),
    click.option(
        "--timeout",
        type=_seconds,
        metavar="SECONDS",
        help="Fail a file that takes longer, and go on.",
    ),
    click.option("--print-config", is_flag=True, help="Print the settings as YAML, and stop."),
    *_WORKERS,
)


vary_option = click.option(
    "--vary",
    multiple=True,
    metavar="KEY=A,B,C",
    help="Make a variant for each value of a setting, or of preset; repeatable.",
)
name_option = click.option(
    "--name",
    metavar="TEMPLATE",
    help="Name the outputs with {stem}, {preset}, {layer}, {parent} and the {KEY} of a --vary.  "
    "[default: {stem}]",
)


def output_option(metavar: str, help: str, required: bool = False) -> Decorator:
    return click.option("-o", "--output", type=PATH, metavar=metavar, required=required, help=help)


def with_checked_colorspace(settings: Settings) -> Settings:
    """As `with_checked_view`, for a `colorspace` that only a config can know."""
    if settings.colorspace not in OCIO_SPACES:
        return settings
    from hdrtm_cli.scene.ocio import input_transform, users_config

    input_transform(settings)
    if settings.view.lower() == "aces":  # which would then no longer be the built-in view
        return settings
    return settings.changed({"ocio": users_config(settings)})


def with_checked_view(settings: Settings) -> Settings:
    """Validate the view, and copy $OCIO into the settings, since a cluster's workers lack it."""
    settings = with_checked_colorspace(settings)
    if not settings.view:
        return settings
    from hdrtm_cli.operators.view import check

    if not settings.ocio and settings.view.lower() != "aces":
        settings = settings.changed({"ocio": os.environ.get("OCIO", "")})
    check(settings)
    return settings


def print_config(
    settings: Settings, pictures: Mapping[str, Mapping[str, Value]] | None = None
) -> int:
    click.echo(to_yaml(settings, pictures).encode(), nl=False)
    return 0


def require_inputs(inputs: Sequence[str]) -> None:
    if not inputs:
        raise ConfigError("name at least one input file or folder")


def with_stdin(inputs: Sequence[str]) -> list[str]:
    """The inputs, with a copy of stdin for -. It lasts as long as the command."""
    if not set(inputs) & set(stdin.NAMES):
        return list(inputs)
    copy = click.get_current_context().with_resource(stdin.copied())
    return [copy if name in stdin.NAMES else name for name in inputs]


def warn_of_ignored(use: Use, quiet: bool = False, config: Config | None = None) -> None:
    """`config` is given by a command that does not apply its `pictures:` entries."""
    if not quiet:
        for warning in use.warnings() + (config.unused_entries(use.name) if config else []):
            click.echo(f"hdrtm: warning: {printable(warning)}", err=True)
