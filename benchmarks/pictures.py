"""Benchmark pictures of any size, with real texture."""

import warnings
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import tifffile

from hdrtm_cli import read_hdr
from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import slices

SAMPLE = Path(__file__).parents[1] / "sample_hdr/lamplight.hdr"


def write_tiled(source: Path, width: int, height: int, path: Path) -> str:
    """Mirror and repeat `source`: an enlarged picture would be smooth, and flatter every codec."""
    with warnings.catch_warnings(action="ignore"):
        tile = read_hdr(source)
    growth = (0, max(0, height - tile.shape[0])), (0, max(0, width - tile.shape[1])), (0, 0)
    rgb = np.ascontiguousarray(np.pad(tile, growth, "symmetric")[:height, :width])
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".exr":
        header = {"compression": OpenEXR.ZIP_COMPRESSION}
        OpenEXR.File(header, {"RGB": rgb.astype(np.float16)}).write(str(path))
    else:
        with path.open("wb") as file:  # in bands, since the encoder takes 2 GiB at most
            file.write(b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y %d +X %d\n" % (height, width))
            for rows in slices(height, 1024):
                file.write(imagecodecs.rgbe_encode(rgb[rows], header=False, rle=True))
    return str(path)


def write_dng(rgb: Floats, path: Path, stops: int = 0) -> None:
    """A 14-bit Bayer DNG with photon noise, from a camera that sees Rec.709."""
    light = np.empty(rgb.shape[:2], np.float32)
    for row, column in (0, 0), (0, 1), (1, 0), (1, 1):
        light[row::2, column::2] = rgb[row::2, column::2, row + column]
    light *= 1000 * 2.0**stops / np.median(light[::7, ::7])
    noise = np.random.default_rng(stops + 9).standard_normal(light.shape, np.float32)
    samples = (light + noise * np.sqrt(0.4 * light + 4) + 512).clip(0, 16383).astype(np.uint16)
    from_xyz = 3240, -1537, -499, -969, 1876, 42, 56, -204, 1057
    tags = [
        ("Make", "s", 0, "Test"),
        ("Model", "s", 0, "Camera"),
        ("DNGVersion", "B", 4, b"\1\4\0\0"),
        ("CFARepeatPatternDim", "H", 2, (2, 2)),
        (33422, "B", 4, b"\0\1\1\2"),  # CFAPattern
        ("BlackLevel", "H", 1, 512),
        ("WhiteLevel", "H", 1, 16383),
        ("ColorMatrix1", "2i", 9, [part for value in from_xyz for part in (value, 1000)]),
        ("AsShotNeutral", "2I", 3, (1,) * 6),
        ("CalibrationIlluminant1", "H", 1, 21),
        ("ExposureTime", "2I", 1, (2 ** (stops + 2), 256)),
        ("FNumber", "2I", 1, (8, 1)),
        ("ISOSpeedRatings", "H", 1, 100),
    ]
    tifffile.imwrite(path, samples, photometric="cfa", metadata=None, extratags=tags)
