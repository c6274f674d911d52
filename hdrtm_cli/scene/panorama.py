"""Telling a 360° panorama from a picture that merely has its shape."""

import numpy as np

from hdrtm_cli.arrays import Floats

SMALLEST_HEIGHT = 16
MOST_ROWS = 128


def has_panorama_shape(height: int, width: int) -> bool:
    return height >= SMALLEST_HEIGHT and abs(width - 2 * height) <= 1


def edges_join(rgb: Floats) -> bool:
    """Whether a 2:1 picture runs on from its right edge into its left.

    The step across the seam must be like the steps beside it, and far smaller than the change over
    a sixteenth of the width. Plain backgrounds and vignettes have equal edges too, so the edges
    must also have some texture, and the sides must not mirror each other. The two edges of a
    symmetrical building share their texture, but less closely than neighbouring columns do.
    """
    height, width = rgb.shape[:2]
    if not has_panorama_shape(height, width):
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
    texture = np.diff(levels, axis=0)
    relief = np.abs(texture[:, 1:]) + np.abs(texture[:, :-1])
    # 0 for columns of the same texture, and 0.7 for unrelated ones.
    unlike = np.abs(np.diff(texture, axis=1)).mean(axis=(0, 2)) / (relief.mean(axis=(0, 2)) + 1e-9)
    return bool(
        seam <= 4 * beside + 0.02
        and beside > distant / (8 * far)
        and seam < 0.6 * min(distant, mirrored)
        and distant > 0.02
        and np.median(relief[:, 3]) > 0.002
        and unlike[3] < np.clip(1.7 * unlike[[1, 2, 4, 5]].mean(), 0.3, 0.55)
    )
