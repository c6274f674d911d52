"""Writing OpenEXR."""

import os
import tempfile
from collections.abc import Mapping

import numpy as np
import OpenEXR
from numpy.typing import DTypeLike

from hdrtm_cli.arrays import Floats, brightest_channel
from hdrtm_cli.bands import each_band
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.exr.pool import thread_pool
from hdrtm_cli.formats.options import Options
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.scene.spaces import REC709

_LARGEST_HALF = 65504
_FAINTEST_HALF = 2.0**-17  # below which it has less than 8 bits
_MOST_FAINT_PIXELS = 1e-4


def encode_scene(rgb: Floats, scene: Scene, options: Options) -> bytes:
    header = {
        **options.metadata.attributes,
        "chromaticities": tuple(float(number) for point in REC709 for number in point),
        "colorInteropID": "lin_rec709_scene",
        "pixelAspectRatio": float(options.pixel_aspect),
        **({"envmap": OpenEXR.ENVMAP_LATLONG} if scene.spherical else {}),
    }
    planes = {name: rgb[..., channel] for channel, name in enumerate("RGB")}
    return encode(planes, options.stamp, header, np.float16 if _fits_half(rgb) else np.float32)


def _fits_half(rgb: Floats) -> bool:
    def measure(rows: slice) -> tuple[float, int]:
        peaks = brightest_channel(rgb[rows])
        return float(peaks.max()), int(np.count_nonzero((peaks > 0) & (peaks < _FAINTEST_HALF)))

    peaks, faint = zip(*each_band(measure, rgb.shape), strict=True)
    return max(peaks) <= _LARGEST_HALF and sum(faint) <= _MOST_FAINT_PIXELS * rgb.size / 3


def encode(
    planes: dict[str, Floats],
    stamp: bytes,
    attributes: Mapping[str, object] | None = None,
    dtype: DTypeLike = np.float32,
) -> bytes:
    """Named planes as one losslessly compressed file."""
    header = {"compression": OpenEXR.ZIP_COMPRESSION, **(attributes or {})}
    if stamp:
        header["hdrtm"] = stamp.decode()
    channels = {name: np.ascontiguousarray(plane, dtype) for name, plane in planes.items()}
    # Not to a Python stream: the library's threads would call it without the GIL, and crash.
    with tempfile.TemporaryDirectory(prefix="hdrtm-") as folder, thread_pool():
        path = os.path.join(folder, "picture.exr")
        try:
            OpenEXR.File(header, channels).write(os.fsencode(path))
        except RuntimeError as error:
            raise FileError(
                Cause.ACCESS, f"OpenEXR could not write its temporary file: {error}"
            ) from error
        with open(path, "rb") as file:
            return file.read()
