"""hdrtm merge"""

import click

from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import Command
from hdrtm_cli.config import MERGING
from hdrtm_cli.errors import ConfigError

_SETTINGS = (*MERGING, "colorspace", "max_size", "lens", "metadata")
_EXAMPLES = [
    ("hdrtm merge card/ -o hdr/", "one EXR for each set"),
    ("hdrtm merge card/ --dry-run", "show the sets, and write nothing"),
    ("hdrtm merge a.jpg b.jpg c.jpg -o room.exr", "these frames are one set"),
    ("hdrtm merge scans/ --ev -2,0,2 -o room.hdr", "frames with no EXIF"),
]


@click.command(cls=Command, examples=_EXAMPLES)
@click.argument("inputs", nargs=-1, metavar="INPUT...", type=shared.PATH)
@shared.output_option("OUT", "A folder, or one file for all the frames.  [default: beside INPUT]")
@shared.name_option
@click.option(
    "--format",
    type=click.Choice(["exr", "hdr", "tif", "tiff"], case_sensitive=False),
    metavar="exr|hdr|tif",
    help="The output's format.  [default: exr]",
)
@shared.setting_options(*_SETTINGS)
@shared.job_options
def merge(
    inputs: tuple[str, ...],
    output: str | None,
    name: str | None,
    format: str | None,
    choices: shared.SettingOptions,
    run: RunOptions,
) -> int:
    """Merge each set of bracketed exposures into one HDR file.

    Frames are JPEG, TIFF, PNG, HEIC, AVIF or camera raw. A set takes the name, the point of view
    and the metadata of its middle exposure. For finished pictures, use `hdrtm map --brackets`.
    """
    from hdrtm_cli.batch.commands import merge_files
    from hdrtm_cli.batch.destination import SCENES, Destination
    from hdrtm_cli.batch.picture_settings import printed_entries

    destination = Destination.parse(output, name, inputs, SCENES)
    format = SCENES[f".{format}"] if format else destination.format or "exr"
    if destination.format not in (None, format):
        raise ConfigError(f"the output is named .{destination.format}, but the format is {format}")
    config = choices.layers()
    settings = shared.with_checked_colorspace(config.settings())
    if run.print_config:
        return shared.print_config(settings, printed_entries(config))
    shared.require_inputs(inputs)
    inputs = tuple(shared.with_stdin(inputs))
    return merge_files(inputs, destination, format, choices.config, config, run)
