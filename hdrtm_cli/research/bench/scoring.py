"""Scoring one picture against its HDR source."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel, check_same_size, luminance
from hdrtm_cli.batch.guard import Output
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, FileError, as_file_error
from hdrtm_cli.formats.read import read_codes, read_scene
from hdrtm_cli.formats.registry import needs_hdr_display
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.pipeline.previews import lossless, thumbnail
from hdrtm_cli.research.metrics.entropy import mean_local_entropy
from hdrtm_cli.research.metrics.nlpd import nlpd
from hdrtm_cli.research.metrics.sds import sds
from hdrtm_cli.research.metrics.tmqi import tmqi_and_maps
from hdrtm_cli.scene.colour import srgb_encode

# Local fidelity from 0 to 1, as black through red and yellow to white.
_HEAT = np.array([(0, 0, 0), (0.5, 0, 0.3), (0.9, 0.3, 0.1), (1, 0.8, 0.3), (1, 1, 1)])


class View(NamedTuple):
    picture: Output
    thumbnail: Output


class Views(NamedTuple):
    """Where a report's pictures of one pair go."""

    linear: View
    result: View
    fidelity: Output

    @property
    def files(self) -> list[Output]:
        return [*self.linear, *self.result, self.fidelity]


class Pair(NamedTuple):
    hdr: str
    ldr: str
    scene: str
    operator: str
    views: Views | None = None

    @property
    def source(self) -> str:
        return self.ldr


class Scored(NamedTuple):
    scores: dict[str, float]
    clipped: float  # the share of pixels with a channel at 255
    warnings: list[str]
    aspect: float  # width over height


def score_pair(
    settings: Settings,
    metrics: Sequence[str],
    reference: str | None,
    pair: Pair,
    decomposition: Settings | None = None,
) -> Scored:
    """The scores; and the report's pictures, if the pair has files for them.

    `settings` say how to read the scene. Given `decomposition`, its layers' entropies are added.
    """
    scene = read_scene(pair.hdr, settings)
    radiance, codes = scene.framed(scene.rgb), _sdr_codes(pair.ldr)
    check_same_size(radiance, codes)
    scores: dict[str, float] = {}
    maps: list[Floats] = []
    if "tmqi" in metrics:
        quality, maps = tmqi_and_maps(radiance, codes)
        scores |= quality._asdict()
    if "nlpd" in metrics:
        scores["nlpd"] = nlpd(radiance, codes)
    if "sds" in metrics:
        original = _sdr_codes(reference) if reference else codes
        with as_file_error(reference or pair.ldr):
            check_same_size(radiance, original)
        scores["sds"] = sds(radiance, codes, original)

    if decomposition:
        layers = render(read_scene(pair.hdr, decomposition), decomposition).layers
        assert layers
        scores["base_entropy"] = mean_local_entropy(layers.B1)
        scores["detail_entropy"] = mean_local_entropy(layers.D1)

    if pair.views:
        _save(pair.views.linear, _exposed(radiance))
        _save(pair.views.result, codes)
        if maps:
            pair.views.fidelity.write(lossless(_heat_map(maps[0])))
    clipped = float(np.mean(brightest_channel(codes) >= 254.5 / 255))
    return Scored(scores, clipped, scene.warnings, codes.shape[1] / codes.shape[0])


def _sdr_codes(path: str) -> Floats:
    if needs_hdr_display(path):
        raise FileError(
            Cause.UNSUITABLE, "a picture for HDR displays; the metrics score SDR images", path=path
        )
    return read_codes(path)


def _exposed(radiance: Floats) -> Floats:
    """The linear picture, with its median at middle grey."""
    y = luminance(radiance)
    white = float(np.median(y[y > 0])) / 0.18 if y.any() else 1.0
    return srgb_encode(np.minimum(radiance, white) / white)


def _heat_map(fidelity: Floats) -> Floats:
    padded = np.pad(fidelity, 5, "edge")  # by the window's radius, to the picture's size
    return np.dstack(
        [np.interp(padded, np.linspace(0, 1, len(_HEAT)), channel) for channel in _HEAT.T]
    )


def _save(view: View, codes: Floats) -> None:
    view.picture.write(lossless(codes))
    view.thumbnail.write(thumbnail(codes))
