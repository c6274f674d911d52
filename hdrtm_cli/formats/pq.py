"""From linear light to a file for HDR screens: PQ in Rec.2020, with white at 203 cd/m²."""

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.writing import quantise
from hdrtm_cli.rows import LazyRows, Rows
from hdrtm_cli.scene.colour import to_rec709
from hdrtm_cli.scene.curves import from_linear
from hdrtm_cli.scene.highlights import WHITE_NITS, LightLevels
from hdrtm_cli.scene.metadata import Metadata
from hdrtm_cli.scene.spaces import NAMED, PQ
from hdrtm_cli.threads import each_band

_TO_REC2020 = np.linalg.inv(to_rec709(NAMED["rec2020"])).astype(np.float32)


def encode(
    linear: Rows,
    alpha: Rows | None,
    settings: Settings,
    stamp: bytes,
    pixel_aspect: float,
    metadata: Metadata,
) -> bytes:
    """`linear` is Rec.709, with 1 as white."""
    levels = _light_levels(linear)
    if settings.format == "jxl":
        from hdrtm_cli.formats.jxl import writing as jxl

        return jxl.encode_pq(linear, alpha, levels.peak, settings.quality, stamp, metadata)
    codes = LazyRows(linear.shape, np.float32, lambda rows: from_linear(_wide(linear[rows]), PQ))
    if settings.format == "avif":
        from hdrtm_cli.formats.heif import writing as avif

        pixels = quantise(codes, avif.PQ_BITS, alpha=alpha)
        return avif.encode(pixels, settings.quality, stamp, pixel_aspect, metadata, levels)
    from hdrtm_cli.formats.png import writing as png

    pixels, small = quantise(codes, 16, alpha=alpha), settings.png_compression == "small"
    return png.encode(pixels, stamp, pixel_aspect, small, metadata, png.pq_chunks(*levels))


def _wide(rgb: Floats) -> Floats:
    return np.dstack(
        [r * rgb[..., 0] + g * rgb[..., 1] + b * rgb[..., 2] for r, g, b in _TO_REC2020]
    )


def _light_levels(linear: Rows) -> LightLevels:
    def measure(rows: slice) -> tuple[float, float]:
        nits = WHITE_NITS * brightest_channel(_wide(linear[rows]))
        return float(nits.max()), float(nits.sum())

    peaks, sums = zip(*each_band(measure, linear.shape), strict=True)
    return LightLevels(max(peaks), sum(sums) / (linear.shape[0] * linear.shape[1]))
