"""hdrtm map"""

import os
from collections.abc import Sequence
from functools import partial

import click

from hdrtm_cli.cli import options as shared
from hdrtm_cli.config import LAYERED, READING, Settings
from hdrtm_cli.errors import ConfigError

_OTHER_PICTURES = ".bmp .exr .gif .hdr .heic .pfm .ppm .tga"


@click.command("map")
@click.argument("inputs", nargs=-1, metavar="INPUT...")
@click.option("-o", "--output", metavar="OUT", help="A file or a folder.  [default: beside INPUT]")
@shared.setting_options(
    *shared.CONTROLS,
    *READING,
    "panorama",
    "keep_alpha",
    "format",
    "bit_depth",
    "quality",
    "gain_map",
)
@click.option("--dump-layers", metavar="DIR", help="Save each picture's layers there too.")
@click.option("--sequence", is_flag=True, help="Treat the inputs as frames, and avoid flicker.")
@shared.job_options
def map_command(
    inputs: tuple[str, ...],
    output: str | None,
    dump_layers: str | None,
    sequence: bool,
    choices: shared.Choices,
    run: shared.Run,
) -> int:
    """Tone-map HDR files, or whole folders of them."""
    from hdrtm_cli.batch.guard import Output
    from hdrtm_cli.batch.job import Job
    from hdrtm_cli.batch.kinds import Kind
    from hdrtm_cli.batch.planning import LAYER_FILES, as_sequence, name_outputs
    from hdrtm_cli.batch.sources import find_sources
    from hdrtm_cli.cli.running import carry_out
    from hdrtm_cli.tasks.deferred import map_picture

    named_format = _named_format(output, inputs) if output else None
    settings = _settings(choices, named_format, run.quiet)
    if dump_layers and settings.operator not in LAYERED:
        raise ConfigError(f"operator {settings.operator} has no layers to dump")
    if run.print_config:
        return shared.print_config(settings)
    shared.require_inputs(inputs)

    found = find_sources(inputs, run.recursive)
    sources, ledger, workers = found.sources, run.ledger(), run.workers(settings)
    pictures = name_outputs(sources, output, {f".{settings.format}": Kind.PICTURE})
    if output and named_format:
        pictures = [(Output(output, Kind.PICTURE, typed=True),)]
    dumps = name_outputs(sources, dump_layers, LAYER_FILES) if dump_layers else [()] * len(sources)
    task, in_effect = partial(map_picture, settings), settings.in_effect()
    jobs = [
        Job((source.path,), (*picture, *dump), task, in_effect)
        for source, picture, dump in zip(sources, pictures, dumps, strict=True)
    ]
    if sequence:
        jobs = as_sequence(jobs)

    def steady(frames: Sequence[Job], stale: Sequence[Job]) -> list[Job]:
        from hdrtm_cli.tasks.sequence import steadied_jobs

        return steadied_jobs(frames, stale, settings, workers, ledger)

    return carry_out(
        jobs,
        found,
        run,
        workers,
        ledger,
        also_read=[choices.config],
        revise=steady if sequence else None,
    )


def _named_format(output: str, inputs: tuple[str, ...]) -> str | None:
    """The format, if `output` names one picture; None if it names a folder."""
    if os.path.isdir(output) or output.endswith(("/", os.sep)):
        return None
    named = shared.format_named_by(output)
    if named and (len(inputs) > 1 or any(map(os.path.isdir, inputs))):
        raise ConfigError(f"{output}: many pictures cannot go to one file; give -o a folder")
    foreign = os.path.splitext(output)[1].lower() in _OTHER_PICTURES.split()
    if not named and (foreign or output == "-" or os.path.exists(output)):
        raise ConfigError(f"{output}: the output must be a .png, .jpg or .tif file, or a folder")
    return named


def _settings(choices: shared.Choices, named_format: str | None, quiet: bool) -> Settings:
    from hdrtm_cli.formats.abilities import check_output

    settings = choices.settings(quiet, **({"format": named_format} if named_format else {}))
    if (
        settings.gain_map
        and settings.format == "png"
        and not (named_format or "format" in choices.flags)
    ):
        settings = settings.changed({"format": "jpg"})
    if named_format and settings.format != named_format:
        raise ConfigError(
            f"the output is named .{named_format}, but the format is {settings.format}"
        )
    check_output(settings)
    return settings
