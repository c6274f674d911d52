import numpy as np
import pytest
from scipy import ndimage

from hdrtm_cli.temporal.smoothing import smooth


@pytest.mark.parametrize("radius", [1, 6])
def test_smoothing_is_scipys_median_and_gaussian_away_from_the_ends(radius):
    series = np.random.default_rng(0).normal(size=(60, 3))
    median = ndimage.median_filter(series, (2 * radius + 1, 1))
    expected, inner = ndimage.gaussian_filter1d(median, radius / 2, axis=0), slice(18, -18)
    assert smooth(list(series), radius)[inner] == pytest.approx(expected[inner])


def test_a_steady_trend_is_unchanged_up_to_the_ends():
    series = np.outer(np.arange(9), [1.0, -2.0])
    assert smooth(list(series), 6) == pytest.approx(series)
