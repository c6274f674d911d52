"""One wheel serves every Python, whichever of them it was built on."""

import sys

import numpy as np
import pytest

compiled = pytest.importorskip("hdrtm_cli._kernels.compiled")


def test_a_kernel_does_not_use_up_the_references_to_false():
    arguments = np.zeros((2, 4, 3), np.uint8), np.ones(256, "f4"), np.zeros((2, 3, 3), "f4")
    before = sys.getrefcount(False)
    for _ in range(100):
        compiled.scale_rgbe(*arguments)
    assert sys.getrefcount(False) > before - 50
