"""The ICC profile of a JPEG XL file, which is entropy-coded and which imagecodecs does not return.

It is asked of the libjxl that imagecodecs has loaded, if the platform shows that library's names.
"""

import ctypes
from importlib import import_module

from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.scene.icc import LARGEST_PROFILE

_COLOUR_EVENT, _OF_THE_ORIGINAL = 0x100, 0


def embedded_profile(codestream: bytes) -> bytes:
    """Empty if it cannot be had. The start of the codestream is enough."""
    try:
        library = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
        library.JxlDecoderCreate.restype = ctypes.c_void_p
    except (ImportError, OSError, AttributeError):
        return b""
    with foreign_decoder("JPEG XL"):
        decoder, size = ctypes.c_void_p(library.JxlDecoderCreate(None)), ctypes.c_size_t()
        try:
            library.JxlDecoderSubscribeEvents(decoder, _COLOUR_EVENT)
            library.JxlDecoderSetInput(decoder, codestream, ctypes.c_size_t(len(codestream)))
            if (
                library.JxlDecoderProcessInput(decoder) != _COLOUR_EVENT
                or library.JxlDecoderGetICCProfileSize(
                    decoder, _OF_THE_ORIGINAL, ctypes.byref(size)
                )
                or size.value > LARGEST_PROFILE
            ):
                return b""
            profile = ctypes.create_string_buffer(size.value)
            library.JxlDecoderGetColorAsICCProfile(decoder, _OF_THE_ORIGINAL, profile, size)
            return profile.raw
        finally:
            library.JxlDecoderDestroy(decoder)
