"""The ICC profiles that outputs carry."""

import struct

import imagecodecs

from hdrtm_cli.scene.colour import REC709


def srgb_profile() -> bytes:
    return _undated(imagecodecs.cms_profile("srgb"))


def linear_profile() -> bytes:
    """Rec.709's primaries, with no curve."""
    *corners, white = REC709
    primaries = [number for corner in corners for number in corner]
    return _undated(imagecodecs.cms_profile("rgb", whitepoint=white, primaries=primaries, gamma=1))


def _undated(profile: bytes) -> bytes:
    # A profile is dated when it is made, which would change every output's bytes.
    return profile[:24] + struct.pack(">6H", 2000, 1, 1, 0, 0, 0) + profile[36:]
