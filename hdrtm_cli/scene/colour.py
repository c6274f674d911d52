"""Colour spaces and transfer curves as files name them, and the matrices between the spaces."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config.files import OCIO_SPACES
from hdrtm_cli.errors import Notice, Topic

Chromaticity = tuple[float, float]


class Primaries(NamedTuple):
    red: Chromaticity
    green: Chromaticity
    blue: Chromaticity
    white: Chromaticity


class Curve(NamedTuple):
    """From a code x to linear light. PQ, HLG and the logarithmic curves go by their names."""

    name: str
    power: tuple[float, ...] = ()  # g, a, b, c, d, e, f: (ax + b)^g + e from x = d, cx + f below
    table: tuple[float, ...] = ()  # at even steps from 0 to 1

    def at(self, code: float) -> float:
        """The light of one code value, for a power curve."""
        g, a, b, c, d, e, f = self.power
        return max(a * code + b, 0) ** g + e if code >= d else c * code + f


def gamma(exponent: float) -> Curve:
    return Curve(f"gamma {exponent:.3g}", (exponent, 1, 0, 0, 0, 0, 0))


LINEAR, PQ, HLG = Curve("linear"), Curve("PQ"), Curve("HLG")
BY_OCIO = Curve("by the OpenColorIO config")
ACESCC, ACESCCT = Curve("ACEScc"), Curve("ACEScct")
SRGB = Curve("sRGB", (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045, 0, 0))
BT709 = Curve("BT.709", (1 / 0.45, 1 / 1.099, 0.099 / 1.099, 1 / 4.5, 0.081, 0, 0))
CURVES = {
    "linear": LINEAR,
    "pq": PQ,
    "hlg": HLG,
    "srgb": SRGB,
    "gamma22": gamma(2.2),
    "gamma24": gamma(2.4),
}

D65, ACES_WHITE, EQUAL_ENERGY = (0.3127, 0.3290), (0.32168, 0.33767), (1 / 3, 1 / 3)
REC709 = Primaries((0.64, 0.33), (0.30, 0.60), (0.15, 0.06), D65)
DISPLAY_P3 = Primaries((0.68, 0.32), (0.265, 0.69), (0.15, 0.06), D65)
REC2020 = Primaries((0.708, 0.292), (0.17, 0.797), (0.131, 0.046), D65)
ADOBE_RGB = Primaries((0.64, 0.33), (0.21, 0.71), (0.15, 0.06), D65)
ACESCG = Primaries((0.713, 0.293), (0.165, 0.83), (0.128, 0.044), ACES_WHITE)
ACES2065 = Primaries((0.7347, 0.2653), (0.0, 1.0), (0.0001, -0.077), ACES_WHITE)
# The channels are X, Y and Z themselves; the white is the colour that looks neutral.
XYZ = Primaries((1, 0), (0, 1), (0, 0), D65)
# Wide enough that no camera's or working space's colour has a negative channel, which is a fault.
WIDEST = Primaries((2.0, -0.3), (-0.3, 2.6), (-0.3, -0.3), D65)
NAMED = {
    "rec709": REC709,
    "display-p3": DISPLAY_P3,
    "rec2020": REC2020,
    "acescg": ACESCG,
    "aces2065-1": ACES2065,
    "xyz": XYZ,
}


class Space(NamedTuple):
    """What a file states of its colours; None for what it leaves open."""

    primaries: Primaries | None = None
    curve: Curve | None = None
    origin: str = ""  # where it says so, such as "the cICP chunk"
    unknown: tuple[str, ...] = ()  # the tags that we could not follow
    narrow: bool = False  # black is at 16/255 and white at 235/255
    scrgb: bool = False  # 1 is 80 cd/m², and negative channels hold wide colours
    profile: bytes = b""  # an ICC profile that the primaries and the curve only approximate

    def over(self, other: "Space") -> "Space":
        """This space, or `other` if this one states nothing."""
        if self.primaries or self.curve:
            return self
        return other._replace(unknown=self.unknown + other.unknown)


UNTAGGED = Space()

_ILLUMINANT_C = (0.310, 0.316)
_SMPTE_C = Primaries((0.63, 0.34), (0.31, 0.595), (0.155, 0.07), D65)
_UNSPECIFIED = 0, 2
CICP_PRIMARIES = {
    1: REC709,
    4: Primaries((0.67, 0.33), (0.21, 0.71), (0.14, 0.08), _ILLUMINANT_C),
    5: REC709._replace(green=(0.29, 0.60)),
    6: _SMPTE_C,
    7: _SMPTE_C,
    8: Primaries((0.681, 0.319), (0.243, 0.692), (0.145, 0.049), _ILLUMINANT_C),
    9: REC2020,
    10: XYZ,
    11: DISPLAY_P3._replace(white=(0.314, 0.351)),
    12: DISPLAY_P3,
    22: Primaries((0.63, 0.34), (0.295, 0.605), (0.155, 0.077), D65),
}
CICP_CURVES = {
    **dict.fromkeys((1, 6, 7, 11, 12, 14, 15), BT709),
    4: gamma(2.2),
    5: gamma(2.8),
    8: LINEAR,
    13: SRGB,
    16: PQ,
    17: gamma(2.6),
    18: HLG,
}


_HLG_SCENE_LIGHT = {0.25: 0.020833, 0.5: 0.083333, 0.65: 0.16163, 0.75: 0.26496, 0.9: 0.58186}
# Light at a few code values: PQ, and HLG without and with its system gamma.
_HDR_SHAPES = (
    (PQ, {0.35: 18.434, 0.4: 32.448, 0.45: 55.357, 0.5: 92.246}),
    (HLG, _HLG_SCENE_LIGHT),
    (HLG, {code: light**1.2 for code, light in _HLG_SCENE_LIGHT.items()}),
)


def from_cicp(primaries: int, transfer: int, origin: str) -> Space:
    """The space of two ITU-T H.273 code points."""
    unknown = []
    if primaries not in CICP_PRIMARIES and primaries not in _UNSPECIFIED:
        unknown.append(f"primaries {primaries} in {origin}")
    if transfer not in CICP_CURVES and transfer not in _UNSPECIFIED:
        unknown.append(Notice(Topic.UNKNOWN_CURVE, f"transfer curve {transfer} in {origin}"))
    return Space(CICP_PRIMARIES.get(primaries), CICP_CURVES.get(transfer), origin, tuple(unknown))


def curve_of_table(table: tuple[float, ...]) -> Curve:
    """The known curve that a table samples, if any: a formula also holds above 1."""
    last = len(table) - 1
    probes = [(at / last, table[at]) for at in range(0, len(table), max(len(table) // 16, 1))]
    if all(abs(light - code) < 1e-3 for code, light in probes):
        return LINEAR
    for known in (SRGB, BT709, gamma(2.2), gamma(1.8)):
        if all(abs(light - known.at(code)) < 1e-3 for code, light in probes):
            return known
    # A profile scales an HDR curve as it likes and may roll off its top, so only the shape counts.
    for hdr, shape in _HDR_SHAPES:
        scales = [_interpolated(table, code) / light for code, light in shape.items()]
        if 0 < max(scales) < 1.04 * min(scales):
            return hdr
    return Curve("tabulated", table=table)


def _interpolated(table: tuple[float, ...], code: float) -> float:
    index, share = divmod(code * (len(table) - 1), 1)
    return table[int(index)] * (1 - share) + table[int(index) + 1] * share


def from_setting(colorspace: str) -> Space:
    """The space of a value of `--colorspace`."""
    if colorspace in OCIO_SPACES:
        return Space(None, BY_OCIO, "--colorspace")
    primaries, _, curve = colorspace.rpartition("-")
    if curve not in CURVES:
        primaries = colorspace
    return Space(NAMED.get(primaries), CURVES.get(curve), "--colorspace")


def names_curve(colorspace: str) -> bool:
    return from_setting(colorspace).curve is not None


def primaries_from(numbers: Sequence[float]) -> Primaries | None:
    """The space that eight numbers from a file describe, or None if they describe none."""
    if len(numbers) != 8 or not all(abs(number) < 4 for number in numbers):
        return None
    red, green, blue, white = zip(numbers[::2], numbers[1::2], strict=True)
    if all(abs(a - b) < 1e-4 for a, b in zip(numbers[:6], (1, 0, 0, 1, 0, 0), strict=True)):
        return XYZ  # files give (⅓, ⅓) here only to make the matrix the identity
    whole = _area(red, green, blue)
    parts = _area(white, green, blue), _area(red, white, blue), _area(red, green, white)
    if abs(whole) < 1e-3 or min(part / whole for part in parts) <= 0 or not is_white(white):
        return None
    return Primaries(red, green, blue, white)


def is_white(colour: Chromaticity) -> bool:
    """Whether this is a plausible white point: in a wide box around daylight and lamplight."""
    x, y = colour
    return 0.15 < x < 0.6 and 0.15 < y < 0.6 and x + y < 0.95


def _area(a: Chromaticity, b: Chromaticity, c: Chromaticity) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])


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
    names = {known: name for name, known in NAMED.items()} | {ADOBE_RGB: "Adobe RGB"}
    if primaries[:3] == XYZ[:3] or primaries in names:
        return names.get(primaries, "xyz")
    matrix = to_rec709(primaries)
    alike = (
        name for known, name in names.items() if np.allclose(to_rec709(known), matrix, atol=3e-3)
    )
    return next(alike, " ".join(f"({x:.3f}, {y:.3f})" for x, y in primaries))


def srgb_encode(linear: Floats) -> Floats:
    linear = np.clip(linear, 0, 1)
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def srgb_decode(codes: Floats) -> Floats:
    return np.where(codes <= 0.04045, codes / 12.92, ((codes + 0.055) / 1.055) ** 2.4)
