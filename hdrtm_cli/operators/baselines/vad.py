"""Visual adaptation, followed by local contrast enhancement (VAD)."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Polynomial
from scipy import fft

from hdrtm_cli.arrays import Floats, rescale
from hdrtm_cli.bands import each
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.shared import EPSILON, LUMINOUS_EFFICACY, extremes
from hdrtm_cli.scene.model import Scene

RHO, EXPONENT, WEBER_SLOPES = -2, 0.74, (100 / 1.85, 100 / 1.85, 100 / 8.7)
TAU, ALPHA = 0.2, 255 / 253
PHI = Polynomial([0, 3.7891, 0, -11.013, 0, 15.836, 0, -7.7456])  # near a scaled arctan(10·d)
MOST_ROUNDS = 50  # photographs settle in under 10
CYCLES = 32  # w's spectrum is below 10⁻⁴ from here on

Convolution = Callable[[Floats], Floats]


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """Each channel's adapted response I₀ gains contrast by repeating, until it settles,

        R(p) = Σ w(p − q)·φ(I(p) − I(q))
        I ← (I + τ·(I₀ + α·mean(I₀) + R/(2·max|R|))) / (1 + τ·(1 + α))

    S. Ferradans, M. Bertalmío, E. Provenzi and V. Caselles, "An Analysis of Visual Adaptation and
    Contrast Perception for Tone Mapping", IEEE Trans. Pattern Analysis and Machine Intelligence
    33(10), 2011. The constants are those of the operator in Luminance HDR. File values are taken
    as 179 cd/m² in every format, so the result depends on their units.

    For comparison only.
    """
    adapted = [_adapt(scene, channel, meter) for channel in range(3)]
    anchors = [start + ALPHA * scene.counted(start).mean() for start in adapted]
    convolve = _convolution(*scene.shape)

    def advance(channel: int) -> float:
        old = planes[channel]
        force = anchors[channel] + _contrast(old, convolve) / 2
        planes[channel] = ((old + TAU * force) / (1 + TAU * (1 + ALPHA))).clip(0, 1)
        return np.abs(planes[channel] - old).mean()

    planes = list(adapted)
    for _ in range(MOST_ROUNDS):
        if sum(each(advance, range(3))) <= 0.01:
            break
    shown = [
        _normalise(plane, f"result {channel}", scene, meter) for channel, plane in enumerate(planes)
    ]
    return Rendering(np.dstack(shown))


def _adapt(scene: Scene, channel: int, meter: Meter) -> Floats:
    """Naka-Rushton's response above 100 times the semi-saturation σ, and Weber-Fechner's below."""
    x = LUMINOUS_EFFICACY * scene.rgb[..., channel].astype(np.float64) + EPSILON

    def log_background() -> float:
        counted = scene.counted(x)
        return np.log10(counted.mean() * np.quantile(counted, 0.5, method="lower")) / 2

    (log_mu,) = meter.read(f"background {channel}", log_background)
    x /= 10 ** (log_mu + 1.9 - 0.37 * (log_mu + 4 - RHO))  # in units of σ
    x0, x1 = 10**-1.2, 100
    naka_rushton = 1 / (1 + np.maximum(x, x1) ** -EXPONENT)
    weber_fechner = WEBER_SLOPES[channel] * np.log10((np.minimum(x, x1) + x0) / (x1 + x0))
    return _normalise(naka_rushton + weber_fechner, f"response {channel}", scene, meter)


def _normalise(plane: Floats, name: str, scene: Scene, meter: Meter) -> Floats:
    ends = meter.read(name, lambda: extremes(scene.counted(plane)))
    return rescale(plane, *ends).clip(0, 1).astype(np.float32)


def _convolution(height: int, width: int) -> Convolution:
    """With w, a Gaussian over the whole picture that is lowered to touch 0 and wraps around.

    w is so wide that the shorter axis needs only its lowest frequencies. A matrix finds those
    several times faster than the FFT does, whatever the length.
    """
    if height > width:
        transposed = _convolution(width, height)
        return lambda plane: transposed(plane.T).T
    w = np.outer(*(np.exp(-((fft.fftfreq(n) * n * 5 / height) ** 2) / 2) for n in (height, width)))
    w -= w.min()
    frequencies = fft.fftfreq(height)
    angles = 2 * np.pi * np.outer(frequencies[abs(frequencies) * height < CYCLES], range(height))
    hartley = (np.cos(angles) + np.sin(angles)).astype(np.float32)
    spectrum = (fft.rfft(hartley @ w).real / (height * w.sum() or 1)).astype(np.float32)
    return lambda plane: hartley.T @ fft.irfft(fft.rfft(hartley @ plane) * spectrum, width)


def _contrast(plane: Floats, convolve: Convolution) -> Floats:
    """R/max|R|. By Taylor's theorem, R = Σₖ φ⁽ᵏ⁾(I)/k! · w∗(−I)ᵏ: seven convolutions."""
    centred = plane - plane.mean()  # small powers lose less to rounding
    r, power, derivative = _evaluate(PHI, centred), np.ones_like(plane), PHI
    for k in range(1, PHI.degree() + 1):
        power *= -centred
        derivative = derivative.deriv() / k
        r += _evaluate(derivative, centred) * convolve(power)
    largest = min(np.abs(r).max(), 1)
    return r.clip(-1, 1) / largest if largest >= 1e-9 else np.zeros_like(r)


def _evaluate(polynomial: Polynomial, x: Floats) -> Floats:
    """Horner's rule in place and in float32, where NumPy's own would work in float64."""
    *lower, highest = polynomial.coef.tolist()
    total = np.full_like(x, highest)
    for coefficient in reversed(lower):
        total *= x
        if coefficient:
            total += coefficient
    return total
