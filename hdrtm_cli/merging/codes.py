"""A frame's pixels as 8-bit or 16-bit RGB code values, which is the form that merging takes."""

from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array, brightest_channel
from hdrtm_cli.bands import each_band
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.resample import average_blocks
from hdrtm_cli.scene import colour, curves
from hdrtm_cli.scene.colour import Curve, Primaries

Colours = tuple[Primaries, Curve]


class Codes(NamedTuple):
    samples: Array  # uint8 or uint16 at full scale, H × W × 3
    shape: tuple[int, ...]  # the full frame's height and width, even if `samples` is a preview
    white: float = 1.0  # the share of full scale at which the sensor is known to saturate


def as_codes(samples: Array, bits: int, most_pixels: float, headroom: float = 1.01) -> Codes:
    """Convert grey or RGB samples, dropping any alpha, and shrink them to `most_pixels`.

    Integers use `bits` of their type, or all of it for 0. Floats run from 0 to 1.
    """
    samples = np.atleast_3d(samples)
    samples = samples[..., :3] if samples.shape[2] >= 3 else samples[..., :1].repeat(3, axis=2)
    if samples.dtype.kind not in "uf":
        raise FileError(
            Cause.NOT_A_FRAME, f"a frame must hold unsigned integers or floats, not {samples.dtype}"
        )
    white = 1 if samples.dtype.kind == "f" else 2 ** (bits or 8 * samples.itemsize) - 1
    if samples.dtype not in (np.uint8, np.uint16) or white != np.iinfo(samples.dtype).max:
        wide = np.empty(samples.shape, np.uint16)

        def widen(rows: slice) -> None:
            band = samples[rows].astype(np.float32) / white
            if not band.max() <= headroom:
                raise FileError(
                    Cause.NOT_A_FRAME, "holds values past white, so it is HDR already, not a frame"
                )
            wide[rows] = band.clip(0, 1) * 65535 + 0.5

        each_band(widen, samples.shape)
        samples = wide
    return Codes(average_blocks(samples, reduction(samples.shape, most_pixels)), samples.shape[:2])


def reduction(shape: tuple[int, ...], most_pixels: float) -> int:
    """The power of two to shrink by. It never takes the shorter side below 32 pixels."""
    factor = 1
    while shape[0] * shape[1] > most_pixels * factor**2 and min(shape[:2]) >= 64 * factor:
        factor *= 2
    return factor


def recode(codes: Codes, own: Colours, wanted: Colours) -> Codes:
    """Convert a frame from its own colour space to the set's. Clipped values stay clipped."""
    if own == wanted:
        return codes
    matrix = np.linalg.solve(colour.to_rec709(wanted[0]), colour.to_rec709(own[0]))
    white = np.iinfo(codes.samples.dtype).max
    decoding = curves.eotf(np.linspace(0, 1, white + 1), own[1]).astype(np.float32)
    # Indexed by the root of the light, so that the shadows get their share of the table.
    steps = np.linspace(0, 1, 65536)
    encoding = np.rint(65535 * np.interp(steps**2, curves.eotf(steps, wanted[1]), steps))
    samples: Array = np.empty(codes.samples.shape, np.uint16)

    def convert(rows: slice) -> None:
        light = decoding[codes.samples[rows]]
        mixed = light @ matrix.T.astype(np.float32)
        mixed = np.where((light > 0.97) & (light == brightest_channel(light)[..., None]), 1, mixed)
        samples[rows] = encoding[(np.sqrt(mixed.clip(0, 1)) * 65535 + 0.5).astype(np.intp)]

    each_band(convert, samples.shape)
    return codes._replace(samples=samples)
