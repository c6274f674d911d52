"""Scoring one picture against its HDR source."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel, check_same_size, luminance
from hdrtm_cli.batch.pairing import Pair
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import blaming
from hdrtm_cli.formats.display import read_codes
from hdrtm_cli.formats.files import write_whole
from hdrtm_cli.formats.png import writing as png
from hdrtm_cli.formats.writing import quantise
from hdrtm_cli.metrics.nlpd import nlpd
from hdrtm_cli.metrics.sds import sds
from hdrtm_cli.metrics.tmqi import tmqi_and_maps
from hdrtm_cli.scene.colour import srgb_encode
from hdrtm_cli.tasks.loading import load_scene

# Local fidelity from 0 to 1, as black through red and yellow to white.
_HEAT = np.array([(0, 0, 0), (0.5, 0, 0.3), (0.9, 0.3, 0.1), (1, 0.8, 0.3), (1, 1, 1)])


class Scored(NamedTuple):
    scores: dict[str, float]
    clipped: float  # the share of pixels with a channel at 255
    warnings: list[str]


def score_pair(
    settings: Settings, metrics: Sequence[str], reference: str | None, pair: Pair
) -> Scored:
    """The scores; and the report's three pictures, if the pair has names for them."""
    scene = load_scene(pair.hdr, settings)
    radiance, codes = scene.framed(scene.rgb), read_codes(pair.ldr)
    check_same_size(radiance, codes)
    scores: dict[str, float] = {}
    maps: list[Floats] = []
    if "tmqi" in metrics:
        quality, maps = tmqi_and_maps(radiance, codes)
        scores |= quality._asdict()
    if "nlpd" in metrics:
        scores["nlpd"] = nlpd(radiance, codes)
    if "sds" in metrics:
        original = read_codes(reference) if reference else codes
        with blaming(reference or pair.ldr):
            check_same_size(radiance, original)
        scores["sds"] = sds(radiance, codes, original)

    if pair.views:
        _save(pair.views.linear, _exposed(radiance))
        _save(pair.views.picture, codes)
        if maps:
            _save(pair.views.fidelity, _heat_map(maps[0]))
    return Scored(scores, float(np.mean(brightest_channel(codes) >= 254.5 / 255)), scene.warnings)


def _exposed(radiance: Floats) -> Floats:
    """The linear picture, with its median at middle grey."""
    y = luminance(radiance)
    white = float(np.median(y[y > 0])) / 0.18 if y.any() else 1.0
    return srgb_encode(np.minimum(radiance, white) / white)


def _heat_map(fidelity: Floats) -> Floats:
    padded = np.pad(fidelity, 5, "edge")  # the window's reach, so that it lies over the picture
    return np.dstack([np.interp(padded, np.linspace(0, 1, len(_HEAT)), ramp) for ramp in _HEAT.T])


def _save(path: str, codes: Floats) -> None:
    write_whole(path, png.encode(quantise(codes.clip(0, 1))))
