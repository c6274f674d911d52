"""Taking the lamps' colour out of a room, and leaving what daylight lights alone."""

import numpy as np

from hdrtm_cli.arrays import LUMINANCE_WEIGHTS, Floats


def neutralise(rgb: Floats, red: float, blue: float, floor: float) -> Floats:
    """Each pixel loses as much of the cast as it has, and no more than the whole of it.

    So a white frame that daylight reaches stays white, where one white balance would turn it blue.
    """
    cast = np.array([red, 0, blue])
    direction = (cast - cast.mean()) / (3 * cast.var() + 1e-6)
    planes = np.moveaxis(rgb, 2, 0)
    own = np.log2(planes + np.float32(floor))
    share = np.einsum("c,chw->hw", direction.astype(np.float32), own).clip(0, 1)
    stops = (cast @ LUMINANCE_WEIGHTS - cast).astype(np.float32)
    return np.moveaxis(planes * np.exp2(stops[:, None, None] * share), 0, 2)
