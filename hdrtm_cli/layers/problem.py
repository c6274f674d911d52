"""The minimisation that both solvers carry out."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

# Past this, the picture is lost to rounding beside the penalty even in float64.
LARGEST_RHO = 1e10


class Borders(NamedTuple):
    """Along which axes the picture wraps round. The others are mirrored."""

    wrap_down: bool
    wrap_across: bool


MIRRORED = Borders(False, False)
PANORAMA = Borders(False, True)
PERIODIC = Borders(True, True)


@dataclass(frozen=True)
class Problem:
    """Find the base b of a signal s that minimises

        ½‖s − b‖² + λ1‖∇b‖₁ + λ2‖∇(s − b)‖ₚ

    with p = 0, p = 1, or no last term (total variation). Z. Liang, J. Xu, D. Zhang, Z. Cao and
    L. Zhang, "A Hybrid ℓ1-ℓ0 Layer Decomposition Model for Tone Mapping", CVPR 2018.
    """

    lambda1: float
    lambda2: float
    detail_penalty: Literal["l0", "l1"] | None
    borders: Borders
    iterations: int
    growth: float
    rho: float = 1.0
    # Start from c1 = soft(∇s, λ1/ρ), not 0. Edges are then never blurred, so a short schedule
    # leaves no trace of them in the detail layer, where it would be boosted into a halo.
    warm_start: bool = False
    # Above 0, ‖∇b‖₁ becomes Σ |∇b|/(1 + |∇s|⁴/edge⁴). The paper's anisotropic norm turns a round
    # glow into a cross, and its penalty on a strong edge leaks that edge into the detail layer.
    edge: float = 0

    def schedule(self) -> list[float]:
        """ADMM's penalty weight ρ at each iteration."""
        rhos = [self.rho]
        while len(rhos) < self.iterations:
            rhos.append(min(rhos[-1] * self.growth, LARGEST_RHO))
        return rhos
