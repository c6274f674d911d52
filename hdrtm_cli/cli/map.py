"""hdrtm map"""

import os
from typing import Any

import click

from hdrtm_cli.cli import options as shared
from hdrtm_cli.config import LAYERED, Settings
from hdrtm_cli.errors import ConfigError

_OTHER_PICTURES = ".avif .bmp .exr .gif .hdr .heic .jxl .pfm .ppm .tga .webp"


@click.command("map")
@click.argument("inputs", nargs=-1, metavar="INPUT...")
@click.option("-o", "--output", metavar="OUT", help="A file or a folder.  [default: beside INPUT]")
@shared.config_options
@shared.setting_flags(*shared.CONTROLS, *shared.READING, "panorama", "keep_alpha")
@shared.setting_flags("format", "bit_depth", "quality", "gain_map")
@click.option("--dump-layers", metavar="DIR", help="Save each picture's layers there too.")
@click.option("--sequence", is_flag=True, help="Treat the inputs as frames, and avoid flicker.")
@shared.production_options
def map_command(inputs: tuple[str, ...], output: str | None, **options: Any) -> int:
    """Tone-map HDR files, or whole folders of them."""
    from hdrtm_cli.batch.planning import as_sequence, plan_pictures
    from hdrtm_cli.batch.production import Production
    from hdrtm_cli.batch.sources import find_sources
    from hdrtm_cli.cli.producing import carry_out
    from hdrtm_cli.tasks.deferred import Deferred

    named_format = _named_format(output, inputs) if output else None
    settings = _settings(options, named_format)
    if options["print_config"]:
        return shared.print_config(settings)
    shared.require_inputs(inputs)

    sources, problems = find_sources(inputs, options["recursive"])
    suffix = f".{settings.format}"
    jobs = plan_pictures(sources, output, bool(named_format), suffix, options["dump_layers"])
    if options["sequence"]:
        jobs = as_sequence(jobs)
    task = Deferred("mapping.map_file", settings)
    production = Production(task, settings.in_effect(), options["force"])
    return carry_out(production, jobs, problems, settings, options)


def _named_format(output: str, inputs: tuple[str, ...]) -> str | None:
    """The format, if `output` names one picture; None if it names a folder."""
    if os.path.isdir(output) or output.endswith(("/", os.sep)):
        return None
    shared.guard_outputs([output], inputs)
    named = shared.format_named_by(output)
    if named and (len(inputs) > 1 or any(map(os.path.isdir, inputs))):
        raise ConfigError(f"{output}: many pictures cannot go to one file; give -o a folder")
    foreign = os.path.splitext(output)[1].lower() in _OTHER_PICTURES.split()
    if not named and (foreign or output == "-" or os.path.exists(output)):
        raise ConfigError(f"{output}: the output must be a .png, .jpg or .tif file, or a folder")
    return named


def _settings(options: dict[str, Any], named_format: str | None) -> Settings:
    settings = shared.gather_settings(options, **({"format": named_format} if named_format else {}))
    if settings.gain_map and settings.format == "png" and not (named_format or options["format"]):
        settings = settings.changed({"format": "jpg"})
    if named_format and settings.format != named_format:
        raise ConfigError(
            f"the output is named .{named_format}, but the format is {settings.format}"
        )
    if settings.gain_map and settings.format != "jpg":
        raise ConfigError("a gain map needs JPEG output; use --format jpg")
    if settings.format == "jpg" and (settings.bit_depth == 16 or settings.keep_alpha):
        raise ConfigError("JPEG holds neither 16 bits nor alpha; use PNG or TIFF")
    if options["dump_layers"] and settings.operator not in LAYERED:
        raise ConfigError(f"operator {settings.operator} has no layers to dump")
    return settings
