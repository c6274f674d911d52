"""hdrtm codec"""

import click

from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import LOOK, Command
from hdrtm_cli.config import QP_RANGE, READING, Settings
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.rules import DECOMPOSING
from hdrtm_cli.errors import ConfigError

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
    from hdrtm_cli.research.codec.files import encode_file

    settings = shared.with_checked_view(choices.settings())
    shared.warn_of_ignored(Use(settings, DECOMPOSING, "the codec"), config=choices.layers())
    (source,) = shared.with_stdin([source])
    encode_file(source, output, settings, choices.config, qp, normalise=not no_dnt, force=force)


@codec.command(cls=Command, examples=[("hdrtm codec decode room.hsc -o room.png", "decode to PNG")])
@click.argument("source", metavar="FILE", type=shared.PATH)
@shared.output_option("PICTURE", "A picture's name, or - for PNG on stdout.", required=True)
@shared.setting_options(config=False)
@shared.force_option
def decode(source: str, output: str, choices: shared.SettingOptions, force: bool) -> None:
    """Turn a coded file back into a picture."""
    from hdrtm_cli.research.codec.files import decode_file, picture_format

    format = picture_format(output)
    settings = choices.settings(format=format)
    allowed = {key: getattr(settings, key) for key in _DECODING_SETTINGS}
    if settings != Settings(format=format).changed(allowed):
        raise ConfigError(f"decoding takes only the settings {', '.join(_DECODING_SETTINGS)}")
    (source,) = shared.with_stdin([source])
    decode_file(source, output, settings, force)
