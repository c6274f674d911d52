"""Following an ICC profile that is made of tables, with Little CMS."""

import imagecodecs
import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.scene import colour, curves
from hdrtm_cli.scene.colour import HLG, PQ, Curve, Space

CONNECTION_SPACE = colour.XYZ._replace(white=(0.3457, 0.3585))  # XYZ, adapted to D50
_RELATIVE_COLORIMETRIC = 1
_PRIMARY_LEVEL = 0.5  # a code value below any tone mapping of highlights
_TOLERANCE = 0.01  # of a colour's largest coordinate


def to_connection_space(codes: Floats, profile: bytes) -> Floats:
    """H × W × 3 code values as XYZ, in which the profile's white is D50 with Y = 1."""
    return imagecodecs.cms_transform(
        np.ascontiguousarray(codes, np.float32),
        profile,
        imagecodecs.cms_profile("xyz"),
        colorspace="rgb",
        outcolorspace="xyz",
        outdtype="f4",
        intent=_RELATIVE_COLORIMETRIC,
    )


def measure(profile: bytes, stated: Curve | None) -> Space | None:
    """The primaries and the curve that the tables amount to, or None if they cannot be followed.

    Where those two do not reproduce the tables, the result holds the profile too.
    """
    greys = np.linspace(0, 1, 1024)[:, None] * np.ones(3)
    grid = np.moveaxis(np.mgrid[:6, :6, :6], 0, 3).reshape(-1, 3) / 5
    codes = np.concatenate([greys, _PRIMARY_LEVEL * np.eye(3), np.zeros((1, 3)), grid])
    try:
        xyz = to_connection_space(codes[None], profile)[0].astype(np.float64)
    except RuntimeError:
        return None
    grey_xyz, corners, black, shown = np.split(xyz, np.cumsum([len(greys), 3, 1]))
    corners = corners - black
    if not (np.isfinite(xyz).all() and corners.sum(axis=1).min() > 0 and grey_xyz[-1, 1] > 0):
        return None
    points = np.vstack([corners, corners.sum(axis=0)])
    primaries = colour.primaries_from(
        (points[:, :2] / points.sum(axis=1)[:, None]).ravel().tolist()
    )
    curve = stated or colour.curve_of_table(tuple(grey_xyz[:, 1].tolist()))
    if curve in (PQ, HLG):  # whose scale is the standard's, whatever the profile makes of it
        return Space(primaries, curve)
    modelled = curves.eotf(grid, curve) @ (corners / corners[:, 1].sum())
    allowed = _TOLERANCE * shown.max(axis=1, keepdims=True) + 1e-4
    exact = primaries and (np.abs(modelled - shown) <= allowed).all()
    return Space(primaries, curve, profile=b"" if exact or stated else profile)
