"""The shadows along the border that a longer frame missed, because the camera moved.

Near black, a frame holds mostly noise and the camera's toe. Left as it is beside the longer frame's
clean shadows, it would show as a pale, grainy strip once the picture is tone mapped.
"""

import numpy as np

from hdrtm_cli._kernels.reference.merging import grey
from hdrtm_cli.arrays import Array, Floats, smoothstep
from hdrtm_cli.merging.deghost import Cells
from hdrtm_cli.merging.planes import blur, erode, fill_gaps, median
from hdrtm_cli.resample import double, halve

_BINS = 12
_FEWEST_CELLS = 100


def estimate(
    cells: Cells, covered: Floats, black: float, noise: float
) -> tuple[Floats, Floats] | None:
    """Smooth light for the cells that are not `covered`, and the share of them that it replaces.

    It is for those near `black` that show no detail above the `noise`; None if there are none.
    The merge is smoothed and mapped to the light that the longer frame shows for such values
    elsewhere. What that curve misses in the shadows nearby, such as their colour, is carried over.
    """
    lack = 1 - erode(halve(covered))
    if not (cells.merged[1, ::2, ::2][lack > 0] < 2 * black).any():
        return None
    coarse = halve(cells.merged)
    merged = blur(coarse)
    detail = np.sqrt(blur(grey(coarse - merged) ** 2))
    shares = smoothstep(lack, 0, 0.3) * (1 - smoothstep(merged.max(axis=0), black, 2 * black))
    shares *= 1 - smoothstep(detail, 0.3 * noise, 0.7 * noise)
    if shares.max() < 0.5:
        return None
    known = (lack < 0.01) & (merged.max(axis=0) < 3 * black)
    if known.sum() >= _FEWEST_CELLS:
        frame = halve(cells.frame)
        expected = np.array(
            [_regress(*pair, known) for pair in zip(merged, frame, strict=True)], np.float32
        )
        gains = np.clip((frame + 1e-3 * black) / (expected + 1e-3 * black), 0.25, 2)
        merged = expected * fill_gaps(gains, known.astype(np.float32))
    return double(merged, covered.shape), double(shares, covered.shape)


def _regress(given: Floats, found: Floats, known: Array) -> Floats:
    """`given`, through a rising curve that joins the medians of `found` in equally full bins."""
    step = max(int(known.sum()) // 4000, 1)
    samples = given[known][::step], found[known][::step]
    bins = np.array_split(np.argsort(samples[0]), _BINS)
    knots, values = ([median(own[members]) for members in bins] for own in samples)
    return np.interp(given, knots, np.maximum.accumulate(values)) + np.maximum(given - knots[-1], 0)
