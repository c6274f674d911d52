"""Colour spaces, and the sRGB curve."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats

Chromaticity = tuple[float, float]


class Primaries(NamedTuple):
    red: Chromaticity
    green: Chromaticity
    blue: Chromaticity
    white: Chromaticity


D65, ACES_WHITE = (0.3127, 0.3290), (0.32168, 0.33767)
REC709 = Primaries((0.64, 0.33), (0.30, 0.60), (0.15, 0.06), D65)
XYZ = Primaries((1, 0), (0, 1), (0, 0), (1 / 3, 1 / 3))
NAMED = {
    "rec709": REC709,
    "display-p3": Primaries((0.68, 0.32), (0.265, 0.69), (0.15, 0.06), D65),
    "rec2020": Primaries((0.708, 0.292), (0.17, 0.797), (0.131, 0.046), D65),
    "acescg": Primaries((0.713, 0.293), (0.165, 0.83), (0.128, 0.044), ACES_WHITE),
    "aces2065-1": Primaries((0.7347, 0.2653), (0.0, 1.0), (0.0001, -0.077), ACES_WHITE),
    "xyz": XYZ,
}
BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def primaries_from(numbers: Sequence[float]) -> Primaries | None:
    """The space that eight numbers from a file describe, or None if they describe none."""
    if len(numbers) != 8 or not all(abs(number) < 4 for number in numbers):
        return None
    primaries = Primaries(*zip(numbers[::2], numbers[1::2], strict=True))
    if primaries.white[1] < 0.01 or abs(np.linalg.det(_corners(primaries))) < 1e-3:
        return None
    white_inside = np.linalg.solve(_corners(primaries), _white(primaries)).min() > 0
    return primaries if white_inside and (BRADFORD @ _white(primaries)).min() > 0.01 else None


def primaries_from_icc(profile: bytes) -> Primaries | None:
    """The colourants of a matrix ICC profile. They are stored adapted to D50, their sum."""
    try:
        (count,) = struct.unpack_from(">I", profile, 128)
        tags = dict(struct.unpack_from(">4sI", profile, 132 + 12 * tag) for tag in range(count))
        xyz = [struct.unpack_from(">3i", profile, tags[c + b"XYZ"] + 8) for c in (b"r", b"g", b"b")]
        xyz.append(tuple(map(sum, zip(*xyz, strict=True))))
        return primaries_from([part / sum(one) for one in xyz for part in one[:2]])
    except (struct.error, KeyError, ZeroDivisionError):
        return None


def _corners(primaries: Primaries) -> Floats:
    return np.array([(x, y, 1 - x - y) for x, y in primaries[:3]], np.float64).T


def _white(primaries: Primaries) -> Floats:
    x, y = primaries.white
    return np.array([x, y, 1 - x - y]) / y


def to_xyz(primaries: Primaries) -> Floats:
    corners = _corners(primaries)
    return corners * np.linalg.solve(corners, _white(primaries))


def to_rec709(primaries: Primaries) -> Floats:
    """The matrix into Rec.709, with Bradford adaptation of the white. XYZ has no white to adapt."""
    matrix = to_xyz(primaries)
    if not np.allclose(primaries[:3], XYZ[:3], atol=1e-4):
        gains = (BRADFORD @ _white(REC709)) / (BRADFORD @ _white(primaries))
        matrix = np.linalg.solve(BRADFORD, gains[:, None] * BRADFORD @ matrix)
    return np.linalg.solve(to_xyz(REC709), matrix)


def srgb_encode(linear: Floats) -> Floats:
    linear = np.clip(linear, 0, 1)
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def srgb_decode(codes: Floats) -> Floats:
    return np.where(codes <= 0.04045, codes / 12.92, ((codes + 0.055) / 1.055) ** 2.4)


def srgb_profile() -> bytes:
    from PIL import ImageCms

    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    # The profile is dated when it is made, which would change every output's bytes.
    return profile[:24] + struct.pack(">6H", 2000, 1, 1, 0, 0, 0) + profile[36:]
