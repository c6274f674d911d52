import numpy as np
import pytest

from hdrtm_cli import decompose, read_hdr, tone_map
from support import formula_scene, psnr, read_png, real

# y, x, D1, D2, B2 and the picture, from the authors' MATLAB release on the formula scene.
RELEASE = [
    (0, 0, -0.073529, -0.02671, 0.13217, (5, 4, 3)),
    (17, 299, 0.085532, 0.026724, 0.186565, (111, 86, 98)),
    (70, 220, 0.031942, 0.030009, 0.866207, (202, 166, 162)),
    (29, 200, -0.161428, -0.148831, 0.482405, (14, 11, 11)),
    (130, 80, 0.053334, 0.061944, 0.245463, (124, 109, 82)),
    (130, 119, 0.112847, 0.069682, 0.207774, (139, 122, 97)),
    (160, 250, 0.001437, 0.024464, 0.236996, (85, 77, 71)),
    (199, 150, -0.001952, -0.00586, 0.165034, (54, 51, 40)),
]


@pytest.mark.parametrize(("solver", "tolerance"), [("plain", 1e-4), ("fast", 1e-3)])
def test_layers_match_the_release(solver, tolerance):
    layers = decompose(formula_scene(), "paper", solver=solver)
    for y, x, fine, coarse, base, _ in RELEASE:
        assert layers.D1[y, x] == pytest.approx(fine, abs=tolerance)
        assert layers.D2[y, x] == pytest.approx(coarse, abs=2e-3)
        assert layers.B2[y, x] == pytest.approx(base, abs=2e-3)


def test_the_picture_matches_the_release():
    pixels = np.rint(255 * tone_map(formula_scene(), "paper"))
    for y, x, *_, colour in RELEASE:
        assert pixels[y, x] == pytest.approx(colour, abs=1)
    assert pixels.mean(axis=(0, 1)) == pytest.approx([71.468, 60.495, 54.663], abs=0.1)


@pytest.mark.filterwarnings("ignore:.*repaired")
@pytest.mark.parametrize(
    "name", ["memorial.hdr", "Desk.exr", "corridor.hdr", "pano_venice_sunset.hdr"]
)
def test_photographs_match_the_release(name):
    pixels = np.rint(255 * tone_map(read_hdr(real(f"data/photos/{name}")), "paper"))
    assert psnr(pixels, read_png(real(f"reference/{name[:-4]}.paper.png")), 255) >= 50
