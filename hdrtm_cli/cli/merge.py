"""hdrtm merge"""

from collections.abc import Callable, Sequence
from functools import partial

import click

from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import Command
from hdrtm_cli.config import MERGING, Settings
from hdrtm_cli.errors import ConfigError, FileError

_SETTINGS = (*MERGING, "colorspace", "max_size", "metadata")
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
    run: shared.RunOptions,
) -> int:
    """Merge each set of bracketed exposures into one HDR file.

    Frames are JPEG, TIFF, PNG, HEIC, AVIF or camera raw. A set takes the name, the point of view
    and the metadata of its middle exposure. For finished pictures, use `hdrtm map --brackets`.
    """
    from hdrtm_cli.batch.fallback import Fallback
    from hdrtm_cli.batch.job import Job
    from hdrtm_cli.batch.kinds import Kind
    from hdrtm_cli.batch.planning import plan_jobs
    from hdrtm_cli.batch.sources import Source
    from hdrtm_cli.batch.tasks import merge_job
    from hdrtm_cli.cli.destination import SCENES, Destination
    from hdrtm_cli.cli.inputs import find_sets
    from hdrtm_cli.cli.running import run_jobs
    from hdrtm_cli.config.presets import config_files

    destination = Destination.parse(output, name, inputs, SCENES)
    format = SCENES[f".{format}"] if format else destination.format or "exr"
    if destination.format not in (None, format):
        raise ConfigError(f"the output is named .{destination.format}, but the format is {format}")
    settings = choices.settings(run.quiet)
    if run.print_config:
        return shared.print_config(settings)
    shared.require_inputs(inputs)

    if destination.file and settings.group == "auto":
        settings = settings.changed({"group": "all"})
    found = find_sets(inputs, run, settings, keep_singles=False)
    if not found.sources and not found.problems:
        first = found.warnings[-1] if found.warnings else f"{inputs[0]}: no frames"
        raise FileError(f"{first}; there is nothing to merge, unless --group names the sets")

    template = destination.template(settings, choices.config)
    # The task gets only the settings in the fingerprint, so no other can make an output stale.
    stamped = settings.for_merging()
    task = partial(merge_job, Settings().changed(stamped), format)

    def plan(sources: Sequence[Source], warn: Callable[[str], None]) -> list[Job]:
        outputs = destination.outputs(sources, {f".{format}": Kind.MERGED}, template, warn)
        return plan_jobs(sources, outputs, task, stamped | {"format": format})

    return run_jobs(
        plan(found.sources, found.warnings.append),
        found,
        run,
        run.workers(settings),
        run.new_report(),
        also_read=config_files(choices.config),
        label="Merging",
        fallback=Fallback(found.sources, settings, plan, keep_singles=False),
    )
