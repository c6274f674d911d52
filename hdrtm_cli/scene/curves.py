"""Transfer curves, both ways. Linear 1 is diffuse white: 203 cd/m² in PQ and HLG (BT.2408)."""

import math

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats
from hdrtm_cli.scene.colour import ACESCC, ACESCCT, HLG, PQ, Curve

WHITE_NITS, PQ_PEAK_NITS, HLG_PEAK_NITS, SCRGB_NITS = 203, 10_000, 1000, 80
REC2020_WEIGHTS = 0.2627, 0.6780, 0.0593

_M1, _M2, _C1, _C2, _C3 = 2610 / 16384, 2523 / 32, 3424 / 4096, 2413 / 128, 2392 / 128
_A = 0.17883277
_B, _C = 1 - 4 * _A, 0.5 - _A * math.log(4 * _A)
_SYSTEM_GAMMA = 1.2  # of BT.2100, at HLG_PEAK_NITS
Weights = tuple[float, float, float]


def to_linear(codes: Floats, curve: Curve, weights: Weights = REC2020_WEIGHTS) -> Floats:
    """Display light. HLG needs RGB along the last axis, and its primaries' luminance `weights`."""
    light = eotf(codes, curve)
    return hlg_display_light(light, weights) if curve == HLG else light


def eotf(codes: Floats, curve: Curve) -> Floats:
    """The per-channel part of `to_linear`, which leaves out only HLG's OOTF."""
    if curve == PQ:  # SMPTE ST 2084
        root = np.clip(codes, 0, 1) ** (1 / _M2)
        ratio = np.maximum(root - _C1, 0) / (_C2 - _C3 * root)
        return ratio ** (1 / _M1) * (PQ_PEAK_NITS / WHITE_NITS)
    if curve == HLG:  # BT.2100's inverse OETF, extended to video's super-whites
        codes = np.clip(codes, 0, 1.1)
        return np.where(codes <= 0.5, codes * codes / 3, (np.exp((codes - _C) / _A) + _B) / 12)
    if curve in (ACESCC, ACESCCT):  # S-2014-003 and S-2016-001
        light = np.exp2(17.52 * codes - 9.72)
        if curve == ACESCC:
            return np.where(light < 2**-15, 2 * light - 2**-15, light)
        return np.where(light > 2**-7, light, (codes - 0.0729055342) / 10.5402377417)
    if not (curve.power or curve.table):
        return codes
    # Mirrored about 0, which is how float files hold colours outside their gamut.
    size = np.abs(codes)
    if curve.table:
        light = _tabulated(size, curve.table).astype(codes.dtype)
    else:
        g, a, b, c, d, e, f = curve.power
        light = np.where(size >= d, np.maximum(a * size + b, 0) ** g + e, c * size + f)
    return np.copysign(light, codes)


def hlg_display_light(scene: Floats, weights: Weights = REC2020_WEIGHTS) -> Floats:
    """BT.2100's OOTF: F = peak · Y^(γ − 1) · E."""
    gain = _weighted(scene, weights) ** (_SYSTEM_GAMMA - 1) * (HLG_PEAK_NITS / WHITE_NITS)
    return scene * gain


def apply_hlg_ootf(band: Floats, weights: Weights) -> None:
    """`hlg_display_light`, in place, on planar float32 that is finite and not negative."""
    kernels.scale_by_luminance(
        band, np.array(weights), _SYSTEM_GAMMA - 1, HLG_PEAK_NITS / WHITE_NITS
    )


def from_linear(light: Floats, curve: Curve, weights: Weights = REC2020_WEIGHTS) -> Floats:
    """The inverse of `to_linear` for PQ, HLG and the power curves. Negative light is black."""
    light = np.maximum(light, 0)
    if curve == PQ:
        power = np.minimum(light * (WHITE_NITS / PQ_PEAK_NITS), 1) ** _M1
        return ((_C1 + _C2 * power) / (1 + _C3 * power)) ** _M2
    if curve == HLG:
        light = light * (WHITE_NITS / HLG_PEAK_NITS)
        shown = np.maximum(_weighted(light, weights), 1e-20)
        scene = np.minimum(light * shown ** (1 / _SYSTEM_GAMMA - 1), 1)
        bright = _A * np.log(np.maximum(12 * scene, 1) - _B) + _C
        return np.where(scene <= 1 / 12, np.sqrt(3 * scene), bright)
    if curve.power:
        g, a, b, c, d, e, f = curve.power
        bright = (np.maximum(light - e, 0) ** (1 / g) - b) / a
        return np.where(light >= c * d + f, bright, (light - f) / (c or 1))
    if curve.name != "linear":
        raise ValueError(f"the {curve.name} curve is only read")
    return light


def _weighted(rgb: Floats, weights: Weights) -> Floats:
    total = weights[0] * rgb[..., :1] + weights[1] * rgb[..., 1:2] + weights[2] * rgb[..., 2:3]
    return np.maximum(total, 0)


def _tabulated(codes: Floats, table: tuple[float, ...]) -> Floats:
    """Past 1, the table goes on as the power law that joins its last tenth."""
    steps, values = np.linspace(0, 1, len(table)), np.array(table)
    near_top = float(np.interp(0.9, steps, values))
    rising = 0 < near_top < table[-1]
    exponent = math.log(near_top / table[-1], 0.9) if rising else 1
    return np.interp(codes, steps, values) * np.maximum(codes, 1) ** exponent
