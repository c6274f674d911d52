"""What --hdr and --gain-map add to an SDR image: its highlights, or the whole scene."""

import numpy as np

from hdrtm_cli.arrays import Floats, luminance
from hdrtm_cli.bands import LazyRows, Rows
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.dispatch import balanced
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.scene.highlights import HdrScene, highlight_gains, measure_highlights
from hdrtm_cli.scene.model import Scene

_OFFSET = 1 / 1024  # keeps the noise of black out of a ratio


def hdr_scene(codes: Rows, scene: Scene, settings: Settings, meter: Meter) -> HdrScene:
    """The scene as the operator saw it, in the picture's frame.

    The scale is metered without the exposure, through which a sequence adds its trend and fades.
    A phone's photo keeps the scale that its maker gave it.
    """
    rgb = scene.framed(balanced(scene, settings).rgb)

    def measure() -> list[float]:
        scale, *others = measure_highlights(codes, rgb)
        is_makers = scene.sdr is not None and settings.starts_from_makers_picture
        return [0 if is_makers else scale - settings.exposure, *others]

    scale, *others = meter.read("highlights for HDR", measure)
    return HdrScene.of(rgb, [scale + settings.exposure, *others])


def hdr_gains(codes: Rows, scene: Scene, settings: Settings, meter: Meter) -> Rows:
    """H × W × 1 factors from the SDR picture to the --hdr one, which so keeps every edit."""
    sdr = scene.sdr
    if sdr is None or not settings.starts_from_makers_picture:
        return highlight_gains(hdr_scene(codes, scene, settings, meter))

    def makers_gains(rows: slice) -> Floats:
        shown = luminance(np.minimum(sdr[rows], 1))
        return ((luminance(scene.rgb[rows]) + _OFFSET) / (shown + _OFFSET))[..., None]

    return LazyRows((*scene.shape, 1), np.float32, makers_gains)
