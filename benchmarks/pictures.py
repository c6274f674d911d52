"""Benchmark pictures of any size, with real texture."""

import warnings
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR

from hdrtm_cli import read_hdr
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
