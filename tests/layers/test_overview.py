import numpy as np
import pytest
from PIL import ImageDraw

from hdrtm_cli.layers.overview import draw_overview


@pytest.fixture
def written(monkeypatch):
    """Where each piece of text was first put."""
    places, text = {}, ImageDraw.ImageDraw.text

    def note(pen, where, words, *arguments, **options):
        places.setdefault(words, where)
        text(pen, where, words, *arguments, **options)

    monkeypatch.setattr(ImageDraw.ImageDraw, "text", note)
    return places


def test_a_value_can_be_read_off_the_labelled_axes(written):
    ramp = np.tile(np.linspace(0.2, 0.6, 201, dtype="f4"), (40, 1))
    page = draw_overview({"S": ramp, "B1": ramp, "B2": ramp, "D1": 0 * ramp, "D2": 0 * ramp}, 7)
    assert {"Column, in pixels", "Log luminance, rescaled"} <= written.keys()
    assert any(words.startswith("Bases along row 7") for words in written)
    x, y = round(written["100"][0]), round(written["0.4"][1])
    assert (page[y - 1 : y + 2, x] == (0xD5, 0x5E, 0)).all(axis=1).any()  # B2's line


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 1)])
def test_flat_and_thin_layers_are_drawn(shape):
    page = draw_overview(dict.fromkeys(["S", "B1", "B2", "D1", "D2"], np.zeros(shape, "f4")), None)
    assert page.dtype == np.uint8 and page.min() < 64
