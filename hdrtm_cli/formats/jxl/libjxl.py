"""Direct calls to libjxl for what imagecodecs lacks: the ICC profile, and pixels as floats.

We call the copy of libjxl that imagecodecs has loaded, if the platform shows that library's names.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.scene.icc import LARGEST_PROFILE

_NEEDS_BUFFER, _COLOUR_EVENT, _IMAGE_EVENT = 5, 0x100, 0x1000
_OF_THE_ORIGINAL, _FLOAT, _NATIVE_ORDER = 0, 0, 0


class _PixelFormat(ctypes.Structure):
    _fields_ = (
        ("channels", ctypes.c_uint32),
        ("kind", ctypes.c_int),
        ("order", ctypes.c_int),
        ("alignment", ctypes.c_size_t),
    )


def embedded_profile(codestream: bytes) -> bytes:
    """The ICC profile, or empty if it cannot be read. The start of the codestream is enough."""
    with _decoder(codestream, _COLOUR_EVENT) as (library, decoder):
        size = ctypes.c_size_t()
        if (
            not library
            or library.JxlDecoderProcessInput(decoder) != _COLOUR_EVENT
            or library.JxlDecoderGetICCProfileSize(decoder, _OF_THE_ORIGINAL, ctypes.byref(size))
            or size.value > LARGEST_PROFILE
        ):
            return b""
        profile = ctypes.create_string_buffer(size.value)
        library.JxlDecoderGetColorAsICCProfile(decoder, _OF_THE_ORIGINAL, profile, size)
        return profile.raw


def decode_floats(data: bytes, channels: int, address: int, size: int) -> bool:
    """Fill `size` bytes at `address` with the first frame, upright. False without libjxl."""
    with _decoder(data, _IMAGE_EVENT) as (library, decoder):
        if not library:
            return False
        layout = ctypes.byref(_PixelFormat(channels, _FLOAT, _NATIVE_ORDER, 0))
        buffer = ctypes.c_void_p(address), ctypes.c_size_t(size)
        if (
            library.JxlDecoderProcessInput(decoder) != _NEEDS_BUFFER
            or library.JxlDecoderSetImageOutBuffer(decoder, layout, *buffer)
            or library.JxlDecoderProcessInput(decoder) != _IMAGE_EVENT
        ):
            raise ValueError("libjxl stopped")
        return True


@contextmanager
def _decoder(data: bytes, event: int) -> Iterator[tuple[Any, ctypes.c_void_p | None]]:
    """The library and a decoder of `data` that stops at `event`; both are None without libjxl."""
    try:
        library = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
        library.JxlDecoderCreate.restype = ctypes.c_void_p
    except (ImportError, OSError, AttributeError):
        yield None, None
        return
    with foreign_decoder("JPEG XL"):
        decoder = ctypes.c_void_p(library.JxlDecoderCreate(None))
        try:
            library.JxlDecoderSubscribeEvents(decoder, event)
            library.JxlDecoderSetInput(decoder, data, ctypes.c_size_t(len(data)))
            yield library, decoder
        finally:
            library.JxlDecoderDestroy(decoder)
