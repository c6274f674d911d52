"""The HDR scene from which --hdr and --gain-map restore the highlights of an SDR image."""

from hdrtm_cli.bands import Rows
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.balance import balanced
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.scene.highlights import HdrScene, measure_highlights
from hdrtm_cli.scene.model import Scene


def hdr_scene(codes: Rows, scene: Scene, settings: Settings, meter: Meter) -> HdrScene:
    """The scene as the operator saw it, in the picture's frame.

    The scale is metered without the exposure, through which a sequence adds its trend and fades.
    """
    rgb = scene.framed(balanced(scene, settings).rgb)

    def measure() -> list[float]:
        scale, *others = measure_highlights(codes, rgb)
        return [scale - settings.exposure, *others]

    scale, *others = meter.read("highlights for HDR", measure)
    return HdrScene.of(rgb, [scale + settings.exposure, *others])
