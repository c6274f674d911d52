"""The last step: from an operator's code values to a file, for an SDR or an HDR display."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import LazyRows, Rows
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.encoders import quantise
from hdrtm_cli.formats.registry import BY_KEY
from hdrtm_cli.formats.write import encode_picture, metadata_for
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.scene.model import Scene


def prepare_encoder(
    codes: Rows, scene: Scene, settings: Settings, meter: Meter
) -> tuple[Callable[[bytes], bytes], list[str]]:
    """A function from the stamp to the file, and any warnings.

    It holds on to the scene only if it needs it, so a caller can free that memory first.
    """
    info = scene.info
    is_srgb = settings.transfer == "srgb"
    metadata, warnings = metadata_for(info, settings.format, settings.metadata, is_srgb)
    if settings.hdr or settings.gain_map:
        from hdrtm_cli.pipeline.hdr_encoding import hdr_encoder, hdr_warnings

        encode = hdr_encoder(codes, scene, settings, meter)
        warnings += hdr_warnings(settings, info.shape)
    else:
        codes, alpha = at_output_size(codes, scene, settings)
        pixels: Rows = quantise(codes, settings.bit_depth, settings.dither, alpha)
        if BY_KEY[settings.format].writes.bytes_per_pixel:
            pixels = np.asarray(pixels)
        encode = partial(encode_picture, pixels)
    return lambda stamp: encode(settings, stamp, info.pixel_aspect, metadata), warnings


def at_output_size(codes: Rows, scene: Scene, settings: Settings) -> tuple[Rows, Floats | None]:
    """The picture and its alpha, shrunk and sharpened as the settings ask."""
    if not (scene.shrink_to or settings.sharpen):
        return codes, None if scene.alpha is None else scene.framed(scene.alpha)
    from hdrtm_cli.scene.output_size import finish_alpha, finish_codes

    return finish_codes(codes, scene, settings.sharpen), finish_alpha(scene)


class StageTimer:
    """Times each stage. Rows are shaded when the encoder asks for them, but count as mapping."""

    def __init__(self) -> None:
        self._last = time.perf_counter()
        self._seconds: dict[str, float] = {}
        self._shading: dict[int, float] = defaultdict(float)  # by thread

    def finished(self, stage: str) -> None:
        now = time.perf_counter()
        self._seconds[stage], self._last = now - self._last, now

    def watch(self, codes: Rows) -> Rows:
        def shade(rows: slice) -> Floats:
            started = time.perf_counter()
            band = codes[rows]
            self._shading[threading.get_ident()] += time.perf_counter() - started
            return band

        return LazyRows(codes.shape, codes.dtype, shade)

    def stages(self) -> dict[str, float]:
        seconds = dict(self._seconds)
        if self._shading:
            shading = max(self._shading.values())  # the threads work side by side
            seconds["map"] += shading
            seconds["encode"] -= shading
        return seconds
