"""Values that both the compiled kernels and their twins exchange with their callers."""

from typing import NamedTuple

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
