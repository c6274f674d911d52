"""Writing OpenEXR."""

import io

import numpy as np
import OpenEXR

from hdrtm_cli.arrays import Floats


def encode(planes: dict[str, Floats], description: bytes) -> bytes:
    """Named float32 planes as one losslessly compressed file."""
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "hdrtm": description.decode()}
    channels = {name: np.ascontiguousarray(plane, np.float32) for name, plane in planes.items()}
    stream = io.BytesIO()
    OpenEXR.File(header, channels).write(stream)
    return stream.getvalue()
