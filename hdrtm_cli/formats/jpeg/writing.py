"""Writing JPEG, with or without a gain map."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hdrtm_cli.bands import Rows
from hdrtm_cli.formats.encoders import Options
from hdrtm_cli.formats.jpeg.labels import jfif, labels
from hdrtm_cli.formats.jpeg.scans import compress, decompress
from hdrtm_cli.formats.jpeg.segments import START

if TYPE_CHECKING:
    from hdrtm_cli.scene.highlights import HdrImage


def encode(pixels: Rows, options: Options) -> bytes:
    opening = labels(options.stamp, options.pixel_aspect, options.metadata)
    return b"".join([START, opening, compress(pixels, options.quality)])


def encode_with_gain_map(pixels: Rows, hdr: "HdrImage", options: Options) -> bytes:
    """An Ultra HDR file: the JPEG of `pixels`, and then a map of the gains that restore `hdr`."""
    from hdrtm_cli.formats.jpeg import gain_labels, gain_map

    if options.quality >= 90:
        sdr = np.empty(pixels.shape, np.uint8)
        picture = compress(pixels, options.quality, decoded=sdr)
    else:  # subsampled colour is interpolated across the bands' edges
        picture = compress(pixels, options.quality)
        sdr = decompress(picture)
    gains = gain_map.make_gain_map(sdr, hdr, options.quality)
    del sdr
    numbers = gain_labels.describe_map(
        gains.low, gains.high, gain_map.OFFSET, gains.headroom, gains.slope
    )
    second = b"".join([START, jfif(), numbers, gains.data])
    packet = gain_labels.announce_map(options.metadata.xmp, len(second))
    opening = labels(options.stamp, options.pixel_aspect, replace(options.metadata, xmp=packet))
    return gain_labels.join(START + opening, picture, second)
