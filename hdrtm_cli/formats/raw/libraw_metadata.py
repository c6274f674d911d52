"""The camera, time and exposure that LibRaw finds in the raw files that our own parsers cannot."""

import ctypes
import sys
from contextlib import suppress
from datetime import UTC
from pathlib import Path
from typing import BinaryIO

import rawpy

from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.files import read_all
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.scene.model import Attribute

_NAME_BYTES, _MAKE_AT = 64, 4  # in libraw_iparams_t, where the model follows the make


def read_attributes(file: BinaryIO) -> dict[str, Attribute]:
    """LibRaw's metadata, under OpenEXR's attribute names. Unknown values are empty or 0."""
    with suppress(FileError), foreign_decoder("camera raw"), rawpy.RawPy() as raw:
        data = read_all(file)
        file.seek(0)
        raw.open_buffer(file)
        shot, (make, model) = raw.other, _camera(data)
        taken = shot.timestamp
        if data[6:14] == b"HEAPCCDR":  # CRW counts the seconds of local time as if it were UTC
            taken = taken.astimezone(UTC)
        return {
            "cameraMake": make,
            "cameraModel": model,
            "capDate": f"{taken:%Y:%m:%d %H:%M:%S}" if taken.year > 1970 else "",
            "expTime": float(f"{shot.shutter_speed:.4g}"),
            "aperture": round(shot.aperture, 1),
            "isoSpeed": round(shot.iso_speed),
            "nominalFocalLength": round(shot.focal_length, 2),
        }
    return {}


def _camera(data: bytes) -> tuple[str, str]:
    """rawpy does not pass on the make and the model, so we ask its copy of LibRaw."""
    folder = Path(rawpy.__file__).parent
    names = "raw_r.dll" if sys.platform == "win32" else "_rawpy*.so"
    try:
        library = ctypes.CDLL(str(next(folder.glob(names))))
        library.libraw_init.restype = library.libraw_get_iparams.restype = ctypes.c_void_p
    except (StopIteration, OSError, AttributeError):
        return "", ""
    handle = ctypes.c_void_p(library.libraw_init(0))
    try:
        if library.libraw_open_buffer(handle, data, ctypes.c_size_t(len(data))):
            return "", ""
        start = library.libraw_get_iparams(handle) + _MAKE_AT
        make, model = (ctypes.string_at(at) for at in (start, start + _NAME_BYTES))
        return make.decode("latin-1"), model.decode("latin-1")
    finally:
        library.libraw_close(handle)
