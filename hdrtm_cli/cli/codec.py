"""hdrtm codec"""

import click

from hdrtm_cli.cli import options as shared
from hdrtm_cli.config import QP_RANGE, READING, Settings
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
    type=click.IntRange(*QP_RANGE),
    default=28,
    show_default=True,
    help="The quantiser; 6 more doubles its step.",
)
@click.option("--no-dnt", is_flag=True, help="One step for all patches: the anchor.")
@shared.setting_options(*shared.CONTROLS, *READING, "panorama")
@shared.force_option
def encode(
    source: str, output: str, qp: int, no_dnt: bool, choices: shared.Choices, force: bool
) -> None:
    """Tone-map an HDR file and code the picture."""
    from hdrtm_cli.batch.guard import Guard
    from hdrtm_cli.batch.kinds import Kind
    from hdrtm_cli.tasks.coding import encode_file

    settings = choices.settings()
    coded = Guard([source, choices.config], force).permit(output, Kind.CODED)
    for warning in encode_file(source, coded, settings, qp, not no_dnt):
        click.echo(printable(f"hdrtm: warning: {source}: {warning}"), err=True)


@codec.command()
@click.argument("source", metavar="FILE")
@click.option("-o", "--output", required=True, metavar="PICTURE", help="A PNG, JPEG or TIFF file.")
@shared.setting_options(config=False)
@shared.force_option
def decode(source: str, output: str, choices: shared.Choices, force: bool) -> None:
    """Turn a coded file back into a picture."""
    from hdrtm_cli.batch.guard import Guard
    from hdrtm_cli.batch.kinds import Kind
    from hdrtm_cli.tasks.coding import decode_file

    picture = Guard([source], force).permit(output, Kind.PICTURE)
    named_format = shared.format_named_by(output)
    if not named_format:
        raise ConfigError(f"{output}: the output must be a .png, .jpg or .tif file")
    settings = choices.settings(format=named_format)
    allowed = {key: getattr(settings, key) for key in _DECODING_SETTINGS}
    if settings != Settings(format=named_format).changed(allowed):
        raise ConfigError(f"decoding takes only the settings {', '.join(_DECODING_SETTINGS)}")
    decode_file(source, picture, settings)
