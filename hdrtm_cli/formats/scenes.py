"""From a scene to an HDR file's bytes, in linear Rec.709."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.metadata import attributes, exif, exposure
from hdrtm_cli.formats.metadata.carrying import carry
from hdrtm_cli.scene.colour import REC709
from hdrtm_cli.scene.metadata import EXPOSURE_ATTRIBUTE, Attribute, Metadata
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.threads import each_band

# In Base64. Three such must leave a header short enough for our own reader.
_LONGEST_BLOCKS = {"hdr": 256 << 10, "exr": 4 << 20}
_LARGEST_HALF = 65504
_FAINTEST_HALF = 2.0**-17  # below which it has less than 8 bits
_MOST_FAINT_PIXELS = 1e-4


class Encoded(NamedTuple):
    data: bytes
    warnings: list[str]


def encode_scene(scene: Scene, format: str, stamp: bytes, metadata: str = "all") -> Encoded:
    """The scene's colours as exr, hdr or tif. `metadata` is all, no-gps or none."""
    blocks, warnings = carry(scene, format, metadata, srgb=False)
    rgb = scene.framed(scene.rgb).astype(np.float32, copy=False)
    if scene.light_value is not None or scene.as_shot or blocks.exif:
        record = exposure.record(scene.light_value, scene.as_shot)
        blocks = replace(blocks, attributes={EXPOSURE_ATTRIBUTE: record})
    if format == "tif":
        from hdrtm_cli.formats.tiff import writing as tiff

        return Encoded(tiff.encode(rgb, stamp, scene.pixel_aspect, blocks), warnings)
    if format not in _LONGEST_BLOCKS:
        raise ConfigError(f"an HDR file is exr, hdr or tif, not {format}")
    named = _named(blocks, _LONGEST_BLOCKS[format], warnings)
    if format == "hdr":
        from hdrtm_cli.formats.radiance import writing as radiance

        return Encoded(radiance.encode(rgb, stamp, scene.pixel_aspect, named), warnings)
    import OpenEXR

    from hdrtm_cli.formats.exr import writing as exr

    header = {
        **named,
        "chromaticities": tuple(float(number) for point in REC709 for number in point),
        "colorInteropID": "lin_rec709_scene",
        "pixelAspectRatio": float(scene.pixel_aspect),
        **({"envmap": OpenEXR.ENVMAP_LATLONG} if scene.spherical else {}),
    }
    planes = {name: rgb[..., channel] for channel, name in enumerate("RGB")}
    dtype = np.float16 if _fits_half(rgb) else np.float32
    return Encoded(exr.encode(planes, stamp, header, dtype), warnings)


def _named(blocks: Metadata, longest: int, warnings: list[str]) -> dict[str, Attribute]:
    named = attributes.from_exif(exif.parse(blocks.exif)) if blocks.exif else {}
    for name, text in attributes.from_blocks(blocks).items():
        if len(text) <= longest:
            named[name] = text
        else:
            kind = name.removeprefix("hdrtm:").upper()
            warnings.append(f"the {kind} was left out: it is too long for a header; TIFF holds it")
    return named | dict(blocks.attributes)


def _fits_half(rgb: Floats) -> bool:
    def measure(rows: slice) -> tuple[float, int]:
        peaks = brightest_channel(rgb[rows])
        return float(peaks.max()), int(np.count_nonzero((peaks > 0) & (peaks < _FAINTEST_HALF)))

    peaks, faint = zip(*each_band(measure, rgb.shape), strict=True)
    return max(peaks) <= _LARGEST_HALF and sum(faint) <= _MOST_FAINT_PIXELS * rgb.size / 3
