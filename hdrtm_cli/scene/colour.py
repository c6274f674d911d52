"""The matrices between colour spaces, and sRGB for output."""

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.scene.spaces import ADOBE_RGB, XYZ
from hdrtm_cli.scene.spaces import NAMED as NAMED
from hdrtm_cli.scene.spaces import REC709 as REC709
from hdrtm_cli.scene.spaces import Primaries as Primaries

BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def _corners(primaries: Primaries) -> Floats:
    return np.array([(x, y, 1 - x - y) for x, y in primaries[:3]], np.float64).T


def _white(primaries: Primaries) -> Floats:
    x, y = primaries.white
    return np.array([x, y, 1 - x - y]) / y


def to_xyz(primaries: Primaries) -> Floats:
    if primaries[:3] == XYZ[:3]:
        return np.eye(3)
    corners = _corners(primaries)
    return corners * np.linalg.solve(corners, _white(primaries))


def luminance_weights(primaries: Primaries) -> tuple[float, float, float]:
    red, green, blue = map(float, to_xyz(primaries)[1])
    return red, green, blue


def to_rec709(primaries: Primaries) -> Floats:
    """The matrix into Rec.709, with Bradford adaptation of the white."""
    gains = (BRADFORD @ _white(REC709)) / (BRADFORD @ _white(primaries))
    adapted = np.linalg.solve(BRADFORD, gains[:, None] * BRADFORD @ to_xyz(primaries))
    return np.linalg.solve(to_xyz(REC709), adapted)


def is_identity(matrix: Floats) -> bool:
    """Whether the matrix is the identity, within the rounding of the numbers that files state."""
    return np.allclose(matrix, np.eye(3), atol=5e-4)


def name_of(primaries: Primaries) -> str:
    """The name of the same colours, whichever white they are adapted to; or else the numbers."""
    names = {one: name for name, one in NAMED.items()} | {ADOBE_RGB: "Adobe RGB"}
    if primaries[:3] == XYZ[:3] or primaries in names:
        return names.get(primaries, "xyz")
    matrix = to_rec709(primaries)
    alike = (name for one, name in names.items() if np.allclose(to_rec709(one), matrix, atol=3e-3))
    return next(alike, " ".join(f"({x:.3f}, {y:.3f})" for x, y in primaries))


def srgb_encode(linear: Floats) -> Floats:
    linear = np.clip(linear, 0, 1)
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def srgb_decode(codes: Floats) -> Floats:
    return np.where(codes <= 0.04045, codes / 12.92, ((codes + 0.055) / 1.055) ** 2.4)
