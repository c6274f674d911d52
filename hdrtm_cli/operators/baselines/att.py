"""Histogram equalisation with bins and counts measured in just-noticeable differences (ATT)."""

import math

import numpy as np

from hdrtm_cli.arrays import Floats, luminance
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.shared import EPSILON, LUMINOUS_EFFICACY, extremes, recolour
from hdrtm_cli.scene.model import Scene

FEWEST_EDGES, MOST_EDGES = 70, 90
OMEGA, SATURATION = 0.8, 1 / 1.5
# A sequence averages its frames' curves, so each is kept as the luminances of these same levels.
LEVELS = np.linspace(0, 1, 1025)


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """Ld is the running sum of ω·f/Σf + (1 − ω)·r/Σr over L = 179·Y, and C′ = (C/Y)^s·Ld.

    Each bin is n just-noticeable differences (JNDs) wide. f counts its pixels, and r those that
    remain once values less than a JND apart are merged. The result depends on the file's units.

    I. R. Khan, S. Rahardja, M. M. Khan, M. M. Movania and F. Abed, "A Tone-Mapping Technique Based
    on Histogram Using a Sensitivity Model of the Human Visual System", IEEE Trans. Industrial
    Electronics 65(4), 2018. Where the paper and its release differ, this follows the release, but
    for a slip that overwrites some pixels of the first column.

    For comparison only: Khan limits the algorithm, as well as his code, to non-commercial research.
    """
    light = np.multiply(scene.rgb, LUMINOUS_EFFICACY, dtype=np.float64)
    y = luminance(light)

    def log_knots() -> Floats:
        low, high = extremes(scene.counted(light))
        edges = _bin_edges(low, high)
        levels = np.append(0, _bin_shares(np.sort(scene.counted(y), axis=None), edges).cumsum())
        return np.log2(np.interp(LEVELS, levels, edges) + EPSILON)

    knots = np.exp2(meter.read("curve", log_knots)) - EPSILON
    shown = np.interp(y, knots, LEVELS) if knots[-1] > knots[0] else np.full_like(y, 0.5)
    return Rendering(recolour(light, y, shown, SATURATION).clip(0, 1))


def jnd(level: float) -> float:
    """The just-noticeable difference at a luminance, both in cd/m²."""
    decades = math.log10(max(level, EPSILON))
    if decades < -3.94:
        return 10**-3.81
    if decades < -1.44:
        return 10 ** ((0.405 * decades + 1.6) ** 2.18 - 3.81)
    if decades < -0.0184:
        return 10 ** (decades - 1.345)
    if decades < 1.9:
        return 10 ** ((0.249 * decades + 0.65) ** 2.7 - 1.67)
    return 10 ** (decades - 2.205)


def _bin_edges(low: float, high: float) -> Floats:
    """Edges n JNDs apart, with n chosen to give between 70 and 90 of them."""

    def edges_for(n: float) -> Floats:
        edges = [low]
        while len(edges) < MOST_EDGES and (edge := edges[-1] + n * jnd(edges[-1])) < high:
            edges.append(edge)
        return np.array([*edges, high])

    n = 16.0
    for _ in range(101):
        if FEWEST_EDGES <= len(edges := edges_for(n)) <= MOST_EDGES:
            return edges
        n += -2 if len(edges) < FEWEST_EDGES else 1.5
        if n <= 0:
            break
    # The release's search, above, need not end. Ours then bisects ln n.
    least, most = 1e-6, 1e4
    for _ in range(60):
        n = math.sqrt(least * most)
        if FEWEST_EDGES <= len(edges := edges_for(n)) <= MOST_EDGES:
            break
        least, most = (least, n) if len(edges) < FEWEST_EDGES else (n, most)
    return edges


def _bin_shares(ascending: Floats, edges: Floats) -> Floats:
    """Each bin's share of the display's range."""
    centres = (edges[:-1] + edges[1:]) / 2
    nearest = np.split(ascending, ascending.searchsorted(np.sqrt(centres[:-1] * centres[1:])))
    within = np.split(ascending, ascending.searchsorted(edges))[1:-1]
    plain = np.array([len(values) for values in nearest])
    thinned = np.array(list(map(_count_distinguishable, within, map(jnd, centres))))
    return OMEGA * plain / plain.sum() + (1 - OMEGA) * thinned / thinned.sum()


def _count_distinguishable(ascending: Floats, threshold: float) -> int:
    """How many values remain after dropping the larger of each close pair, again and again."""
    while (close := ascending[1::2] - ascending[:-1:2] < threshold).any():
        keep = np.ones(len(ascending), bool)
        keep[1::2] = ~close
        ascending = ascending[keep]
    return max(len(ascending), 1)
