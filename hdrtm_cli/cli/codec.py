"""hdrtm codec"""

import click

from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import LOOK, Command
from hdrtm_cli.config import QP_RANGE, READING, Settings
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.files import suffix_of

_DECODING_SETTINGS = ("quality", "png_compression", "max_megapixels")


@click.group()
def codec() -> None:
    """The perceptual sparse codec, for research."""


@codec.command(
    cls=Command,
    examples=[
        ("hdrtm codec encode room.exr -o room.hsc --qp 22", "higher quality than the default")
    ],
)
@click.argument("source", metavar="INPUT", type=shared.PATH)
@shared.output_option("FILE", "The coded file, or - for stdout.", required=True)
@click.option(
    "--qp",
    type=click.IntRange(*QP_RANGE),
    default=28,
    show_default=True,
    help="The quantisation parameter; adding 6 doubles the step.",
)
@click.option(
    "--no-dnt", is_flag=True, help="Use one quantiser step for all patches, as a baseline."
)
@shared.setting_options(*LOOK, *READING, "panorama")
@shared.force_option
def encode(
    source: str, output: str, qp: int, no_dnt: bool, choices: shared.SettingOptions, force: bool
) -> None:
    """Tone-map an HDR file and code the picture."""
    from hdrtm_cli.batch.guard import Guard, Kind
    from hdrtm_cli.batch.inputs import one_file
    from hdrtm_cli.batch.resume import files_read
    from hdrtm_cli.batch.run_report import RunReport
    from hdrtm_cli.research.codec.files import encode_file

    settings = shared.with_checked_view(choices.settings())
    source = one_file(*shared.with_stdin([source]))
    coded = Guard([source, *files_read(choices.config, settings)], force).permit(output, Kind.CODED)
    run_report = RunReport()
    with run_report.clock("Encoding"):
        warnings = encode_file(source, coded, settings, qp, not no_dnt)
    for warning in warnings:
        run_report.warn(f"{source}: {warning}")
    run_report.wrote(output)


@codec.command(cls=Command, examples=[("hdrtm codec decode room.hsc -o room.png", "decode to PNG")])
@click.argument("source", metavar="FILE", type=shared.PATH)
@shared.output_option("PICTURE", "A picture's name, or - for PNG on stdout.", required=True)
@shared.setting_options(config=False)
@shared.force_option
def decode(source: str, output: str, choices: shared.SettingOptions, force: bool) -> None:
    """Turn a coded file back into a picture."""

    from hdrtm_cli.batch.destination import PICTURES
    from hdrtm_cli.batch.guard import Guard, Kind
    from hdrtm_cli.batch.inputs import one_file
    from hdrtm_cli.batch.run_report import RunReport
    from hdrtm_cli.research.codec.files import decode_file

    source = one_file(*shared.with_stdin([source]))
    picture = Guard([source], force).permit(output, Kind.PICTURE)
    named = PICTURES.get(suffix_of(output), "png" if picture.is_stream else None)
    if not named:
        raise ConfigError(f"{output}: the output must be a picture: a .png, .jpg or .tif file, say")
    settings = choices.settings(format=named)
    allowed = {key: getattr(settings, key) for key in _DECODING_SETTINGS}
    if settings != Settings(format=named).changed(allowed):
        raise ConfigError(f"decoding takes only the settings {', '.join(_DECODING_SETTINGS)}")
    run_report = RunReport()
    with run_report.clock("Decoding"):
        decode_file(source, picture, settings)
    run_report.wrote(output)
