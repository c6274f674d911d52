"""Restoring the HDR rendition from an SDR image and its gain map."""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import LARGEST, Floats, new_rgb
from hdrtm_cli.bands import LazyRows, Rows, each_band
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.decoded import Decoded
from hdrtm_cli.formats.gain_maps.records import Gains, Record
from hdrtm_cli.formats.gain_maps.shoulder import straighten
from hdrtm_cli.resample import FullSize, resize_rows
from hdrtm_cli.scene import colour, curves
from hdrtm_cli.scene.model import LinearImage
from hdrtm_cli.scene.samples import light_table, normalised, upright


def apply_gain_map(
    image: LinearImage,
    gain_map: Decoded,
    record: Record,
    other: colour.Primaries | None,
    settings: Settings,
) -> None:
    """Apply a map of any size in full, in place, so that 1 stays the SDR image's white.

    `other` is the HDR rendition's primaries.
    """
    rgb, channels = image.rgb, (record.channels * 3)[:3]
    stops = _stops(gain_map, record)
    if stops.shape[:2] != rgb.shape[:2]:
        stops = resize_rows(
            stops, FullSize((stops.shape[0], stops.shape[1])), (rgb.shape[0], rgb.shape[1])
        )
    matrix = None
    if other and not record.base_colours:
        matrix = np.linalg.solve(colour.to_rec709(other), colour.to_rec709(image.primaries))
        image.primaries = other
    if settings.traits.develops:  # no other operator uses it
        image.sdr = new_rgb(*rgb.shape[:2])

    def apply(rows: slice) -> None:
        band, boosts = rgb[rows], np.exp2(stops[rows])
        if matrix is not None:
            kernels.transform(band, matrix, -LARGEST)
        if image.sdr is not None:
            image.sdr[rows] = band
        cover = 1 if image.alpha is None or not image.alpha[rows].min() < 1 else image.alpha[rows]
        for index, gains in enumerate(channels):
            plane = band[..., index]
            plane += gains.sdr_offset * cover
            plane *= boosts[..., index % boosts.shape[2]]
            plane -= gains.hdr_offset * cover
            np.maximum(plane, 0, out=plane)
        straighten(band, record.highlight_slope)

    each_band(apply, rgb.shape)
    most = max(gains.high for gains in channels)
    image.white_stated = True
    image.notes.append(f"gain map: {record.origin}, applied in full, up to {most:.2f} stops")
    image.warnings += gain_map.warnings + ([record.warning] if record.warning else [])


def _stops(gain_map: Decoded, record: Record) -> Rows:
    """The gains in stops, at the map's size. There is one plane if all channels share it."""
    codes, channels = upright(gain_map.samples, gain_map.orientation), (record.channels * 3)[:3]
    count = 3 if codes.shape[2] == 3 or len(set(channels)) > 1 else 1
    white = 2 ** (gain_map.bits or 8 * codes.itemsize) - 1
    if codes.dtype.kind == "f":
        codes, white = (
            np.rint(np.nan_to_num(normalised(codes)).clip(0, 1) * 65535).astype("u2"),
            65535,
        )
    shares = light_table(colour.LINEAR, white, gain_map.space.narrow).astype(np.float64).clip(0, 1)
    tables = [_table(shares, gains, record.apple) for gains in channels[:count]]

    def make(rows: slice) -> Floats:
        planes = np.empty((count, rows.stop - rows.start, codes.shape[1]), np.float32)
        for index, table in enumerate(tables):
            table.take(codes[rows, :, index % codes.shape[2]], mode="clip", out=planes[index])
        return np.moveaxis(planes, 0, 2)

    return LazyRows((*codes.shape[:2], count), np.float32, make)


def _table(shares: Floats, gains: Gains, apple: bool) -> Floats:
    if apple:
        stops = np.log2(1 + (2**gains.high - 1) * curves.to_linear(shares, colour.BT709))
    else:
        stops = gains.low + (gains.high - gains.low) * shares ** (1 / gains.gamma)
    return stops.astype(np.float32)
