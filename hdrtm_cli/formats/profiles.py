"""The ICC profiles that outputs carry."""

import struct

import imagecodecs


def srgb_profile() -> bytes:
    return _undated(imagecodecs.cms_profile("srgb"))


def _undated(profile: bytes) -> bytes:
    # A profile is dated when it is made, which would change every output's bytes.
    return profile[:24] + struct.pack(">6H", 2000, 1, 1, 0, 0, 0) + profile[36:]
