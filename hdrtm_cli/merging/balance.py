"""White balance that drifts between frames, as it does when the camera chooses it for each one."""

import numpy as np

from hdrtm_cli.arrays import Floats, smoothstep
from hdrtm_cli.merging.planes import median
from hdrtm_cli.merging.response import Patches, Response

_FEWEST_PATCHES = 400
_CAMERA_TINT = 0.015  # stops; a camera treats colours a little differently at each exposure


def drift(patches: Patches, response: Response) -> Floats:
    """By how many stops each channel of the brighter frame is tinted, beside the darker one.

    It is the median ratio of light over the greyer half of the well-exposed patches, since strong
    colours also change with a camera's saturation. A tint within their scatter counts as none.
    """
    darker, brighter, _ = patches
    usable = (
        (darker.min(axis=0) > 0.1) & (brighter.max(axis=0) < 0.85) & (brighter.min(axis=0) > 0.1)
    )
    if usable.sum() < _FEWEST_PATCHES:
        return np.zeros(3)
    logs = np.log2(response.light(np.array([darker[:, usable], brighter[:, usable]])))
    saturation = np.ptp(logs.sum(axis=0), axis=0)
    ratios = (logs[1] - logs[0])[:, saturation <= median(saturation)]
    ratios -= ratios[1]
    tint = np.array([median(channel) for channel in ratios])
    scatter = max(median(abs(channel)) for channel in ratios - tint[:, None])
    certainty = smoothstep(np.ptp(tint) / max(scatter, _CAMERA_TINT), 2, 4)
    return (tint - median(tint)) * certainty
