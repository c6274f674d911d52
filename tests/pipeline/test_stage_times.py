from types import SimpleNamespace

import numpy as np
import pytest

from hdrtm_cli.bands import LazyRows
from hdrtm_cli.config import Settings
from hdrtm_cli.operators.meter import Rendering
from hdrtm_cli.pipeline import encoding, picture
from hdrtm_cli.scene.model import Scene


@pytest.mark.parametrize("format", ["png", "jpg", "tif"])
def test_shading_counts_as_mapping_though_the_encoder_asks_for_it(format, monkeypatch):
    """On a clock that only shading moves, by a second a row."""
    clock = SimpleNamespace(perf_counter=lambda: sum(shaded))
    shaded, rgb = [], np.ones((20, 30, 3), np.float32)

    def shade(rows):
        shaded.append(rows.stop - rows.start)
        return rgb[rows]

    monkeypatch.setattr(encoding, "time", clock)
    monkeypatch.setattr(picture, "render", lambda *_: Rendering(LazyRows(rgb.shape, "f4", shade)))
    settings = Settings().changed({"format": format})
    finished = picture.map_picture(Scene(rgb=rgb), settings, b"")
    assert finished.stages == {"read": 0, "map": 20, "encode": 0}
