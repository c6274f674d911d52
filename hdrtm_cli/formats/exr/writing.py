"""Writing OpenEXR."""

import os
import tempfile
from collections.abc import Mapping

import numpy as np
import OpenEXR
from numpy.typing import DTypeLike

from hdrtm_cli.arrays import Floats
from hdrtm_cli.errors import ContentError
from hdrtm_cli.threads import thread_count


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
    OpenEXR.set_global_thread_count(thread_count())
    # Not to a Python stream: the library's threads would call it without the GIL, and crash.
    with tempfile.TemporaryDirectory(prefix="hdrtm-") as folder:
        path = os.path.join(folder, "picture.exr")
        try:
            OpenEXR.File(header, channels).write(os.fsencode(path))
        except RuntimeError as error:
            raise ContentError(f"OpenEXR could not write its temporary file: {error}") from error
        with open(path, "rb") as file:
            return file.read()
