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
from hdrtm_cli.formats.registry import BY_KEY, LONGEST_GAIN_MAP
from hdrtm_cli.formats.write import encode_picture, encode_pq, metadata_for, quantise
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.scene.model import Metadata, Scene


def prepare_encoder(
    codes: Rows, scene: Scene, settings: Settings, meter: Meter
) -> tuple[Callable[[bytes], bytes], list[str]]:
    """A function from the stamp to the file, and any warnings.

    It holds on to the scene only if it needs it, so a caller can free that memory first.
    """
    info = scene.info
    metadata, warnings = metadata_for(info, settings.format, settings.metadata, not settings.hdr)
    if settings.gain_map and max(info.shape) > LONGEST_GAIN_MAP:
        warnings.append(
            f"some readers accept no gain map above {LONGEST_GAIN_MAP} pixels a side; "
            f"--max-size {LONGEST_GAIN_MAP} avoids that"
        )
    encode = _choose_encoder(codes, scene, settings, meter)
    return lambda stamp: encode(settings, stamp, info.pixel_aspect, metadata), warnings


def _choose_encoder(
    codes: Rows, scene: Scene, settings: Settings, meter: Meter
) -> Callable[[Settings, bytes, float, Metadata], bytes]:
    alpha = None if scene.alpha is None else scene.framed(scene.alpha)
    hdr = None
    if settings.hdr or settings.gain_map:
        from hdrtm_cli.operators.hdr import hdr_scene
        from hdrtm_cli.scene.highlights import with_highlights

        hdr = hdr_scene(codes, scene, settings, meter)
        if settings.hdr:
            return partial(encode_pq, with_highlights(codes, hdr), alpha)
    pixels: Rows = quantise(codes, settings.bit_depth, settings.dither, alpha)
    if BY_KEY[settings.format].writes.bytes_per_pixel:
        pixels = np.asarray(pixels)
    return partial(encode_picture, pixels, scene=hdr)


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
