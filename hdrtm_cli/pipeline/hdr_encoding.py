"""Files for HDR displays: --hdr shows the edited picture, and --gain-map the scene."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import LazyRows, Rows
from hdrtm_cli.config import RULES, Settings
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.presets import look_in_use, method_defaults
from hdrtm_cli.config.rules import MAPPING
from hdrtm_cli.formats.encoders import quantise
from hdrtm_cli.formats.registry import LONGEST_GAIN_MAP
from hdrtm_cli.formats.write import encode_picture, encode_pq
from hdrtm_cli.operators.hdr import hdr_gains, hdr_scene
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.scene.colour import srgb_decode
from hdrtm_cli.scene.highlights import HdrImage, with_highlights
from hdrtm_cli.scene.model import Metadata, Scene
from hdrtm_cli.scene.output_size import average, finish_alpha, finish_codes

# The scene gets the exposure and the white balance, but none of these.
_EDITS = (
    "contrast",
    "detail",
    "saturation",
    "highlights",
    "shadows",
    "whites",
    "blacks",
    "neutralise",
    "sharpen",
)


def hdr_encoder(
    codes: Rows, scene: Scene, settings: Settings, meter: Meter
) -> Callable[[Settings, bytes, float, Metadata], bytes]:
    finished = finish_codes(codes, scene, settings.sharpen)
    if settings.view:
        from hdrtm_cli.operators.view import hdr_display_light

        if (light := hdr_display_light(finished, settings)) is not None:
            return partial(encode_pq, light, finish_alpha(scene))
    if settings.gain_map:
        hdr = hdr_scene(codes, scene, settings, meter)
        stored = HdrImage(np.asarray(average(hdr.rgb, scene)), hdr.scale, hdr.peak)
        return partial(encode_picture, quantise(finished, 8, settings.dither), hdr=stored)
    gains = average(hdr_gains(codes, scene, settings, meter), scene)
    if settings.transfer == "pq":
        return partial(encode_pq, with_highlights(finished, gains), finish_alpha(scene))
    pixels = np.asarray(quantise(finished, 8, settings.dither))
    return partial(encode_picture, pixels, hdr=_brightened(pixels, np.asarray(gains)))


def _brightened(pixels: Rows, gains: Floats) -> HdrImage:
    """The --hdr picture, made from the 8-bit one so that nothing is shaded twice."""
    linear = srgb_decode(np.arange(256, dtype=np.float32) / 255)
    light = LazyRows(pixels.shape, np.float32, lambda rows: linear[pixels[rows]] * gains[rows])
    return HdrImage(light, 1.0, math.log2(max(float(gains.max()), 1)))


def hdr_warnings(settings: Settings, shape: tuple[int, int]) -> list[str]:
    warnings = []
    if settings.transfer != "pq" and max(shape) > LONGEST_GAIN_MAP:
        warnings.append(
            f"some readers accept no gain map above {LONGEST_GAIN_MAP} pixels a side; "
            f"--max-size {LONGEST_GAIN_MAP} avoids that"
        )
    if settings.gain_map:
        use = Use(settings, MAPPING)
        usual = method_defaults(settings.operator) or look_in_use(settings)
        edits = [
            key
            for key in _EDITS
            if getattr(settings, key) != usual.get(key, RULES[key].default)
            and not use.why_unused(key)
        ]
        if edits:
            warnings.append(
                f"--gain-map stores the scene, so HDR displays will not show the change of "
                f"{', '.join(edits)}; --hdr keeps it"
            )
    return warnings
