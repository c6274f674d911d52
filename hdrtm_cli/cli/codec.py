"""hdrtm codec"""

from typing import Any

import click

from hdrtm_cli.cli import options as shared
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ConfigError, printable

_DECODING_SETTINGS = ("quality", "png_compression", "max_megapixels")


@click.group()
def codec() -> None:
    """The perceptual sparse codec, for research."""


@codec.command()
@click.argument("source", metavar="INPUT")
@click.option("-o", "--output", required=True, metavar="FILE", help="The coded file.")
@click.option(
    "--qp",
    type=click.IntRange(4, 51),
    default=28,
    show_default=True,
    help="The quantiser; 6 more doubles its step.",
)
@click.option("--no-dnt", is_flag=True, help="One step for all patches: the anchor.")
@shared.config_options
@shared.setting_flags(*shared.CONTROLS, *shared.READING, "panorama")
def encode(source: str, output: str, qp: int, no_dnt: bool, **options: Any) -> None:
    """Tone-map an HDR file and code the picture."""
    from hdrtm_cli.tasks.coding import encode_file

    settings = shared.gather_settings(options)
    shared.guard_outputs([output], [source, options["config"]])
    for warning in encode_file(source, output, settings, qp, not no_dnt):
        click.echo(printable(f"hdrtm: warning: {source}: {warning}"), err=True)


@codec.command()
@click.argument("source", metavar="FILE")
@click.option("-o", "--output", required=True, metavar="PICTURE", help="A PNG, JPEG or TIFF file.")
@shared.set_option
def decode(source: str, output: str, **options: Any) -> None:
    """Turn a coded file back into a picture."""
    from hdrtm_cli.tasks.coding import decode_file

    shared.guard_outputs([output], [source])
    named_format = shared.format_named_by(output)
    if not named_format:
        raise ConfigError(f"{output}: the output must be a .png, .jpg or .tif file")
    settings = shared.gather_settings(options, format=named_format)
    allowed = {key: getattr(settings, key) for key in _DECODING_SETTINGS}
    if settings != Settings(format=named_format).changed(allowed):
        raise ConfigError(f"decoding takes only the settings {', '.join(_DECODING_SETTINGS)}")
    decode_file(source, output, settings)
