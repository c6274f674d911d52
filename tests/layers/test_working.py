import numpy as np
import pytest

from hdrtm_cli import decompose, read_hdr, tone_map
from hdrtm_cli.layers.working import Enlarger, working_shape
from hdrtm_cli.resample import resize, resize_with_variance
from support import SAMPLES, psnr, real, textured_scene

pytestmark = pytest.mark.filterwarnings("ignore:.*repaired")


@pytest.mark.parametrize("shape", [(4000, 6000), (1333, 1999), (1, 10**7), (10**7, 1), (3, 10**6)])
def test_the_working_size_is_bounded(shape):
    height, width = working_shape(shape, 0.6)
    assert 0.4e6 < height * width <= 0.6e6 and height <= shape[0] and width <= shape[1]
    assert working_shape(shape, 0) == working_shape(shape, 100) == shape


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("small", [(70, 33), (1, 1), (201, 97)])
def test_shrinking_by_bands_is_resizing(small, wrap):
    plane = np.random.default_rng(0).random((201, 97), np.float32)
    mean, variance = resize_with_variance(plane.__getitem__, plane.shape, small, wrap)
    np.testing.assert_allclose(mean, resize(plane, small, wrap_across=wrap), atol=1e-6)
    assert variance is None if small == plane.shape else abs(variance.mean() - 1 / 12) < 0.01


def detail_of(signal, base):
    signal = signal.astype(np.float32)
    shrunken = resize_with_variance(signal.__getitem__, signal.shape, (30, 40), False)
    detail = Enlarger(shrunken, signal.shape, False).detail_above(resize(base, (30, 40)))
    return detail(slice(None), signal)


def test_strong_specks_finer_than_a_working_pixel_are_not_detail():
    y, x = np.mgrid[:120, :160]
    leaves = 2.0 * (-1) ** (x + y)
    assert np.abs(detail_of(leaves, 0 * leaves)).max() < 0.1


def test_an_edge_of_the_base_stays_sharp_and_fine_texture_is_all_detail():
    y, x = np.mgrid[:120, :160]
    base, texture = 6.0 * (x + y / 3 > 100), 0.2 * (-1) ** (x + y)
    detail = detail_of(base + texture, base)
    far = abs(x + y / 3 - 100) > 20
    assert np.abs(detail - texture)[far].max() < 0.02
    assert np.abs(detail).max() < 0.25


@pytest.mark.parametrize("panorama", [False, True])
def test_layers_from_a_smaller_solve_are_full_size_and_add_up(panorama):
    scene = textured_scene(120, 160)
    layers = decompose(scene, working_megapixels=0.005, panorama=panorama)
    assert np.array_equal(layers.S, decompose(scene, panorama=panorama).S)
    np.testing.assert_allclose(layers.D1 + layers.D2 + layers.B2, layers.S, atol=1e-6)
    assert layers.D1.any() and layers.D2.any()


@pytest.mark.parametrize(
    "name", ["sunlit_room.exr", "lamplight.hdr", "Ocean.hdr", "Peppermill.hdr"]
)
def test_a_tenth_of_the_pixels_keeps_the_distance_measured_from_the_full_solve(name):
    scene = read_hdr(SAMPLES / name if (SAMPLES / name).exists() else real(f"data/photos/{name}"))
    tenth = tone_map(scene, working_megapixels=scene[..., 0].size / 1e7)
    assert psnr(tenth, tone_map(scene, working_megapixels=0)) >= 33


@pytest.mark.filterwarnings("ignore:.*repaired")
@pytest.mark.parametrize("preset", ["natural", "vivid", "interior"])
@pytest.mark.parametrize("name", ["Ocean.hdr", "Peppermill.hdr"])  # the two that are furthest off
def test_the_default_working_size_is_38_db_from_the_full_solve(name, preset):
    scene = read_hdr(real(f"data/photos/{name}"))
    assert psnr(tone_map(scene, preset), tone_map(scene, preset, working_megapixels=0)) >= 38
