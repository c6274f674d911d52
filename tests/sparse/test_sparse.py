import numpy as np

from hdrtm_cli.research.sparse.ksvd import learn_dictionary, overcomplete_dct
from hdrtm_cli.research.sparse.patches import centred, from_patches, to_patches
from hdrtm_cli.research.sparse.pursuit import matching_pursuit, synthesise
from support import textured_scene


def test_patches_go_back_together():
    plane = np.arange(11 * 19).reshape(11, 19)
    patches = to_patches(plane)
    assert np.array_equal(patches[1], plane[:8, 8:16].ravel())
    assert np.array_equal(from_patches(patches, 11, 19), plane)


def test_matching_pursuit_recovers_known_sparse_signals():
    random = np.random.default_rng(0)
    atoms = random.normal(size=(256, 64))
    truth = np.zeros((1500, 256))
    for row in truth:
        row[random.choice(256, 3, replace=False)] = (9, -4, 2)
    support, coefficients = matching_pursuit(truth @ atoms, atoms, 5)
    found = np.zeros_like(truth)
    np.put_along_axis(found, support, coefficients, axis=1)
    np.testing.assert_allclose(found, truth, atol=1e-6)


def test_ksvd_lowers_the_error():
    patches = centred(to_patches(np.log(textured_scene(320, 320)[..., 1])))

    def error(atoms):
        return np.mean((patches - synthesise(atoms, *matching_pursuit(patches, atoms, 8))) ** 2)

    learned = learn_dictionary(patches)
    assert error(learned) < error(learn_dictionary(patches, 1)) < error(overcomplete_dct())
    np.testing.assert_allclose(np.linalg.norm(learned, axis=1), 1)
