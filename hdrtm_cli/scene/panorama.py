"""Telling a 360° panorama from a picture that merely has its shape."""

import numpy as np

from hdrtm_cli.arrays import Floats

SMALLEST_HEIGHT = 16
MOST_ROWS = 128


def edges_join(rgb: Floats) -> bool:
    """Whether a 2:1 picture runs on from its right edge into its left.

    The step across the seam must be like the steps beside it, and far smaller than the change over
    a sixteenth of the width. Plain backgrounds and vignettes have equal edges too, so the edges
    must also have some texture, which they share, and the sides must not mirror each other.
    """
    height, width = rgb.shape[:2]
    if height < SMALLEST_HEIGHT or abs(width - 2 * height) > 1:
        return False
    far = max(width // 16, 4)
    # Averaging down the columns keeps noise from hiding the step.
    run = max(height // MOST_ROWS, 1)
    columns = rgb[: height // run * run, [-1 - far, -3, -2, -1, 0, 1, 2, far]].astype(np.float64)
    columns = columns.reshape(-1, run, 8, 3).mean(axis=1)
    levels = np.log2(columns + 0.01 * columns.mean(axis=(1, 2), keepdims=True) + 1e-40)
    steps = np.abs(np.diff(levels, axis=1)).mean(axis=(0, 2))
    seam, beside, distant = steps[3], steps[[1, 2, 4, 5]].mean(), steps[[0, 6]].mean()
    mirrored = np.abs(levels[:, 0] - levels[:, 7]).mean()
    right, left = np.diff(levels[:, 3:5], axis=0).swapaxes(0, 1)
    relief = np.abs(right).mean() + np.abs(left).mean()
    return bool(
        seam <= 4 * beside + 0.02
        and beside > distant / (8 * far)
        and seam < 0.6 * min(distant, mirrored)
        and distant > 0.02
        and np.median(np.abs(right) + np.abs(left)) > 0.002
        # Unrelated edges give 0.7 here.
        and np.abs(right - left).mean() < 0.55 * relief
    )
