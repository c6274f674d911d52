"""The one way out: from pixels to a file's bytes, through the writer in the format's row."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.bands import Rows
from hdrtm_cli.config import Settings
from hdrtm_cli.config.files import OutputSettings
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.encoders import Options
from hdrtm_cli.formats.encoders import quantise as quantise
from hdrtm_cli.formats.registry import BY_KEY, check_fits, check_output
from hdrtm_cli.scene.model import EXPOSURE_ATTRIBUTE, NO_METADATA, ImageInfo, Metadata, Scene

if TYPE_CHECKING:
    from hdrtm_cli.scene.highlights import HdrImage


class Encoded(NamedTuple):
    data: bytes
    warnings: list[str]


def encode_picture(
    pixels: Rows,
    settings: OutputSettings,
    stamp: bytes = b"",
    pixel_aspect: float = 1.0,
    metadata: Metadata = NO_METADATA,
    hdr: "HdrImage | None" = None,
) -> bytes:
    """A file of quantised sRGB; with a gain map that restores `hdr`, if given."""
    check_fits(settings.format, *pixels.shape[:2])
    writer = BY_KEY[settings.format].module
    options = _options(settings, stamp, pixel_aspect, metadata)
    if hdr is None:
        return writer.encode(pixels, options)
    return writer.encode_with_gain_map(pixels, hdr, options)


def encode_pq(
    light: Rows,
    alpha: Rows | None,
    settings: OutputSettings,
    stamp: bytes,
    pixel_aspect: float,
    metadata: Metadata,
) -> bytes:
    """A file for HDR displays, from linear Rec.709 whose white is 1."""
    from hdrtm_cli.scene.highlights import light_levels

    options = _options(settings, stamp, pixel_aspect, metadata)
    return BY_KEY[settings.format].module.encode_pq(light, alpha, light_levels(light), options)


def encode_codes(codes: Array, settings: Settings, stamp: bytes = b"") -> bytes:
    """A file of sRGB code values, perhaps with alpha: floats in [0, 1], uint8 or uint16."""
    has_alpha = codes.shape[2] == 4
    # Code values alone hold no highlights for an HDR display.
    settings = settings.changed({"keep_alpha": has_alpha, "hdr": False, "gain_map": False})
    check_output(settings)
    if codes.dtype == f"uint{settings.bit_depth}":
        return encode_picture(codes, settings, stamp)
    if codes.dtype.kind == "u":
        codes = codes / np.float32(np.iinfo(codes.dtype).max)
    alpha = codes[..., 3] if has_alpha else None
    pixels = quantise(codes[..., :3], settings.bit_depth, settings.dither, alpha)
    return encode_picture(pixels, settings, stamp)


def encode_scene(scene: Scene, key: str, stamp: bytes, metadata: str = "all") -> Encoded:
    """The scene as an HDR file in linear Rec.709. `metadata` is all, no-gps or none."""
    from hdrtm_cli.formats.metadata import attributes

    format = BY_KEY.get(key)
    if not (format and format.writes.scene):
        raise ConfigError(f"an HDR file is exr, hdr or tif, not {key}")
    blocks, warnings = metadata_for(scene.info, key, metadata, srgb=False)
    if scene.light_value is not None or scene.as_shot or blocks.exif:
        record = attributes.exposure_record(scene.light_value, scene.as_shot)
        blocks = replace(blocks, attributes={EXPOSURE_ATTRIBUTE: record})
    if longest := format.writes.longest_attribute:
        blocks = Metadata(attributes=attributes.from_metadata(blocks, longest, warnings))
    rgb = scene.framed(scene.rgb).astype(np.float32, copy=False)
    options = Options(stamp, pixel_aspect=scene.pixel_aspect, metadata=blocks)
    return Encoded(format.module.encode_scene(rgb, scene, options), warnings)


def metadata_for(
    info: ImageInfo, key: str, choice: str, srgb: bool = True
) -> tuple[Metadata, list[str]]:
    """What a new file of this format carries over from its source, and any warnings."""
    if not (info.metadata or info.spherical or info.pixel_aspect != 1):
        return NO_METADATA, []
    from hdrtm_cli.formats.metadata.carrying import carry

    writes = BY_KEY[key].writes
    return carry(info, key, choice, srgb, writes.iptc, writes.pixel_aspect)


def _options(
    settings: OutputSettings, stamp: bytes, pixel_aspect: float, metadata: Metadata
) -> Options:
    small = settings.png_compression == "small"
    return Options(stamp, settings.quality, small, pixel_aspect, metadata)
