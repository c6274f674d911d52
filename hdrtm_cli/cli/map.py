"""hdrtm map"""

import click

from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import LOOK, WRITING, Command
from hdrtm_cli.config import MERGING, READING, Settings
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.files import OCIO_SPACES
from hdrtm_cli.config.rules import EVERY_STEP
from hdrtm_cli.config.variants import parse_variants
from hdrtm_cli.errors import ConfigError

_COMMON = "output", "config", "exposure", "format", "max_size", "recursive", "brackets", "html"
_EXAMPLES = [
    ("hdrtm map room.exr", "room.png, beside it"),
    ("hdrtm map room.exr -o room.jpg -c interior", "another preset and format"),
    ("hdrtm map photos/ -r -o out/ --html check.html", "a tree, and a sheet to check it on"),
    ("hdrtm map card/ --brackets -o out/", "one picture for each set of exposures"),
    ("hdrtm map hdr/ --vary exposure=-1,0,1 --html a.html", "variants to choose from"),
    ("hdrtm map 's.####.exr' --sequence -o s.####.jpg", "frames, with no flicker"),
    ("hdrtm map - --format jpg < a.hdr > a.jpg", "in a pipeline"),
]


@click.command("map", cls=Command, examples=_EXAMPLES, common=_COMMON)
@click.argument("inputs", nargs=-1, metavar="INPUT...", type=shared.PATH)
@shared.output_option("OUT", "A file, a folder, or - for stdout.  [default: beside INPUT]")
@shared.name_option
@shared.setting_options(
    *LOOK, "match", *READING, "panorama", "deflicker", *WRITING, "sharpen", *MERGING
)
@click.option("--dump-layers", type=shared.FOLDER, metavar="DIR", help="Save the layers there too.")
@click.option("--html", type=shared.PATH, metavar="FILE", help="Write a contact sheet of the run.")
@click.option("--sequence", is_flag=True, help="Treat the inputs as frames, and avoid flicker.")
@click.option("--frames", metavar="A-B", help="Write only the frames with these numbers.")
@click.option("--brackets", is_flag=True, help="Merge each set of exposures, and map that.")
@shared.vary_option
@shared.job_options
def map_command(
    inputs: tuple[str, ...],
    output: str | None,
    name: str | None,
    dump_layers: str | None,
    html: str | None,
    sequence: bool,
    frames: str | None,
    brackets: bool,
    vary: tuple[str, ...],
    choices: shared.SettingOptions,
    run: RunOptions,
) -> int:
    """Tone-map HDR files, or whole folders of them.

    An INPUT is a file, a folder, a pattern such as *.exr or shot.####.exr, or - for stdin.
    """
    from hdrtm_cli.batch.commands import map_files
    from hdrtm_cli.batch.destination import PICTURES, Destination
    from hdrtm_cli.batch.planning import MapRequest

    variants = parse_variants(vary) if vary else [{}]
    if vary and (sequence or run.print_config):
        raise ConfigError(
            f"--vary cannot be used with {'--sequence' if sequence else '--print-config'}"
        )
    if twice := choices.flags.keys() & variants[0].keys():
        raise ConfigError(f"{min(twice)} is given both by its flag and by --vary", "choose one")
    if "group" in variants[0]:
        raise ConfigError("group is for the whole run, and cannot be varied")
    destination = Destination.parse(output, name, inputs, PICTURES, [*variants[0]])
    config = choices.layers(**({"format": destination.format} if destination.format else {}))
    format_given = bool(destination.format) or "format" in (*choices.flags, *variants[0])

    def complete(settings: Settings) -> Settings:
        if sequence and settings.match:
            raise ConfigError("--sequence meters each shot itself, and cannot be used with --match")
        if dump_layers:
            settings.require_layers()
        return shared.with_checked_view(_with_format(settings, destination.format, format_given))

    settings = _with_format(config.settings(), destination.format, format_given)
    shared.with_checked_colorspace(settings)
    stray = choices.flags.keys() & {"display", "look", "ocio"}
    if settings.colorspace in OCIO_SPACES:
        stray.discard("ocio")
    if stray and not settings.view and "view" not in variants[0]:
        raise ConfigError(f"--{min(stray)} needs --view")
    if run.print_config:
        from hdrtm_cli.batch.picture_settings import printed_entries

        shared.warn_of_ignored(Use(settings, EVERY_STEP), run.quiet)
        return shared.print_config(settings, printed_entries(config))
    shared.require_inputs(inputs)
    if not brackets and (merging := [key for key in MERGING if key in choices.flags]):
        raise ConfigError(f"the setting {merging[0]} needs --brackets")
    request = MapRequest(
        destination, choices.config, brackets, sequence, dump_layers, html, variants, complete
    )
    if frames is not None:
        from hdrtm_cli.batch.numbering import parse_frames

        request = request._replace(frames=parse_frames(frames))
    return map_files(shared.with_stdin(inputs), request, config, run)


def _with_format(settings: Settings, named_format: str | None, format_given: bool) -> Settings:
    """Choose the format that the settings imply, and check that it can hold the picture."""
    from hdrtm_cli.formats.registry import check_output

    if settings.gain_map and settings.format == "png" and not format_given:
        settings = settings.changed({"format": "jpg"})
    if named_format and settings.format != named_format:
        raise ConfigError(
            f"the output is named .{named_format}, but the format is {settings.format}"
        )
    check_output(settings)
    return settings
