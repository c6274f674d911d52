"""The two-scale decomposition."""

from dataclasses import dataclass, replace

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config.look import SolverSettings
from hdrtm_cli.layers.bilateral import joint_bilateral
from hdrtm_cli.layers.solver import MIRRORED, PANORAMA, PERIODIC, Problem, solve
from hdrtm_cli.resample import resize

LAYER_NAMES = ("S", "B1", "D1", "B2", "D2")


@dataclass(frozen=True)
class Layers:
    """A log picture S and its layers, named as in the paper: S = D1 + D2 + B2."""

    S: Floats
    B1: Floats
    B2: Floats

    @property
    def D1(self) -> Floats:
        return self.S - self.B1

    @property
    def D2(self) -> Floats:
        return self.B1 - self.B2

    def changed(
        self, *, D1: Floats | None = None, D2: Floats | None = None, B2: Floats | None = None
    ) -> "Layers":
        """A copy with these layers replaced. The other ones stay, and B1 and S follow."""
        base = np.array(self.B2 if B2 is None else B2, np.float32)
        first_base = np.add(base, self.D2 if D2 is None else D2, dtype=np.float32)
        signal = np.add(first_base, self.D1 if D1 is None else D1, dtype=np.float32)
        return Layers(signal, first_base, base)

    def part(self, rows: slice) -> "Layers":
        return Layers(self.S[rows], self.B1[rows], self.B2[rows])


def split(
    signal: Floats,
    settings: SolverSettings,
    shrink: float,
    panorama: bool,
    guide_range: tuple[float, float] | None = None,
    magnified: tuple[float, float] = (1, 1),
    edges: tuple[float, float] = (0, 0),
) -> Layers:
    """Decompose a signal that spans about [0, 1], as Liang et al. do.

    B1 is the ℓ1-ℓ0 base of S. B2 is the total-variation base of B1, found `shrink` times smaller,
    enlarged, and given back its edges by a bilateral filter that B1 guides. The filter's range is
    `guide_range`, or else B1's own.

    With `enlarge: detail` we depart from the paper and enlarge D2 instead. It is nearly flat across
    a strong edge, so the blur of resampling leaves no halo there.

    `magnified` is each scale's size relative to the size that the settings were tuned for.
    λ is a length and ρ an area, so scaling them gives the same layers at any size. `edges` is
    each scale's `Problem.edge`.
    """
    borders = PANORAMA if panorama else PERIODIC if settings.borders == "periodic" else MIRRORED
    fine = Problem(
        settings.lambda1 * magnified[0],
        settings.lambda2,
        "l0" if settings.detail_penalty == "l0" else "l1",
        borders,
        settings.iterations,
        settings.growth,
        settings.rho * magnified[0] ** 2,
        settings.warm_start,
        edges[0],
    )
    first_base = _solve(signal, fine, settings.solver)
    if settings.scales == 1:
        return Layers(signal, first_base, first_base)

    height, width = signal.shape
    small_shape = max(1, int(height / shrink + 0.5)), max(1, int(width / shrink + 0.5))
    small = resize(first_base, small_shape, settings.resampling, panorama)
    coarse = replace(
        fine,
        lambda1=settings.lambda3 * magnified[1],
        rho=settings.rho * magnified[1] ** 2,
        detail_penalty=None,
        edge=edges[1],
        iterations=settings.coarse_iterations,
        growth=settings.coarse_growth,
    )
    small_base = _solve(small, coarse, settings.solver)
    layer = small_base if settings.enlarge == "base" else small - small_base
    layer = resize(layer, (height, width), settings.resampling, panorama)
    if settings.bilateral:
        layer = joint_bilateral(
            layer,
            first_base,
            guide_range or (float(first_base.min()), float(first_base.max())),
            settings.sigma_space * min(height, width),
            settings.sigma_range,
            panorama,
        )
    if settings.enlarge == "detail":
        np.subtract(first_base, layer, out=layer)
    return Layers(signal, first_base, layer)


def _solve(signal: Floats, problem: Problem, solver: str) -> Floats:
    if solver == "fast":
        return solve(signal, problem)
    from hdrtm_cli.layers import plain

    return np.ascontiguousarray(plain.solve(signal, problem), np.float32)
