import csv

import numpy as np
import pytest

from hdrtm_cli import read_hdr
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.read import read_scene
from support import radiance_bytes, real, rgbe_pixels

RGBE, VALUES = rgbe_pixels()


@pytest.fixture
def read(tmp_path):
    def read(data, **settings):
        (tmp_path / "a.anything").write_bytes(data)
        return read_hdr(tmp_path / "a.anything", **settings)

    return read


@pytest.mark.parametrize(
    "header",
    [
        b"#?RGBE\nFORMAT=32-bit_rle_rgbe\n\n",
        b"a comment\n#?RADIANCE\n#?RADIANCE\n\n",
        b"pfilt -x 3\n\n",
        b"\n",
        b"#?RADIANCE\r\nFORMAT=32-bit_rle_rgbe\r\n\r\n",
        b"#?RADIANCE\n" + b"\xe9" * 70_000 + b"\n\n",
        b"#?RADIANCE\nEXPOSURE=0\nEXPOSURE=-2\nEXPOSURE=nan\nEXPOSURE=x\n\tEXPOSURE=8\n\n",
        b"#?RADIANCE\nPRIMARIES=0 0 0 0 0 0 0 0\n\n",
    ],
    ids=lambda header: repr(header[:30]),
)
@pytest.mark.parametrize("resolution", [None, b"-Y        5 +X       12 \r\n"])
def test_headers(read, header, resolution):
    assert np.array_equal(read(radiance_bytes(RGBE, header, resolution)), VALUES)


@pytest.mark.parametrize("styles", [("flat",), ("old",), ("new", "old", "flat")])
def test_scanline_styles(read, styles):
    assert np.array_equal(read(radiance_bytes(RGBE, styles=styles)), VALUES)


def test_a_long_old_style_run(read):
    rgbe = np.tile(RGBE[1, 1], (2, 70_000, 1))
    assert (read(radiance_bytes(rgbe, styles=["old"])) == VALUES[1, 1]).all()


@pytest.mark.parametrize("width", [7, 32768])
def test_some_widths_are_never_new_style(read, width):
    rgbe = np.tile(np.uint8([2, 2, 0, 136]), (1, width, 1))
    assert (read(radiance_bytes(rgbe, styles=["flat"])) == (2.5, 2.5, 0.5)).all()


@pytest.mark.parametrize("y", ["-Y", "+Y"])
@pytest.mark.parametrize("x", ["+X", "-X"])
def test_orientations(read, y, x):
    stored = RGBE[:: 1 if y == "-Y" else -1, :: 1 if x == "+X" else -1]
    by_rows = radiance_bytes(stored, resolution=f"{y} 5 {x} 12\n".encode())
    by_columns = radiance_bytes(stored.swapaxes(0, 1), b"\n", f"{x} 12 {y} 5\n".encode(), ["flat"])
    assert np.array_equal(read(by_rows), VALUES) and np.array_equal(read(by_columns), VALUES)


def test_exposure_and_colour_correction_are_undone(read):
    header = b"EXPOSURE=4\nCOLORCORR=1 2 5\nEXPOSURE= 0.5e1\n\n"
    np.testing.assert_allclose(read(radiance_bytes(RGBE, header)), VALUES / (20, 40, 100), 1e-6)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (b"FORMAT=32-bit_rle_xyze", (100.5, 100.5, 100.5)),
        (b"PRIMARIES=.68 .32 .265 .69 .15 .06 .3127 .329", (100.5, 100.5, 100.5)),
    ],
)
def test_colour_spaces(read, line, expected):
    data = radiance_bytes(np.uint8([[[100, 100, 100, 136]]]), line + b"\n\n", styles=["flat"])
    assert read(data)[0, 0] == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("styles", [["old"], ["new", "flat"]])
def test_scanlines_run_on_from_band_to_band(read, monkeypatch, styles):
    monkeypatch.setattr("hdrtm_cli.bands.BAND_PIXELS", 1)
    rgbe, values = rgbe_pixels(40, 200)
    assert np.array_equal(read(radiance_bytes(rgbe, styles=styles)), values)
    runs = b"\n-Y 40 +X 200\n\x80\x80\x80\x88\1\1\1\xc7" + b"\1\1\1\xc8" * 39
    assert (read(runs) == 128.5).all()


def test_pixel_aspect_is_height_over_width(tmp_path):
    (tmp_path / "a.pic").write_bytes(radiance_bytes(RGBE, b"PIXASPECT=0.5\n\n"))
    assert read_scene(tmp_path / "a.pic", Settings()).pixel_aspect == 2


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"#?RADIANCE\n\n-Y 90000 +X 90000\n", "limit of 500 megapixels"),
        (b"#?RADIANCE\n\n-Y 20000 +X 20000\n\2\2" + bytes(200_000), "truncated"),
        (b"#?RADIANCE\n\n-Y 0 +X 4\n", "impossible size"),
        (b"#?RADIANCE\n\n-Y 4 +Y 4\n" + bytes(64), "impossible size"),
        (b"#?RADIANCE\n" + b"x" * (2 << 20), "longer than the limit"),
        (b"#?RADIANCE\nFORMAT=ascii\n\n-Y 1 +X 1\n1234", "'ascii'"),
        (b"#?RADIANCE\n\n-Y 1 +X 8\n\2\2\0\x08\xff\1", "damaged"),
        (b"#?RADIANCE\n\n-Y 1 +X 2\n\1\1\1\2", "damaged"),
    ],
    ids=lambda value: repr(value[:32]),
)
def test_refusals(read, data, message):
    with pytest.raises(FileError, match=message):
        read(data)


def test_real_files_match_radiances_own_reader():
    lines = real("reference/radiance.tsv").read_text().splitlines()
    assert len(lines) > 1
    for row in csv.DictReader(lines, delimiter="\t"):
        rgb = read_hdr(real(row["file"]), colorspace="rec709")
        assert rgb.shape == (int(row["height"]), int(row["width"]), 3)
        means = [float(row[f"mean_{channel}"]) for channel in (1, 2, 3)]
        assert rgb.mean(axis=(0, 1), dtype=float) == pytest.approx(means, rel=1e-3)
