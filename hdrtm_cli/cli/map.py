"""hdrtm map"""

import click

from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import LOOK, WRITING, Command
from hdrtm_cli.config import MERGING, READING, Settings
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.modes import EVERY_STEP
from hdrtm_cli.errors import ConfigError

_EXAMPLES = [
    ("hdrtm map room.exr", "room.png, beside it"),
    ("hdrtm map room.exr -o room.jpg -c interior", "another preset and format"),
    ("hdrtm map photos/ -r -o out/ --html check.html", "a tree, and a sheet to check it on"),
    ("hdrtm map card/ --brackets -o out/", "one picture for each set of exposures"),
    ("hdrtm map 'shot.####.exr' --sequence -o out/", "frames, with no flicker"),
    ("hdrtm map - --format jpg < a.hdr > a.jpg", "in a pipeline"),
]


@click.command("map", cls=Command, examples=_EXAMPLES)
@click.argument("inputs", nargs=-1, metavar="INPUT...", type=shared.PATH)
@shared.output_option("OUT", "A file, a folder, or - for stdout.  [default: beside INPUT]")
@shared.name_option
@shared.setting_options(*LOOK, *READING, "panorama", *WRITING, *MERGING)
@click.option("--dump-layers", type=shared.FOLDER, metavar="DIR", help="Save the layers there too.")
@click.option("--html", type=shared.PATH, metavar="FILE", help="Write a contact sheet of the run.")
@click.option("--sequence", is_flag=True, help="Treat the inputs as frames, and avoid flicker.")
@click.option("--brackets", is_flag=True, help="Merge each set of exposures, and map that.")
@shared.job_options
def map_command(
    inputs: tuple[str, ...],
    output: str | None,
    name: str | None,
    dump_layers: str | None,
    html: str | None,
    sequence: bool,
    brackets: bool,
    choices: shared.SettingOptions,
    run: RunOptions,
) -> int:
    """Tone-map HDR files, or whole folders of them.

    An INPUT is a file, a folder, a pattern such as *.exr or shot.####.exr, or - for stdin.
    """
    from hdrtm_cli.batch.commands import MapRequest, map_files
    from hdrtm_cli.batch.destination import PICTURES, Destination

    destination = Destination.parse(output, name, inputs, PICTURES)
    settings = _settings(choices, destination.format)
    if dump_layers:
        settings.require_layers()
    request = MapRequest(destination, choices.config, brackets, sequence, dump_layers, html)
    if run.print_config:
        shared.warn_of_ignored(Use(settings, EVERY_STEP), run.quiet)
        return shared.print_config(settings)
    shared.require_inputs(inputs)
    settings = shared.with_checked_view(settings)
    if not brackets and (stray := [key for key in MERGING if key in choices.flags]):
        raise ConfigError(f"the setting {stray[0]} needs --brackets")
    shared.warn_of_ignored(Use(settings, request.steps), run.quiet)
    return map_files(shared.with_stdin(inputs), request, settings, run)


def _settings(choices: shared.SettingOptions, named_format: str | None) -> Settings:
    from hdrtm_cli.formats.registry import check_output

    settings = choices.settings(False, **({"format": named_format} if named_format else {}))
    if not settings.view and (stray := choices.flags.keys() & {"display", "ocio"}):
        raise ConfigError(f"--{min(stray)} needs --view")
    asked_for = named_format or "format" in choices.flags
    if settings.gain_map and settings.format == "png" and not asked_for:
        settings = settings.changed({"format": "jpg"})
    if named_format and settings.format != named_format:
        raise ConfigError(
            f"the output is named .{named_format}, but the format is {settings.format}"
        )
    check_output(settings)
    return settings
