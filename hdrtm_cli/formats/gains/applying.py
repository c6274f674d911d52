"""Restoring a scene from an ordinary picture and its gain map."""

import numpy as np
from PIL import Image

from hdrtm_cli.arrays import Array, Floats, new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.gains.records import Gains, Record
from hdrtm_cli.scene import colour, curves, spaces
from hdrtm_cli.scene.model import Stored
from hdrtm_cli.threads import each_band


def apply_gains(
    stored: Stored,
    codes: Array,
    bits: int,
    record: Record,
    other: spaces.Primaries | None,
    settings: Settings,
) -> None:
    """Apply a map in full, in place, so that 1 stays the ordinary picture's white.

    `codes` is the map, upright and of any size. `other` is the HDR rendition's primaries.
    """
    codes, rgb = np.atleast_3d(codes)[..., :3], stored.rgb
    height, width = rgb.shape[:2]
    channels = (record.channels * 3)[:3]
    # A grey map with one set of numbers gives one plane of gains for all three channels.
    distinct = 3 if codes.shape[2] == 3 or len(set(channels)) > 1 else 1
    tables = [_stops(gains, record.apple, bits) for gains in channels[:distinct]]
    matrix = None
    if other and not record.base_colours:
        matrix = np.linalg.solve(colour.to_rec709(other), colour.to_rec709(stored.primaries))
        stored.primaries = other
    if settings.operator == "natural" and not settings.view:  # nothing else can use it
        stored.sdr = new_rgb(height, width)

    def apply(rows: slice) -> None:
        band = rgb[rows]
        boosts = [
            np.exp2(_enlarged(codes[..., index % codes.shape[2]], table, rows, height, width))
            for index, table in enumerate(tables)
        ]
        if matrix is not None:
            band[:] = band @ matrix.T.astype(np.float32)
        if stored.sdr is not None:
            stored.sdr[rows] = band
        cover = 1 if stored.alpha is None else stored.alpha[rows]
        for index, gains in enumerate(channels):
            restored = (band[..., index] + gains.sdr_offset * cover) * boosts[index % distinct]
            np.maximum(restored - gains.hdr_offset * cover, 0, out=band[..., index])

    each_band(apply, rgb.shape)
    most = max(gains.high for gains in channels)
    stored.white_stated = True
    stored.notes.append(f"gain map: {record.origin}, applied in full, up to {most:.2f} stops")
    stored.warnings += [record.warning] if record.warning else []


def _stops(gains: Gains, apple: bool, bits: int) -> Floats:
    """The gain of each code, in stops."""
    shares: Floats = np.linspace(0, 1, 2**bits)
    if apple:
        stops = np.log2(1 + (2**gains.high - 1) * curves.to_linear(shares, spaces.BT709))
    else:
        stops = gains.low + (gains.high - gains.low) * shares ** (1 / gains.gamma)
    return stops.astype(np.float32)


def _enlarged(codes: Array, table: Floats, rows: slice, height: int, width: int) -> Floats:
    """These rows of the map's stops, interpolated to the picture's size."""
    if codes.shape == (height, width):
        return table.take(codes[rows], mode="clip")
    top, bottom = (edge * len(codes) / height for edge in (rows.start, rows.stop))
    reach = len(codes) // height + 2
    first = max(int(top) - reach, 0)
    stops = table.take(codes[first : int(bottom) + reach], mode="clip")
    box = 0, top - first, codes.shape[1], bottom - first
    size = width, rows.stop - rows.start
    return np.asarray(Image.fromarray(stops).resize(size, Image.Resampling.BILINEAR, box))
