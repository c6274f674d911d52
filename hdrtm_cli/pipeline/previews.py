"""Pictures as any browser shows them, for the report and the contact sheet."""

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.read import read_codes, read_scene
from hdrtm_cli.formats.registry import BY_KEY, needs_hdr_display
from hdrtm_cli.formats.write import encode_picture, quantise
from hdrtm_cli.resample import resize
from hdrtm_cli.scene.colour import srgb_encode

THUMBNAIL_SIDE = 640  # sharp in a card on a dense screen
_KNEE = 0.6  # of white


def preview_picture(path: str, stamp: bytes, full_size: bool) -> list[bytes]:
    """A finished picture's thumbnail; and a full-size JPEG, if that is asked for."""
    if needs_hdr_display(path):
        codes = _rolled_off(read_scene(path, Settings()).rgb)
    else:
        codes = read_codes(path)
    files = [thumbnail(codes, stamp)]
    if full_size:
        files.append(_jpeg(codes, BY_KEY["jpg"].writes.longest_side, 95, stamp))
    return files


def thumbnail(codes: Floats, stamp: bytes = b"") -> bytes:
    return _jpeg(codes, THUMBNAIL_SIDE, 85, stamp)


def lossless(codes: Floats) -> bytes:
    return encode_picture(quantise(codes.clip(0, 1)), Settings(format="png"))


def _jpeg(codes: Floats, longest: int, quality: int, stamp: bytes) -> bytes:
    settings = Settings(format="jpg", quality=quality)
    return encode_picture(quantise(_within(codes, longest)), settings, stamp)


def _rolled_off(light: Floats) -> Floats:
    """sRGB code values of HDR light: unchanged up to the knee, and then rolled off to white."""
    peak = np.maximum(brightest_channel(light), _KNEE)[..., None]
    bent = 1 - (1 - _KNEE) ** 2 / (peak + 1 - 2 * _KNEE)
    return srgb_encode(light * (bent / peak))


def _within(codes: Floats, longest: int) -> Floats:
    height, width = codes.shape[:2]
    scale = longest / max(height, width)
    if scale < 1:
        shape = max(1, round(height * scale)), max(1, round(width * scale))
        codes = np.dstack([resize(codes[..., channel], shape) for channel in range(3)])
    return codes.clip(0, 1)
