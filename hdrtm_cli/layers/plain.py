"""ADMM in float64, written as the equations read. It is the oracle for the fast solver."""

import numpy as np
from scipy import fft

from hdrtm_cli.arrays import Floats
from hdrtm_cli.layers.solver import Borders, Problem


def solve(signal: Floats, problem: Problem) -> Floats:
    """The base layer of `signal`, by the ADMM of Liang et al.'s supplement.

    c1 stands for ∇b and c2 for ∇(s − b); y1 and y2 are their duals. The ℓ0 threshold is the
    supplement's 2λ2/ρ, which is the true proximal step; the printed paper has λ2/ρ.
    """
    s, borders = signal.astype(np.float64), problem.borders
    grad_s = gradient(s, borders)
    c1, c2, y1, y2 = np.zeros((4, *grad_s.shape))

    def shrink(field: Floats, threshold: float) -> Floats:
        if not problem.edge:
            return soft(field, threshold)
        return soft_length(field, threshold / (1 + (np.hypot(*grad_s) / problem.edge) ** 4))

    if problem.warm_start:
        c1 = shrink(grad_s, problem.lambda1 / problem.rho)
    for rho in problem.schedule():
        if problem.detail_penalty:
            pull, weight = c1 + y1 / rho + grad_s - c2 - y2 / rho, 2 * rho
        else:
            pull, weight = c1 + y1 / rho, rho
        b = solve_screened_poisson(s + rho * gradient_adjoint(pull), weight, borders)
        grad_b = gradient(b, borders)

        c1 = shrink(grad_b - y1 / rho, problem.lambda1 / rho)
        y1 += rho * (c1 - grad_b)
        if problem.detail_penalty:
            q = grad_s - grad_b - y2 / rho
            if problem.detail_penalty == "l0":
                c2 = np.where(q**2 >= 2 * problem.lambda2 / rho, q, 0)
            else:
                c2 = soft(q, problem.lambda2 / rho)
            y2 += rho * (c2 - (grad_s - grad_b))
    return b


def soft(x: Floats, threshold: Floats | float) -> Floats:
    return np.sign(x) * np.maximum(np.abs(x) - threshold, 0)


def soft_length(field: Floats, threshold: Floats) -> Floats:
    length = np.hypot(*field)
    return field * soft(length, threshold) / np.maximum(length, 1e-300)


def gradient(picture: Floats, borders: Borders) -> Floats:
    """∇: forward differences down and across. The last is 0 at a mirrored border."""
    beyond = [picture.take([0 if wraps else -1], axis) for axis, wraps in enumerate(borders)]
    return np.stack([np.diff(picture, axis=axis, append=beyond[axis]) for axis in (0, 1)])


def gradient_adjoint(field: Floats) -> Floats:
    """∇ᵀ. One form serves both borders, since a mirrored field's last entries are 0."""
    down, across = field
    return np.roll(down, 1, 0) - down + np.roll(across, 1, 1) - across


def solve_screened_poisson(rhs: Floats, weight: float, borders: Borders) -> Floats:
    """Solve (I + weight·∇ᵀ∇) b = rhs, which the FFT or the DCT diagonalises along each axis."""
    down, across = (
        2 - 2 * np.cos((2 if wraps else 1) * np.pi * np.arange(size) / size)
        for size, wraps in zip(rhs.shape, borders, strict=True)
    )
    spectrum = rhs
    for axis, wraps in enumerate(borders):
        spectrum = (fft.fft if wraps else fft.dct)(spectrum, axis=axis)
    spectrum = spectrum / (1 + weight * (down[:, None] + across))
    for axis, wraps in enumerate(borders):
        spectrum = (fft.ifft if wraps else fft.idct)(spectrum, axis=axis)
    return spectrum.real
