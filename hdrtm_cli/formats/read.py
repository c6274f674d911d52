"""The one way in: from a file, whose format is told by its content, to light or to code values."""

import math
from contextlib import suppress
from typing import BinaryIO

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, FileError, NeedsFullSize, as_file_error
from hdrtm_cli.formats.decoded import Decoded
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.interpreting import to_code_values, to_light
from hdrtm_cli.formats.registry import BITMAP, RADIANCE, Format, describe, format_of
from hdrtm_cli.scene.cleaning import clean
from hdrtm_cli.scene.metadata import Metadata
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.scene.shrinking import shrink_scene
from hdrtm_cli.scene.spaces import names_curve

# A decoder's own reduction is a coarse filter, so it leaves this much for the final, finer one.
_RESAMPLING_ROOM = 1.4


def decode(file: BinaryIO, format: Format, settings: Settings, least_side: int = 0) -> Decoded:
    """The samples as stored. Given `least_side`, the decoder may reduce them toward that size."""
    with format.parsing():
        with suppress(NeedsFullSize):
            file.seek(0)
            return format.reader.decode(file, settings, least_side)
        file.seek(0)
        return format.reader.decode(file, settings, 0)


def size_hint(settings: Settings) -> int:
    """The longer side that `max_size` needs. Decoders cannot average under another curve."""
    return (
        0 if names_curve(settings.colorspace) else math.ceil(_RESAMPLING_ROOM * settings.max_size)
    )


def read_scene(path: StrPath, settings: Settings) -> Scene:
    """An HDR file as linear light, at the size that the settings ask for."""
    with as_file_error(path), open_regular(path) as file:
        format = format_of(file)
        summary = format.inspect(file)
        if not (summary.content.is_hdr or names_curve(settings.colorspace)):
            raise FileError(
                Cause.UNSUITABLE,
                f"{describe(format, summary)}, not an HDR one",
                remedy="if it only lacks its tag, name its curve, as in --colorspace rec2020-pq",
            )
        hint = size_hint(settings)
        with format.parsing():
            stored, source = to_light(decode(file, format, settings, hint), settings, hint)
        stored.metadata = format.metadata(file)
        if stored.metadata:
            from hdrtm_cli.formats.metadata import exposure

            stored.light_value, stored.as_shot = exposure.recorded(stored.metadata) or (
                exposure.light_value(stored.metadata),
                stored.as_shot,
            )
        return shrink_scene(clean(stored, settings), settings.max_size, source)


def read_codes(path: StrPath) -> Floats:
    """An SDR image as H × W × 3 sRGB code values in [0, 1], upright, with alpha over black."""
    with as_file_error(path), open_regular(path) as file:
        format = format_of(file)
        # What has no signature of ours may still be an image that Pillow knows.
        return to_code_values(decode(file, BITMAP if format is RADIANCE else format, Settings()))


def read_metadata(path: StrPath) -> Metadata:
    """The metadata of any picture, HDR or SDR."""
    with as_file_error(path), open_regular(path) as file:
        return format_of(file).metadata(file)
