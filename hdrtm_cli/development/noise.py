"""Smoothing the colour of noise in the shadows, before anything is clipped at black.

White balance and the colour matrix amplify the noise of red and blue most. Clipping that at 0 would
leave them a positive mean, and turn a grey shadow purple.
"""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats, smoothstep
from hdrtm_cli.bands import each, each_band
from hdrtm_cli.merging.planes import blur
from hdrtm_cli.resample import FullSize, resize_rows

_CELL = 4  # pixels
# In noise deviations: the largest change of colour that is taken for noise, and the levels between
# which smoothing fades out. Noise does not reach black from there, and the look sees to the rest.
_LARGEST_CHANGE, _FADE = 3.0, (4.0, 10.0)


def smooth_colour_noise(rgb: Floats, noise: float) -> None:
    """In place. `noise` is the deviation of the noisiest channel. Brightness stays as it is."""
    _, height, width = rgb.shape
    if not noise > 1e-12:
        return
    cells = np.empty((3, -(-height // _CELL), -(-width // _CELL)), np.float32)
    each(lambda plane: kernels.average_blocks(rgb[plane], _CELL, cells[plane]), range(3))
    red, green, blue = cells
    strength = 1 - smoothstep((red + 2 * green + blue) / (4 * noise), *_FADE)
    if not strength.any():
        return
    guides = np.array([*blur(np.array([red - green, blue - green])), strength], np.float32)
    down, across = strength.shape
    enlarged = resize_rows(
        guides.transpose(1, 2, 0), FullSize((down, across)), (down * _CELL, across * _CELL)
    )

    def smooth(rows: slice) -> None:
        if not strength[max(rows.start // _CELL - 1, 0) : rows.stop // _CELL + 2].any():
            return
        red, green, blue = rgb[:, rows]
        usual_red, usual_blue, share = enlarged[rows][:, :width].transpose(2, 0, 1)
        excess_red, excess_blue = red - green - usual_red, blue - green - usual_blue
        with np.errstate(over="ignore"):
            size = np.square(excess_red) + np.square(excess_blue)
            size *= (_LARGEST_CHANGE * noise) ** -2
            share /= 1 + np.square(size)
        excess_red *= share
        excess_blue *= share
        shift = (excess_red + excess_blue) / 4  # keeps R + 2G + B
        red += shift - excess_red
        green += shift
        blue += shift - excess_blue

    each_band(smooth, (height, width))
