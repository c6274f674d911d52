"""Mean local entropy, Liang et al.'s measure of a layer's smoothness."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import each, slices

WINDOW = 9
MOST_WINDOWS = 250_000


def mean_local_entropy(layer: Floats) -> float:
    """The mean of −Σ p·log₂ p over the 9 × 9 windows that lie inside the layer.

    The paper does not say how values are binned; ours are 1/255 wide. A large layer's windows are
    sampled on an even grid.
    """
    bins = np.rint(layer * 255).astype(np.int32)
    step = int(np.ceil(np.sqrt(bins.size / MOST_WINDOWS)))
    shape = min(WINDOW, bins.shape[0]), min(WINDOW, bins.shape[1])
    windows = sliding_window_view(bins, shape)[::step, ::step]
    size = shape[0] * shape[1]

    def total(rows: slice) -> float:
        ordered = np.sort(windows[rows].reshape(-1, size))
        opens_bin = np.ones(ordered.shape, bool)
        opens_bin[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
        counts = np.diff(np.flatnonzero(opens_bin), append=ordered.size)
        occurrences = np.bincount(counts, minlength=size + 1)[1:]
        shares = np.arange(1, size + 1) / size
        return float(np.sum(occurrences * shares * np.log2(1 / shares)))

    return sum(each(total, slices(len(windows), 16))) / (windows.shape[0] * windows.shape[1])
