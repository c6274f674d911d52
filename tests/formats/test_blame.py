"""A slip in our own code must show as our bug, and never as damage to the user's file."""

from types import SimpleNamespace

import imagecodecs
import numpy as np
import pytest

import makers as make
from hdrtm_cli.batch.attempts import attempt
from hdrtm_cli.errors import Cause
from inline import hdrtm
from support import write_exr


def chroma_exr(folder):
    planes = dict.fromkeys(["Y", "RY", "BY"], np.ones((4, 4), np.float32))
    return write_exr(folder / "made.exr", planes).read_bytes()


SLIPS = {
    "scene.curves.eotf": lambda _: make.png(make.PQ_CODES, cICP=b"\x09\x10\0\1"),
    "scene.colour.to_rec709": lambda _: make.tiff(make.SCENE),
    "scene.samples._from_scrgb": lambda _: imagecodecs.jpegxr_encode(make.SCENE),
    "scene.colour.luminance_weights": chroma_exr,
    "scene.cleaning._settle_panorama": lambda _: make.avif(make.HLG_CODES, 18),
    "formats.apply_gain_map._table": lambda _: make.avif_with_gain_map(),
    "resample.Canvas.paint": lambda _: b"Pf 1 1 -1\n\0\0\x80\x3f",
}


@pytest.mark.parametrize("kind", [KeyError, ValueError])
@pytest.mark.parametrize("function", SLIPS)
def test_a_slip_in_the_colour_code_is_our_bug(read, tmp_path, monkeypatch, function, kind):
    def slip(*_):
        raise kind("slip")

    data = SLIPS[function](tmp_path)
    monkeypatch.setattr(f"hdrtm_cli.{function}", slip)
    # The damaged-file tests catch only FileError, so they would fail on this.
    with pytest.raises(kind, match="slip") as raised:
        read(data)
    assert type(raised.value) is kind
    outcome = attempt(lambda _: read(data), SimpleNamespace(source="a"))
    assert outcome.error.cause is Cause.BUG


def test_the_command_does_not_call_the_file_damaged(tmp_path, monkeypatch):
    (tmp_path / "a.tif").write_bytes(make.tiff(make.SCENE))
    monkeypatch.setattr("hdrtm_cli.formats.read.from_samples", lambda *_: {}["slip"])
    said = hdrtm("map", tmp_path / "a.tif", status=1).stderr
    assert "internal error" in said and "damaged" not in said
