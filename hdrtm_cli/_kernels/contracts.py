"""Values that the compiled and the reference kernels both exchange with their callers."""

from typing import NamedTuple

from hdrtm_cli.arrays import Floats

# The stops from the display's white that the finishing table of `shade` covers.
FINISH_RANGE = -24.0, 8.0

# How far `demosaic_bayer` reaches, in photosites.
DEMOSAIC_MARGIN = 8

# What `unpack_rgbe` returns in place of an offset.
TRUNCATED, DAMAGED = -1, -2


class Step(NamedTuple):
    """The constants of one ADMM pass."""

    base_threshold: float  # λ1/ρ
    detail_threshold: float  # smaller detail gradients become 0
    detail_shrink: float  # larger ones lose this much: 0 for ℓ0, the threshold for ℓ1
    detail_weight: float  # 1, or 0 for total variation, which has no detail term
    dual_decay: float  # ρ over the next ρ, since the duals are kept as y/ρ
    fidelity: float  # 1 over the next ρ
    edge: float = 0  # as in `Problem`; 0 shrinks the base's gradient axis by axis


class Shading(NamedTuple):
    """What `shade` needs. Each table's float32 rows are knots spread evenly, in stops."""

    tones: Floats  # for each base from 0 to `top`: its level, and the gain on its fine detail
    finish: (
        Floats  # for each level over FINISH_RANGE: the one shown, and its colour's fade and bleach
    )
    top: float
    floor: float  # linear
    strongest_detail: float
    broad_ceiling: float  # the level that broad detail does not lift a pixel far past
    ceiling: float  # the same for fine detail, which is added after it
    saturation: float
    colour_power: float  # on each channel's ratio to the largest
