"""hdrtm decompose"""

import click

from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import Command
from hdrtm_cli.config import READING
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.rules import DECOMPOSING
from hdrtm_cli.errors import ConfigError

_EXAMPLES = [
    ("hdrtm decompose room.exr -c paper", "the published layers"),
    ("hdrtm decompose photos/ -o layers/ --json", "a folder, with the entropies as JSON"),
]


@click.command(cls=Command, examples=_EXAMPLES)
@click.argument("inputs", nargs=-1, metavar="INPUT...", type=shared.PATH)
@shared.output_option("DIR", "The folder.  [default: beside INPUT]")
@shared.name_option
@click.option(
    "--profile-row",
    type=click.IntRange(0),
    metavar="N",
    help="The row to plot, from 0 at the top.  [default: the middle one]",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of lines.")
@shared.setting_options(*READING, "panorama")
@shared.job_options
def decompose(
    inputs: tuple[str, ...],
    output: str | None,
    name: str | None,
    profile_row: int | None,
    as_json: bool,
    choices: shared.SettingOptions,
    run: RunOptions,
) -> int:
    """Save the base and detail layers, and an overview of them.

    Writes NAME.layers.exr and NAME.layers.png, and prints each layer's mean local entropy in bits
    (9 × 9 windows, bins 1/255 wide).
    """
    from hdrtm_cli.research.decomposing import DecomposeRequest, decompose_files

    if as_json and run.report == "-":
        raise ConfigError("--json and --report - both print to stdout; choose one")
    settings = choices.settings()
    settings.require_layers()
    if run.print_config:
        return shared.print_config(settings)
    shared.require_inputs(inputs)
    shared.warn_of_ignored(Use(settings, DECOMPOSING, "decompose"), run.quiet, choices.layers())
    request = DecomposeRequest(output, name, choices.config, profile_row, as_json)
    return decompose_files(shared.with_stdin(inputs), request, settings, run)
